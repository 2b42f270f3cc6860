"""The drivers of one kind in all the worlds of a simulator, with what they remember and their working space."""

import functools
from typing import NamedTuple

import numpy as np

from cav_env.scenarios.scenario import Scenario
from cav_env.sim.drivers.driver import Driver
from cav_env.sim.drivers.following import braking_distance
from cav_env.sim.drivers.gates import GatedLeg, GatedSign, gating
from cav_env.sim.drivers.scene import Memory, Scene, Survey
from cav_env.sim.drivers.survey import new_survey
from cav_env.sim.traffic import Traffic
from cav_env.utils.jit import pasted
from cav_env.utils.records import Array, WritableWhenUnpickled, zeros
from cav_env.utils.seeding import EpisodeName, Stream, episode_key
from cav_env.world.lights import Light
from cav_env.world.limits import VEHICLE_LENGTH
from cav_env.world.rules import ORDINARY_BRAKING


class DriverSet(NamedTuple):
    """This is `Drivers` in the form that a kernel takes, for one thread."""

    driver: Driver
    other_brake: float
    under_lights: bool
    legs: Array[GatedLeg]
    signs: Array[GatedSign]
    keys: Array[np.uint64]  # By world, this is the hash of the episode's name.
    memories: Array[Array[Memory]]  # (worlds, slots)
    lights: Array[Array[Light]]  # (worlds, lights)
    survey: Survey


class Drivers(WritableWhenUnpickled):
    """`shape` is (worlds, slots). The vehicles that are not the simulator's humans brake at `other_brake` at most."""

    def __init__(
        self,
        scenario: Scenario,
        shape: tuple[int, int],
        driver: Driver,
        other_brake: float,
        threads: int = 1,
        under_lights: bool = False,
    ) -> None:
        self.driver, self._other_brake, self._under_lights = driver, other_brake, under_lights
        (worlds, self._slots), self._scenario, self._threads = shape, scenario, threads
        self._gated = gating(scenario.path_table, VEHICLE_LENGTH + driver.jam_gap, under_lights)
        self._keys, self._memories = zeros(worlds, np.uint64), Memory.zeros(shape)
        self._no_lights = Light.zeros((worlds, 0))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "surveys"}

    @property
    def legs(self) -> Array[GatedLeg]:
        return self._gated.legs

    @functools.cached_property
    def surveys(self) -> list[Survey]:
        """Each thread has one as its working space."""
        scenario, brake = self._scenario, min(self._other_brake, ORDINARY_BRAKING)
        reach = braking_distance(self.driver.limits.max_speed, brake, scenario.step_length)
        made_for = self._slots, scenario.path_table, self._gated, reach, self._under_lights
        return [new_survey(*made_for) for _ in range(self._threads)]

    def start(self, world: int, episode: EpisodeName) -> None:
        self._keys[world] = episode_key(episode, Stream.DRIVERS)

    def lasting_arrays(self) -> tuple[np.ndarray, ...]:
        """Return what the drivers carry from one step to the next. The first axis of each array is the world."""
        return self._keys, self._memories

    def for_kernel(self, thread: int = 0) -> DriverSet:
        """Drivers who are `under_lights` must be given the lights' states too, through `at_lights`."""
        return self.at_lights(self._no_lights, thread)

    def at_lights(self, lights: Array[Array[Light]], thread: int = 0) -> DriverSet:
        return DriverSet(
            self.driver,
            self._other_brake,
            self._under_lights,
            self.legs,
            self._gated.signs,
            self._keys,
            self._memories,
            lights,
            self.surveys[thread],
        )


@pasted
def scene_at(traffic: Traffic, world: int, drivers: DriverSet) -> Scene:
    clock, survey = traffic.clocks[world], drivers.survey
    return Scene(
        clock.step * drivers.driver.step_length,
        clock.episode_count,
        drivers.keys[world],
        drivers.other_brake,
        drivers.under_lights,
        survey.turns_wait_inside,
        survey.has_short_links,
        VEHICLE_LENGTH + drivers.driver.jam_gap + drivers.driver.most_overhang,
        traffic.vehicles[world],
        traffic.order[world, : clock.shown],
        traffic.passages[world],
        drivers.memories[world],
        drivers.lights[world],
        drivers.legs,
        drivers.signs,
        survey.holders,
        survey.lanes,
        survey.approaches,
        survey.spans,
        survey.touched,
        survey.search,
    )
