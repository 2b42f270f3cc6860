"""Vehicles placed by hand, with incidents whose times are worked out by hand."""

import numpy as np
import pytest

from cav_env.intersections_v1 import parallel_env
from tests.helpers import listed

EAST, NORTH, EAST_THEN_SOUTH, NORTH_THEN_EAST = ("EB", "EB"), ("NB1", "NB1"), ("EB", "SB1"), ("NB1", "EB")


def stage(*vehicles, steps=1):
    """Each vehicle is (path, position, speed, action). Returns each one's incidents over some steps."""
    # All enter at once from origins of their own, and are then moved to where they are wanted.
    origins = ["EB", "NB1", "SB1", "WB"]
    staged = [(0.0, origin, origin, 15.0) for origin in origins[: len(vehicles)]]
    # A scenario has only the paths that its demand uses, so more vehicles are due on those, long after the end.
    env = parallel_env(listed(*staged, *((1000.0, *ends, 15.0) for ends, *_ in vehicles)))
    env.reset(seed=0)
    agents, road = list(env.agents), env.scenario.road
    slots = env._core.simulator.worlds.vehicles[0, : len(agents)]
    for slot, (ends, position, speed, _) in zip(slots, vehicles, strict=True):
        slot["path"] = road.path_index(*ends)
        slot["first_leg"] = env.scenario.path_table.first_legs[slot["path"]]
        slot["leg"] = np.searchsorted(road.paths[slot["path"]].starts, position, side="right") - 1
        slot["position"], slot["speed"] = position, speed
    incidents = {agent: set() for agent in agents}
    for _ in range(steps):
        if incidents.keys() & env.agents:
            infos = env.step({agent: [vehicle[3]] for agent, vehicle in zip(agents, vehicles, strict=True)})[4]
            for agent in incidents.keys() & infos:
                info = infos[agent]
                incidents[agent] |= {kind for kind in ("headway_breach", "gap_breach", "collision") if info[kind]}
    return [incidents[agent] for agent in agents]


@pytest.mark.parametrize(("lag", "expected"), [(1.479, {"headway_breach"}), (1.481, set())])
@pytest.mark.parametrize("phase", [0.01, 0.13, 0.49])
def test_headway_between_crossing_vehicles(lag, expected, phase):
    # Cell 4 starts at 315 m for the eastbound vehicle, and at 300 m for the northbound one.
    result = stage((EAST, 315 - 15 * phase, 15, 0), (NORTH, 300 - 15 * (phase + lag), 15, 0), steps=8)
    assert result == [expected, expected]


def test_at_the_exit_only_the_later_vehicle_is_charged():
    assert stage((EAST, 759, 15, 0), (EAST, 740, 15, 0), steps=4) == [set(), {"headway_breach"}]


@pytest.mark.parametrize(("enters_after", "crash"), [(0.19, True), (0.21, False)])
def test_a_collision_in_a_cell_that_is_over_before_the_step_ends(enters_after, crash):
    # The eastbound rear leaves cell 4, at 334 m, 0.2 s into the step.
    result = stage((EAST, 331, 15, 0), (NORTH, 300 - 15 * enters_after, 15, 0))
    assert result == [{"collision"} if crash else set()] * 2


@pytest.mark.parametrize(("spare", "breach"), [(0.055, True), (0.07, False)])
def test_a_gap_breach_that_is_over_before_the_step_ends(spare, breach):
    # The margin is spare − 0.5·t + t²: least at 0.25 s, and back where it began at 0.5 s.
    gap = 5 + 0.2 * 10.7 - 0.25 + spare
    result = stage((EAST, 100 + gap, 10, 1), (EAST, 100, 10.7, -1))
    assert result == [set(), {"gap_breach"} if breach else set()]


@pytest.mark.parametrize(("spare", "crash"), [(0.055, True), (0.07, False)])
def test_a_touch_that_is_over_before_the_step_ends(spare, crash):
    leader, follower = stage((EAST, 104 + spare, 10, 1), (EAST, 100, 10.5, -1))
    assert ("collision" in leader, "collision" in follower) == (crash, crash)


def test_a_fast_vehicle_cannot_jump_over_a_standing_one():
    assert stage((EAST, 65, 0, 0), (EAST, 60, 24, 0)) == [{"collision"}, {"collision", "gap_breach"}]


def test_a_leader_that_turns_off_counts_until_its_rear_has_left():
    assert stage((EAST_THEN_SOUTH, 318.9, 0, 0), (EAST, 313, 6, 0))[0] == {"collision"}
    assert stage((EAST_THEN_SOUTH, 319.1, 0, 0), (EAST, 313, 6, 0), steps=4) == [set(), set()]


def test_a_leader_counts_across_a_boundary():
    assert stage((EAST, 301, 0, 0), (EAST, 295, 2, 0)) == [set(), {"gap_breach"}]


def test_crossing_traffic_is_no_leader():
    assert stage((NORTH_THEN_EAST, 301, 0, 0), (EAST, 314, 0, 0)) == [set(), set()]


def test_a_vehicle_that_has_crashed_harms_nobody_later_in_the_step():
    # The first two collide after 0.05 s. The third would have entered their cell after 0.4 s.
    result = stage((EAST, 325, 0, 0), (EAST, 320.5, 10, 0), (NORTH, 294, 15, 0))
    assert ["collision" in incidents for incidents in result] == [True, True, False]


def test_a_follower_meets_whoever_was_beyond_a_crashed_leader():
    result = stage((EAST, 115, 0, 0), (EAST, 109, 0, 0), (EAST, 104.9, 10, 0), (EAST, 100.5, 22, 0))
    assert all("collision" in incidents for incidents in result)
