"""On `crossing`, arms are 200 m long, lanes lie 1.6 m off their middle, and the junction reaches 7.2 m from its own."""

import numpy as np
import pytest

import cav_env
from cav_env.planning.coordinator import Coordinator
from cav_env.planning.offline import plan_in_order_of_entry
from cav_env.world.legs import CONFLICT, JUNCTION
from tests.helpers import offline
from tests.on_networks.helpers import ROADS, loops, on, trips_on

LIMIT, PUSH, BRAKE, HEADWAY, LENGTH = 13.89, 2.6, 4.5, 1.5, 5.0
EASTWARD, NORTHWARD = (0, "west_in", "east_out"), (0, "south_in", "north_out")


def legs_from(scenario, origin, destination):
    ends = [(path.origin, path.destination) for path in scenario.road.paths]
    return scenario.path_table.legs_of(ends.index((origin, destination)))


def conflicts(legs):
    return legs[legs["kind"] == CONFLICT]


def driven(scenario, policy="expert"):
    report = cav_env.evaluate(policy, scenario, 1)
    return report.vehicles, report.incidents


def test_a_right_angled_crossing_has_one_conflict_as_wide_as_a_vehicle_and_its_margin():
    scenario = trips_on("crossing", EASTWARD, NORTHWARD)
    (east,), (north,) = (conflicts(legs_from(scenario, *trip[1:])) for trip in (EASTWARD, NORTHWARD))
    assert (east["crossing_lane"], north["crossing_lane"]) == (north["lane"], east["lane"])
    assert (east["onward"] != north["onward"], east["extra_headway"]) == (True, 0)
    for leg, other_lane in ((east, 201.6), (north, 198.4)):
        place = leg["map_start"] + other_lane
        assert place - 0.95 - 0.25 <= leg["start"] <= place - 0.95
        assert place + 0.95 <= leg["held_to"] <= place + 0.95 + 0.25


def test_two_that_would_meet_there_crash_or_pass_a_headway_apart():
    scenario = trips_on("crossing", EASTWARD, (3.2 / LIMIT, *NORTHWARD[1:]))  # its way to the conflict is 3.2 m shorter
    first, second = plan_in_order_of_entry(offline(scenario), Coordinator(scenario)).values()
    assert second.times[-1] - first.times[-1] == pytest.approx(3.2 / LIMIT + HEADWAY, abs=0.04)
    assert driven(scenario)[1] == []
    assert [row["outcome"] for row in driven(scenario, "full-throttle")[0]] == ["crashed", "crashed"]


def test_oncoming_lanes_have_no_conflict():
    assert not len(conflicts(trips_on("crossing", EASTWARD, (0, "east_in", "west_out")).path_table.legs))


def test_a_merge_is_a_conflict_that_lasts_until_both_are_in_one_lane():
    turning = (0.5, "south_in", "east_out")
    scenario = trips_on("crossing", EASTWARD, turning)
    both = [legs_from(scenario, *trip[1:]) for trip in (EASTWARD, turning)]
    (one,), (other,) = map(conflicts, both)
    assert (one["crossing_lane"], one["onward"]) == (other["lane"], other["onward"])
    for legs, conflict in zip(both, (one, other), strict=True):
        assert legs["start"][-1] - conflict["held_to"] == pytest.approx(192.8)
    (first, second), incidents = driven(scenario)
    assert (abs(second["exited"] - first["exited"]) >= HEADWAY - 0.02, incidents) == (True, [])


def test_a_fork_is_no_conflict_but_a_shared_lane_with_a_longer_gap():
    turning = (0, "west_in", "south_out")
    scenario = trips_on("crossing", EASTWARD, turning)
    straight, turn = (legs_from(scenario, *trip[1:]) for trip in (EASTWARD, turning))
    assert not len(conflicts(scenario.path_table.legs))
    assert (straight["lane"][:3] == turn["lane"][:3]).tolist() == [True, True, False]
    assert turn["start"][1] == pytest.approx(turn["map_start"][1] + 192.8)
    assert (
        LENGTH - 4 < turn["overhang"][1] < np.hypot(LENGTH, 2.2) + 1 - 4
    )  # they touch no farther apart than corner to corner


def test_lanes_with_nothing_between_them_are_one_zone_driven_at_the_limit():
    scenario = trips_on("crossing", EASTWARD)
    assert len(scenario.road.paths[0].zones) == 1
    (vehicle,), _ = driven(scenario)
    assert vehicle["travel_time"] - vehicle["delay"] == pytest.approx(400 / LIMIT, abs=1e-3)
    assert vehicle["delay"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("policy", ["expert", "full-throttle"])
def test_free_flow_through_a_junction_takes_the_time_of_the_closed_form(policy):
    """The file's right turn is 9.03 m long, at 6.51 m/s. That speed holds until the rear has left the bend."""
    scenario = trips_on("crossing", EASTWARD, (100, "west_in", "south_out"))
    (straight, turning), _ = driven(scenario, policy)
    legs = legs_from(scenario, "west_in", "south_out")
    slow = legs["length"][legs["kind"] == JUNCTION].sum()
    assert 9.03 + LENGTH <= slow <= 9.03 + LENGTH + 0.5
    lost = sum((LIMIT - 6.51) ** 2 / (2 * rate * LIMIT) for rate in (BRAKE, PUSH))
    for vehicle, expected in (
        (straight, 400 / LIMIT),
        (turning, (2 * 192.8 + 9.03 - slow) / LIMIT + slow / 6.51 + lost),
    ):
        assert vehicle["travel_time"] - vehicle["delay"] == pytest.approx(expected, abs=2e-3)
        assert vehicle["delay"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("road", ROADS)
def test_a_path_with_no_loop_has_no_conflict_with_itself(road):
    assert on(road).path_table.most_visits == 1


def test_a_path_round_a_block_meets_itself_once_by_both_lanes_of_a_conflict():
    legs = conflicts(legs_from(loops(), "west2_in", "south2_out"))
    first, second = legs[np.isin(legs["crossing_lane"], legs["lane"])]
    assert second["start"] - first["start"] == pytest.approx(4 * 175, abs=30)


def test_a_lane_is_changed_inside_a_junction_and_conflicts_with_the_lane_that_it_cuts_across():
    scenario = trips_on("lane-change", (0, "south_in", "north_out"), EASTWARD)
    assert any("1 of 2 routes change lanes" in note for note in scenario.notes)
    town = scenario.road
    (path,) = (number for number, path in enumerate(town.paths) if path.origin == "south_in")
    lanes = [town.street_map.lanes[lane] for lane in town.path_lanes[path]]
    assert [lane.name for lane in lanes] == ["south_in_0", "A_B_1", "north_out_0"]
    legs, positions = scenario.path_table.legs_of(path), np.arange(*town.on_map(path), 0.1)
    x, y = town.curve(path).at(positions)[:, :2].T
    in_the_right_lane = (np.abs(y - (lanes[1].shape[0, 1] - 3.2)) < 0.9) & (x < lanes[1].shape[-1, 0])
    cutting = positions[in_the_right_lane]
    assert len(cutting)
    assert (legs["kind"][legs["start"].searchsorted(cutting) - 1] >= JUNCTION).all()
    assert any(leg["start"] <= cutting[0] and cutting[-1] <= leg["held_to"] + LENGTH for leg in conflicts(legs))
