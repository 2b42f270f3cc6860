import contextlib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cav_env
from benchmarks.roads.networks import DRIVERS
from benchmarks.scheduler_agreement import answers_on
from cav_env.planning.centralised import joint_problem as joint_problems
from cav_env.planning.centralised.branch_and_bound import solve_by_search
from cav_env.planning.centralised.joint_milp import solve_by_milp
from cav_env.planning.centralised.joint_problem import joint_problem, problems_of
from cav_env.planning.centralised.scheduler import plan_centrally
from cav_env.scoring.capacity import at_scale
from cav_env.utils.errors import InputError
from tests.helpers import cli, cli_json, offline, trips_of
from tests.on_networks.helpers import ROADS, loops, on


def tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda count: count / 10)


LIMITS = st.fixed_dictionaries(
    {
        "merge_speed": tenths(7, 13),
        "headway": tenths(1.4, 2.5),
        "min_speed": tenths(1, 4),
        "min_acceleration": tenths(-5, -1),
        "max_acceleration": tenths(1, 4),
        "reaction_time": tenths(0.1, 0.5),
    }
)


@settings(max_examples=20)
@given(st.sampled_from(ROADS), LIMITS, st.sampled_from([0.5, 0.3]), tenths(0.5, 3))
def test_no_incident_on_any_road_under_any_limits(road, limits, step_length, rate):
    scenario = None
    with contextlib.suppress(InputError):
        scenario = on(road, {"vehicles": 25, "rate": rate}, limits=limits, step_length=step_length)
    assume(scenario is not None and scenario.headway_keeps_gap())
    for driver in ("expert", "replan", "shielded random"):
        policy, options = DRIVERS[driver]
        trips = trips_of(policy, scenario, 1, **options)
        assert (trips["cost"] == trips["delay"]).all(), driver


@pytest.mark.parametrize(
    ("policy", "options"),
    [("expert", {}), ("replan", {}), ("fifo", {}), ("centralised", {}), ("random", {"shield": True})],
)
def test_no_incident_on_a_path_that_crosses_its_own_track(policy, options):
    trips = trips_of(policy, loops(), 1, **options)
    assert (trips["cost"] == trips["delay"]).all()


@pytest.mark.parametrize("road", ["crossing", "roundabout"])
def test_twice_the_demand_ends_clean_and_the_queue_is_reported(road):
    usual, twice = (
        cav_env.evaluate("expert", each, 1, 0).to_dict()
        for each in (cav_env.Scenario(road), at_scale(cav_env.Scenario(road, demand={"vehicles": 200}), 2))
    )
    assert (twice["total"], twice["clean_share"]) == (400, 1)
    assert twice["longest_queue"] > 2 * usual["longest_queue"]
    assert twice["longest_wait"] > 2 * usual["longest_wait"]


@pytest.mark.parametrize("fifo", [False, True])
@pytest.mark.parametrize("road", ["short-edge", "arterial", "loops"])
def test_the_fast_scheduler_and_the_milp_agree(road, fifo):
    scenario = loops() if road == "loops" else on(road, {"vehicles": 16, "rate": 3.0})
    assert scenario.path_table.most_visits > 1 if road == "loops" else scenario.path_table.most_extra_headway > 0.4
    for fast, milp in answers_on(offline(scenario), fifo):
        assert fast == pytest.approx(milp, abs=1e-5)


def test_the_centralised_search_and_its_milp_agree_and_count_the_extra_headways():
    episode = offline(on("short-edge", {"vehicles": 7, "rate": 3.0}))
    problem = joint_problem(problems_of(episode), 1.5)
    searched = solve_by_search(problem, 10**6)
    milp = solve_by_milp(problem, 600.0, searched.lower_bound + 5)
    assert (searched.complete, milp.complete) == (True, True)
    assert milp.lower_bound == pytest.approx(searched.lower_bound, abs=1e-4)
    # The joint problem has the lesser of a pair's two headways, and no gaps, so on a network it only gives a bound.
    planned = plan_centrally(episode)
    assert planned.lower_bound <= planned.mean_travel_time < 1.005 * planned.lower_bound
    problem.runs["extra_headway"] = 0.0
    assert solve_by_search(problem, 10**6).lower_bound < searched.lower_bound - 0.1


@pytest.mark.parametrize("road", ["crossing", "roundabout", "short-edge"])
def test_no_clean_policy_beats_the_bound(road):
    scenario = on(road, {"vehicles": 10, "rate": 1.5})
    reports = [
        cav_env.evaluate("centralised", scenario, 3, 0, bound=True),
        cav_env.evaluate("full-throttle", scenario, 3, 0, bound=True, shield=True),
        cav_env.evaluate("full-throttle", on(road, {"vehicles": 1, "rate": 1.0}), 50, 0, bound=True),
    ]
    assert min(row["bound_gap"] for report in reports for row in report.episodes) > 0


def test_in_a_burst_the_bound_is_above_free_flow():
    score = cav_env.evaluate("expert", on("crossing", {"vehicles": 10, "rate": 3.0}), 3, 0, bound=True).to_dict()
    assert score["lower_bound"] > score["mean_travel_time"] - score["mean_delay"] + 0.5


@pytest.mark.parametrize(
    "command",
    [("evaluate", "--bound"), ("evaluate", "--policy", "centralised"), ("schedule", "--scheduler", "centralised")],
)
def test_paths_too_long_for_the_centralised_search_are_refused(command, monkeypatch):
    monkeypatch.setattr(joint_problems, "MOST_ZONES_OF_A_PATH", 10)
    status, _, error = cli(*command, "--scenario", "crossing")
    assert (status, "paths of up to 10 zones, not 13" in error) == (2, True)


def test_the_schedules_travel_time_is_that_of_the_score(tmp_path):
    (file := tmp_path / "sparse.toml").write_text('base = "t-junction"\n[demand]\nvehicles = 10\nrate = 0.05')
    planned, run = (cli_json(command, "--scenario", file) for command in ("schedule", "run"))
    assert planned["mean_travel_time"] == pytest.approx(run["mean_travel_time"], abs=0.3)
    assert [row["name"] for row in planned["vehicles"]] == [row["name"] for row in run["vehicles"]]
