import numpy as np
import pytest

import cav_env
from cav_env import Scenario
from cav_env.scoring.runner import Contestant, play
from cav_env.scoring.trajectories import Trajectories, TrajectoryRecorder

EASTWARD = (0.0, "west_in", "east_out", 13.89)
TURNING = (0.0, "west_in", "south_out", 13.89)  # It brakes for its turn, so that it uses some energy.


def sampled(policy, scenario):
    """Each vehicle's trip, and its fuel and energy on the map alone, summed over instants 2 ms apart."""
    recorder = TrajectoryRecorder()
    (trips,) = play(Contestant.of(policy), scenario, 0, range(1), {}, recorder)
    motion, model = Trajectories(recorder.table(), trips), scenario.fuel
    for vehicle, trip in enumerate(trips):
        times = np.arange(trip["entered"], trip["gone"], 0.002)
        position, speed = motion.state(vehicle, times)
        acceleration = np.diff(speed, append=speed[-1]) / 0.002
        rate = np.polyval([model.b3, model.b2, model.b1, model.b0], speed)
        rate += acceleration.clip(0) * np.polyval([model.c2, model.c1, model.c0], speed)
        on_map = position >= scenario.road.map_starts[trip["path"]]
        yield trip, 0.002 * rate[on_map].sum(), 0.001 * (acceleration[on_map] ** 2).sum()


@pytest.mark.parametrize("road", ["crossing", "roundabout", "t-junction"])
def test_a_lone_vehicle_is_charged_for_the_map_alone(road):
    ((trip, fuel, energy),) = sampled("full-throttle", Scenario(road, demand={"arrivals": [TURNING]}))
    assert (trip["fuel_ml"], trip["energy"]) == pytest.approx((fuel, energy), rel=0.01)


def test_a_longer_approach_changes_nothing():
    lone = Scenario("crossing", demand={"arrivals": [EASTWARD]})
    short, long = lone, Scenario(lone, limits={"min_acceleration": -0.8, "headway": 2})
    assert long.road.map_starts[0] > 2 * short.road.map_starts[0]
    ((trip, _, _),) = sampled("full-throttle", long)
    on_the_map = trip["gone"] - trip["due"] - trip["off_map"]
    cruising = np.polyval([lone.fuel.b3, lone.fuel.b2, lone.fuel.b1, lone.fuel.b0], 13.89)
    assert trip["fuel_ml"] == pytest.approx(cruising * on_the_map, rel=0.01)


def test_waiting_off_the_map_is_charged_as_idling():
    scenario = Scenario("crossing", demand={"arrivals": [EASTWARD] * 30})
    for trip, fuel, _ in sampled("expert", scenario):
        waited = trip["entered"] - trip["due"]
        assert fuel + scenario.fuel.b0 * waited - 0.1 < trip["fuel_ml"] < fuel + scenario.fuel.b0 * trip["delay"] + 0.5
    assert waited > 40


def test_a_stop_off_the_map_costs_its_restart():
    steps = iter(range(10**6))

    def stop_and_go(rows):
        return np.full((len(rows), 1), -1.0 if next(steps) < 30 else 1.0)

    scenario = Scenario("crossing", demand={"arrivals": [EASTWARD]})
    ((trip, fuel, energy),) = sampled(stop_and_go, scenario)
    model, speed = scenario.fuel, EASTWARD[3]
    restart = model.c0 * speed + model.c1 * speed**2 / 2 + model.c2 * speed**3 / 3
    assert trip["fuel_ml"] == pytest.approx(fuel + model.b0 * trip["delay"] + restart, rel=0.02)
    assert trip["energy"] > energy + 0.5 * scenario.limits.max_acceleration * speed


def test_a_vehicle_that_never_enters_has_idled():
    scenario = Scenario("crossing", demand={"arrivals": [EASTWARD] * 10})
    rows = cav_env.evaluate(lambda rows: -np.ones((len(rows), 1)), scenario, 1).vehicles
    outside = [row for row in rows if row["entered"] is None]
    assert outside
    for row in outside:
        assert row["fuel_ml"] == pytest.approx(scenario.fuel.b0 * (row["cost"] - scenario.charges.unfinished))
