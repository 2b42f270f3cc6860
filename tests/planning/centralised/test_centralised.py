import itertools

import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.planning.centralised.bounds import clean_episode_bound
from cav_env.planning.centralised.branch_and_bound import solve_by_search
from cav_env.planning.centralised.joint_milp import solve_by_milp
from cav_env.planning.centralised.joint_problem import joint_problem, problems_of
from cav_env.planning.centralised.scheduler import plan_centrally
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.world.zone_times import deadline, release_time
from tests.helpers import BURSTS, SAMPLE, cli_json, listed, offline, record
from tests.judge import judge, zone_length

LIMITS = Scenario().limits


def brute_force(rows):
    """The least mean travel time over every order in every shared zone, each by Bellman and Ford's method."""
    road = Scenario().road
    paths = [(*zones, -zones[-1]) for zones in (road.paths[road.path_index(*row[1:3])].zones for row in rows)]
    edges = []
    for vehicle, (path, row) in enumerate(zip(paths, rows, strict=True)):
        for zone, onward in itertools.pairwise(path):
            first = zone == path[0]
            edges.append(
                (
                    (vehicle, zone),
                    (vehicle, onward),
                    release_time(zone_length(zone), row[3] if first else 15, 15, LIMITS),
                )
            )
            if not first:
                edges.append(((vehicle, onward), (vehicle, zone), -deadline(zone_length(zone), 15, 15, 5, LIMITS)))
    stretches = []  # (one, other, zones): an order can change only where the two come from different zones
    for one, other in itertools.combinations(range(len(rows)), 2):
        for before, zone in itertools.pairwise(paths[one]):
            if zone in paths[other]:
                if paths[other][paths[other].index(zone) - 1] != before:
                    stretches.append((one, other, []))
                stretches[-1][2].append(zone)
    best = np.inf
    for choices in itertools.product((1, -1), repeat=len(stretches)):
        ordered = [
            (*[(one, zone), (other, zone)][::choice], 1.5)
            for (one, other, zones), choice in zip(stretches, choices, strict=True)
            for zone in zones
        ]
        times = {(vehicle, zone): row[0] for vehicle, row in enumerate(rows) for zone in paths[vehicle]}
        for _ in range(len(times)):
            broken = [
                (target, times[source] + lag)
                for source, target, lag in edges + ordered
                if times[target] < times[source] + lag - 1e-9
            ]
            for target, time in broken:
                times[target] = max(times[target], time)
            if not broken:
                best = min(
                    best, np.mean([times[vehicle, path[-1]] - rows[vehicle][0] for vehicle, path in enumerate(paths)])
                )
                break
    return best


@pytest.mark.parametrize("seed", range(12))
def test_small_cases_equal_brute_force(seed):
    rng, paths = np.random.default_rng(seed), Scenario().road.paths
    chosen = [paths[5 * origin + rng.integers(5)] for origin in rng.choice(6, 4, replace=False)]
    rows = [(rng.uniform(0, 6), path.origin, path.destination, rng.uniform(13, 16)) for path in chosen]
    for solver in ("fast", "milp"):
        result = plan_centrally(offline(listed(*rows)), solver)
        assert result.mean_travel_time == pytest.approx(brute_force(rows), abs=1e-5)
        assert result.proven_optimal


@pytest.mark.parametrize("number", range(6))
def test_the_search_and_the_milp_find_the_same_optimum(number):
    problem = joint_problem(problems_of(offline(Scenario(demand={"vehicles": 9, "rate": 2.0}), number)), 1.5)
    searched = solve_by_search(problem, 10**7)
    milp = solve_by_milp(problem, 600.0, searched.lower_bound + 5)
    assert (searched.complete, milp.complete) == (True, True)
    assert searched.lower_bound > problem.free_times()[:, -1].sum()
    for total in (searched.times[:, -1].sum(), milp.times[:, -1].sum(), milp.lower_bound):
        assert total == pytest.approx(searched.lower_bound, abs=1e-4)


def test_a_solver_that_is_stopped_early_proves_nothing():
    episode = offline("four-paths-1200")
    fast, stopped = plan_centrally(episode), plan_centrally(episode, "milp", time_limit=0.05)
    assert not stopped.proven_optimal
    assert stopped.lower_bound < stopped.mean_travel_time <= fast.mean_travel_time
    assert not solve_by_search(joint_problem(problems_of(episode), 1.5), 10).complete


@pytest.mark.parametrize(
    "scenario", [*BURSTS, Scenario(demand={"vehicles": 200}), Scenario(road={"junctions": 3})], ids=str
)
def test_the_bound_the_centralised_and_the_decentralised_are_in_that_order(scenario):
    episode = offline(scenario)
    exits = [plan.times[-1] for plan in plan_in_order_of_entry(episode, Coordinator(episode.scenario)).values()]
    result = plan_centrally(episode)
    assert result.lower_bound <= result.mean_travel_time <= np.mean(exits) - episode.arrivals.due.mean() + 1e-9


def test_at_75_vehicles_it_is_within_5_percent_of_the_bound_and_repeats():
    results = [plan_centrally(offline("all-paths-75", number)) for number in range(6)]
    assert np.mean([result.mean_travel_time / result.lower_bound for result in results]) < 1.05
    assert plan_centrally(offline("all-paths-75"))[1:] == results[0][1:]


@pytest.mark.parametrize("name", ["four-paths-400", "four-paths-1200", "all-paths-15", "heavy"])
def test_the_centralised_policy_drives_its_plan_cleanly_and_above_the_bound(name):
    vehicles, rows = record("centralised", name)
    assert judge(rows).clean
    travel_time = np.mean([row["travel_time"] for row in vehicles])
    episode = offline(name, stepped=True)
    assert travel_time == pytest.approx(plan_centrally(episode).mean_travel_time, abs=0.01)
    assert clean_episode_bound(*episode[:2]) < travel_time


def test_planning_into_the_tolerance_beats_the_exact_bound_but_not_the_simulators():
    rows = [(0.0, "EB", "SB1", 15.0), (0.5, "SB1", "SB1", 15.0), (2.0, "SB1", "SB1", 15.0)]
    scenario, daring = listed(*rows), listed(*rows, limits={"headway": 1.488})
    env, actions = cav_env.intersections_v1.vector_env(daring), []
    policy, (observations, info) = cav_env.make_policy("centralised", env), env.reset(seed=0)
    while not info["episode_over"].all():
        actions.append(policy(observations))
        observations, *_, info = env.step(actions[-1])
    replayed = cav_env.evaluate(
        policy_factory=lambda _: lambda *_: actions.pop(0), scenario=scenario, episodes=1, bound=True
    ).to_dict()
    exact = plan_centrally(offline(scenario, stepped=True))
    assert (replayed["clean_share"], exact.proven_optimal) == (1, True)
    assert replayed["lower_bound"] < replayed["mean_travel_time"] < exact.lower_bound


def test_no_lone_vehicle_beats_the_simulators_bound():
    report = cav_env.evaluate("full-throttle", Scenario(demand={"vehicles": 1}), episodes=1000, bound=True)
    assert 0 < min(row["bound_gap"] for row in report.episodes) < 0.1


def test_the_command_reports_the_bound():
    result = cli_json("schedule", "--scheduler", "centralised", "--arrivals", SAMPLE)
    assert result["proven_optimal"] is True
    assert (
        result["lower_bound"]
        == result["mean_travel_time"]
        < cli_json("schedule", "--arrivals", SAMPLE)["mean_travel_time"]
    )
