import itertools
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.scheduler_agreement import answers
from cav_env import Scenario
from cav_env.planning.coordinator import Coordinator, Options
from cav_env.planning.episode import Episode
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.planning.schedules.timetable import shared_runs
from cav_env.planning.trajectories.arcs import sample
from cav_env.scenarios.scenario import draw_arrivals
from cav_env.utils.seeding import EpisodeName
from cav_env.world.zone_times import deadline
from tests.helpers import listed, offline


def plans_for(scenario, **options):
    return list(plan_in_order_of_entry(offline(scenario), Coordinator(scenario, Options(**options))).values())


def test_the_fast_scheduler_and_the_milp_agree():
    pairs = list(itertools.islice(answers(seed=1), 400))
    assert sum(not len(fast) for fast, _ in pairs) >= 5
    for fast, milp in pairs:
        assert fast == pytest.approx(milp, abs=1e-5)


def test_the_milp_keeps_its_schedule_through_the_tie_break():
    """With a tighter tolerance and presolve, HiGHS called the second solve infeasible in one of these episodes."""
    for scenario in (Scenario(f"four-paths-{volume}") for volume in (600, 800, 1000, 1200)):
        episode = Episode(scenario, draw_arrivals(scenario, EpisodeName(1_000_000, 0)))
        fast, milp = (
            plan_in_order_of_entry(episode, Coordinator(scenario, Options(solver=each))) for each in ("fast", "milp")
        )
        assert all(milp[vehicle].times == pytest.approx(plan.times, abs=1e-6) for vehicle, plan in fast.items())


def test_opposing_left_turns_share_two_runs():
    assert shared_runs([10, 3, 4, 2, 15], [14, 2, 1, 3, 11]) == [[(1, 3)], [(3, 1)]]
    assert shared_runs([10, 3, 4, 13, 7], [12, 4, 13, 7]) == [[(2, 1), (3, 2), (4, 3)]]


@pytest.mark.parametrize("solver", ["fast", "milp"])
def test_a_delay_needed_at_the_second_junction_is_taken_on_the_entry_road(solver):
    # Both would reach cell 7 at about 23.9 s. The slow one entered first, so it holds that time.
    slow, through = plans_for(listed((0.0, "SB2", "SB2", 5.0), (0.01, "NB1", "EB", 16.0)), solver=solver)
    assert through.times[3] == pytest.approx(slow.times[2] + 1.5)
    assert np.diff(through.times)[1:] == pytest.approx(through.problem.release_times[1:])


def test_a_later_vehicle_goes_first_if_it_can_but_not_under_fifo():
    scenario = listed((0.0, "EB", "EB", 15.0), (1.0, "SB2", "SB2", 15.0))
    first, later = plans_for(scenario)
    assert later.times[2] < first.times[4] - 1.5
    first, later = plans_for(scenario, fifo=True)
    assert later.times[2] == pytest.approx(first.times[4] + 1.5)


@pytest.mark.parametrize("fifo", [False, True])
@pytest.mark.parametrize("road", [{}, {"link_length": 400}])
def test_plans_keep_the_headway_and_meet_their_schedules(fifo, road):
    plans = plans_for(Scenario(demand={"rate": 2.0}, road=road), fifo=fifo)
    passages = {}
    for plan in plans:
        assert plan.feasible
        position, speed, _ = sample(plan.arcs, plan.times - 1e-9)
        assert position == pytest.approx(plan.route["position"], abs=1e-3)
        assert speed[1:] == pytest.approx(15, abs=1e-3)
        for boundary, time in zip(plan.route["boundary"], plan.times, strict=True):
            passages.setdefault(boundary, []).append(time)
    assert min(np.diff(sorted(times)).min(initial=9) for times in passages.values()) >= 1.5 - 1e-5


def test_a_vehicle_stops_only_if_it_has_no_schedule_otherwise():
    plans = plans_for(Scenario("heavy"), fifo=True)
    slowest = [sample(plan.arcs, np.linspace(*plan.times[[0, -1]], 2000)).speed.min() for plan in plans]
    waits = [plan.times[1] - plan.times[0] for plan in plans]
    assert min(slowest) == pytest.approx(0, abs=1e-3)
    assert all(speed > 5 - 1e-3 for speed, wait in zip(slowest, waits, strict=True) if wait < 30)


def test_a_lower_merge_speed_is_the_largest_that_works_and_spares_some_a_stop():
    plain, lowered = (plans_for(Scenario("heavy"), fifo=True, lower_merge_speed=option) for option in (False, True))
    assert {plan.route["speed"][1] for plan in plain} == {15}
    first = next(index for index, plan in enumerate(lowered) if plan.route["speed"][1] < 15)
    plan, speed = lowered[first], lowered[first].route["speed"][1]
    assert 13 < speed < 15
    assert sample(plan.arcs, plan.times[1:] - 1e-9).speed == pytest.approx(
        [speed] * (len(plan.times) - 2) + [15], abs=1e-3
    )
    slowest = [sample(each.arcs, np.linspace(*each.times[:2], 2000)).speed.min() for each in (plain[first], plan)]
    assert slowest[0] < 5 - 1e-3 < slowest[1]
    # At the next higher speed tried, the entry road alone could not have absorbed the wait.
    assert plan.times[1] - plan.times[0] > deadline(300, plan.arcs[0]["speed"], speed + 0.1, 5, Scenario().limits)


def test_planning_needs_no_simulator():
    code = (
        "import sys, types, importlib.util;"
        "package = types.ModuleType('cav_env');"
        "package.__path__ = importlib.util.find_spec('cav_env').submodule_search_locations;"
        "sys.modules['cav_env'] = package;"
        "import cav_env.planning.offline, cav_env.planning.schedules.milp;"
        "assert not [name for name in sys.modules if name.startswith('cav_env.sim')]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_milps_and_a_users_own_solves_with_more_threads_leave_each_other_alone():
    code = """
import highspy, cav_env
from cav_env.cli.main import main

def own():
    solver = highspy.Highs()
    solver.silent(), solver.setOptionValue("threads", 3), solver.maximize(solver.addIntegral(0, 2))
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal

own()
assert cav_env.evaluate("expert-milp", cav_env.Scenario(demand={"vehicles": 4}), 1).to_dict()["clean_share"] == 1
main(["schedule", "--scenario", "four-paths-400", "--scheduler", "centralised", "--solver", "milp"])
own()
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, "proven optimal" in result.stdout) == (0, True), result.stderr
