import math

import numpy as np
import pytest

from cav_env import Scenario
from cav_env.baselines.signals.timing_search import timed_signals
from cav_env.reports.film import Replay
from cav_env.reports.played_episode import PlayedEpisode
from cav_env.scoring.evaluation import Trial
from cav_env.scoring.incidents import first_breaches
from cav_env.scoring.runner import Contestant
from cav_env.sim.arrays import CRASHED
from cav_env.world.geometry import point_on
from cav_env.world.lights import YELLOW_TIME, Timing
from tests.helpers import listed


def recorded(contestant, scenario, episode=0):
    return PlayedEpisode(Trial(contestant, scenario, 1, 0, {}), episode)


def steady(*actions, rules="standard"):
    """Each vehicle keeps one action."""
    return Contestant("steady", lambda env: lambda _, info: np.array(actions)[info["vehicle_id"]][..., None], rules)


def test_crossing_vehicles_collide_as_the_second_enters_the_cell():
    # At 15 m/s the first is in cell 4 from 21 s to 22.27 s.
    scenario = listed((0, "EB", "EB", 15), (1.8, "NB1", "NB1", 15))
    collision, breach = recorded(steady(0, 0), scenario).incidents
    assert collision[:6] == (pytest.approx(21.8), "collision", (1, 0), pytest.approx(300), 4, "cell 4 of junction 1")
    assert breach[:3] == (pytest.approx(21.8), "headway", (1, 0))
    assert breach.story == "Vehicle 1 entered 0.80 s after vehicle 0; 1.5 s is needed."


def test_a_follower_breaches_the_gap_and_then_hits_a_braking_leader():
    scenario = listed((0, "SB2", "WB", 15), (20, "SB2", "SB2", 15))
    breach, collision = recorded(steady(-1, 0), scenario).incidents
    # The leader stands at 112.5 m. The follower enters at the speed from which it could stop behind that.
    speed = math.sqrt(0.2**2 + 2 * 107.5) - 0.2
    assert breach[:3] == (pytest.approx(20 + (112.5 - 4.75 - 0.2 * speed) / speed, abs=1e-3), "gap", (1, 0))
    assert collision[:4] == (pytest.approx(20 + 108.5 / speed), "collision", (1, 0), pytest.approx(108.5))
    assert collision.place == "SB2 entry road (zone 22), 192 m from its end"


def test_a_gridlock_names_who_stalled_first():
    arrivals = [(2.0 * k, "EB", "EB", 6) for k in range(8)]
    (gridlock,) = recorded(steady(*[-1] * 8), listed(*arrivals)).incidents
    assert gridlock[:4] == (6.0, "gridlock", (0,), pytest.approx(18))
    assert "never entered" in gridlock.story


SIMULTANEOUS = listed(*((3 * k, end, end, 15) for k in range(4) for end in Scenario().road.ends))
CORRIDOR = Scenario(road={"junctions": 4, "link_length": 40}, demand={"vehicles": 150, "rate": 2})


@pytest.mark.parametrize("scenario", [Scenario("heavy", step_length=0.3), SIMULTANEOUS, CORRIDOR])
@pytest.mark.parametrize("rules", ["standard", "human-typical"])
def test_incidents_account_for_all_that_the_simulator_charged(scenario, rules):
    actions = np.random.default_rng(0).uniform(-0.05, 1, 150) ** 3
    recording = recorded(steady(*actions, rules=rules), scenario)
    incidents, trips = recording.incidents, recording.trips
    named = {"collision": set(), "headway": set(), "gap": set(), "gridlock": set()}
    for time, kind, vehicles, *_ in incidents:
        named[kind] |= {v for v in (vehicles[:1] if kind == "gap" else vehicles) if trips["gone"][v] >= time - 1e-6}
        if kind in ("collision", "gap"):
            courses = [scenario.path_table.legs_of(trips["path"][v]) for v in vehicles]
            places = [
                point_on(c, recording.trajectories.state(v, time)[0]) for c, v in zip(courses, vehicles, strict=True)
            ]
            assert math.dist(*places) < 21  # a cell and a vehicle, at most
    assert named["collision"] == set(np.flatnonzero(trips["outcome"] == CRASHED)) != set()
    for kind in ("headway", "gap"):
        assert named[kind] == set(np.flatnonzero(trips[f"{kind}_breach"]))
    breached = first_breaches(recording.log, trips) < np.inf
    np.testing.assert_array_equal(breached, trips["headway_breach"] | trips["gap_breach"])


def test_a_replay_marks_a_wreck_from_the_instant_of_the_crash_and_then_clears_it():
    replay = Replay(recorded(steady(0, 0), listed((0, "EB", "EB", 15), (1.8, "NB1", "NB1", 15))))
    assert [figure[2:] for figure in replay.snapshot(21.7).figures] == [
        (pytest.approx(position), 15, False, False, False) for position in (325.5, 298.5)
    ]
    assert [figure[2:] for figure in replay.snapshot(23.0).figures] == [
        (pytest.approx(position), 15, True, True, False) for position in (327, 300)
    ]
    assert replay.snapshot(25.0).figures == []


def test_lights_go_on_changing_while_the_road_is_empty():
    timing = Timing(40, (18, 18), (0, 7))
    sparse = listed((0, "EB", "EB", 15), (400, "EB", "EB", 15))
    recording = recorded(timed_signals(timing, "human-gentle", actuated=False), sparse)
    east = np.array(recording.lights)[:, 0, 0]
    changes = np.flatnonzero(np.diff(east)) + 1
    lengths, colours = np.diff(np.array(recording.light_times)[changes]), east[changes[:-1]]
    assert len(changes) >= 3 * (400 // timing.cycle)
    assert set(lengths[colours == 0]) == {timing.main_greens[0]}
    assert set(lengths[colours == 1]) == {YELLOW_TIME}
