"""A network's own lights. At `crossing`, north and south have green until 42 s, and east and west from 45 to 87 s."""

import numpy as np
import pytest

from benchmarks.roads.networks import checked
from cav_env import Scenario, evaluate
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scenarios.scenario import clock_offset
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.runner import Contestant
from cav_env.world.lights import GREEN, RED, YELLOW
from tests.helpers import trips_of
from tests.on_networks.helpers import ROADS, on, trips_on

POLICIES = ("signal-typical", "signal-actuated")
FROM_NORTH, FROM_WEST = 1, 10  # the lights of those going straight


def played(policy, scenario):
    return PlayedEpisode(Trial(Contestant.of(policy), scenario, 1, 0, {}), 0)


def spells(run, light):
    """Each colour that a light showed after its first change, and for how long."""
    colours = np.array(run.lights)[:, light]
    changes = np.flatnonzero(np.diff(colours)) + 1
    return list(zip(colours[changes].tolist(), np.diff(np.array(run.light_times)[changes]).tolist(), strict=False))


@pytest.mark.parametrize("road", ROADS)
def test_no_road_has_an_incident(road):
    for policy in POLICIES:
        assert evaluate(policy, on(road), episodes=2).to_dict()["clean_share"] == 1


def test_nobody_overlaps_or_leaves_the_road(tmp_path):
    assert checked(played("signal-typical", on("arterial", {"vehicles": 80, "rate": 1.5})), tmp_path).faults == (
        0,
        0,
        0,
    )


def test_the_lights_follow_the_files_program():
    run = played("signal-typical", on("crossing", {"vehicles": 40, "rate": 0.2}))
    assert spells(run, FROM_NORTH)[:4] == [(GREEN, 42), (YELLOW, 3), (RED, 45), (GREEN, 42)]
    assert spells(run, FROM_WEST)[:3] == [(RED, 45), (GREEN, 42), (YELLOW, 3)]


def test_a_vehicle_waits_for_its_green_which_an_actuated_light_soon_gives():
    scenario = trips_on("crossing", (0, "west_in", "east_out"))
    (fixed,), (actuated,) = (trips_of(policy, scenario, 1) for policy in POLICIES)
    assert 45 + 12 < fixed["gone"] + clock_offset(scenario) < 45 + 22  # the road beyond takes 14 s
    assert actuated["delay"] < 5


def test_an_actuated_green_ends_at_its_longest():
    flows = [
        {"origin": f"{one}_in", "destination": f"{other}_out", "per_hour": 2500}
        for one, other in (("north", "south"), ("south", "north"), ("west", "east"), ("east", "west"))
    ]
    run = played("signal-actuated", on("crossing", {"flows": flows, "duration": 120}))
    assert max(length for colour, length in spells(run, FROM_WEST)[:6] if colour == GREEN) == 50


def test_a_permissive_left_turn_gives_way():
    turn, oncoming = (0, "north_in", "east_out"), [(due, "south_in", "north_out") for due in (0, 2.5, 5, 7.5)]
    (alone,) = trips_of("signal-typical", trips_on("crossing", turn), 1)
    trips = trips_of("signal-typical", trips_on("crossing", turn, *oncoming), 1)
    assert trips["delay"][0] > alone["delay"] + 7
    # A driver's time gap goes by its id, so the first vehicle is still there, and goes straight on.
    unhindered = trips_of("signal-typical", trips_on("crossing", (0, "north_in", "south_out"), *oncoming), 1)
    assert (trips["delay"][1:] < unhindered["delay"][1:] + 0.1).all()


def test_a_network_without_lights_is_all_right_of_way():
    fixed, actuated = (trips_of(policy, Scenario("t-junction"), 1) for policy in POLICIES)
    np.testing.assert_array_equal(fixed["delay"], actuated["delay"])
