"""Drivers of one kind in all the worlds of a simulator, with what they remember and their working space."""

from typing import NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import braking_distance
from cav_env.sim.drivers.gates import gated_legs
from cav_env.sim.lights.light import LIGHT
from cav_env.sim.drivers.survey import MEMORY, Scene, Survey, new_survey
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import pasted
from cav_env.utils.records import writable_when_unpickled
from cav_env.utils.seeding import EpisodeName, Stream, episode_key
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.rules import ORDINARY_BRAKING


@writable_when_unpickled
class Minds(NamedTuple):
    """By world."""

    keys: np.ndarray
    memories: np.ndarray  # by slot too
    lights: np.ndarray  # by light too


class Drivers:
    """`other_brake` is the hardest braking of the vehicles that are not the simulator's humans."""

    def __init__(
        self,
        scenario: Scenario,
        shape: tuple[int, int],
        driver: Driver,
        other_brake: float,
        lights: int | None = None,
        threads: int = 1,
    ) -> None:
        self.driver, self.other_brake = driver, other_brake
        self.legs = gated_legs(scenario.path_table, VEHICLE_LENGTH + driver.jam_gap, lights is not None)
        reach = braking_distance(driver.limits.max_speed, min(other_brake, ORDINARY_BRAKING), scenario.step_length)
        self.surveys = [
            new_survey(shape[1], scenario.path_table, self.legs, reach, lights or 0) for _ in range(threads)
        ]
        # A network that has no lights has one that nobody heeds: to the drivers, having none means mixed traffic.
        lights = 0 if lights is None else max(lights, 1)
        self.minds = Minds(np.zeros(shape[0], np.uint64), np.zeros(shape, MEMORY), np.zeros((shape[0], lights), LIGHT))

    def start(self, world: int, episode: EpisodeName) -> None:
        self.minds.keys[world] = episode_key(episode, Stream.DRIVERS)

    def setting(self, thread: int = 0) -> tuple[Minds, np.ndarray, Survey, float, Driver]:
        """What `scene_at` needs beside the traffic, and the driver."""
        return self.minds, self.legs, self.surveys[thread], self.other_brake, self.driver


@pasted
def scene_at(
    traffic: Traffic, world: int, minds: Minds, legs: np.ndarray, survey: Survey, other_brake: float, driver: Driver
) -> Scene:
    clock = traffic.clocks[world]
    return Scene(
        clock.step * driver.step_length,
        clock.episode_count,
        minds.keys[world],
        traffic.vehicles[world],
        traffic.order[world, : clock.shown],
        traffic.passages[world],
        minds.memories[world],
        minds.lights[world],
        legs,
        survey.lanes,
        survey.holders,
        survey.approaches,
        survey.spans,
        survey.touched,
        ORDINARY_BRAKING,
        other_brake,
    )
