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
from cav_env.utils.references import passed_by_reference, reference_to
from cav_env.utils.seeding import EpisodeName, Stream, episode_key
from cav_env.world.lights import Light


@passed_by_reference
class DriverSet(NamedTuple):
    """This is `Drivers` in the form that a kernel takes, for one thread."""

    drivers: Array[Driver]  # There is one for each type.
    step_length: float
    under_lights: bool
    legs: Array[GatedLeg]
    signs: Array[GatedSign]
    keys: Array[np.uint64]  # By world, this is the hash of the episode's name.
    memories: Array[Array[Memory]]  # (worlds, slots)
    lights: Array[Array[Light]]  # (worlds, lights)
    survey: Survey


class Drivers(WritableWhenUnpickled):
    """`shape` is (worlds, slots). `drivers` has one for each type."""

    def __init__(
        self,
        scenario: Scenario,
        shape: tuple[int, int],
        drivers: Array[Driver],
        threads: int = 1,
        under_lights: bool = False,
    ) -> None:
        self._drivers, self._under_lights = drivers, under_lights
        (worlds, self._slots), self._scenario, self._threads = shape, scenario, threads
        self._gated = gating(scenario.path_table, tuple(drivers["jam_gap"].tolist()), under_lights)
        self._keys, self._memories = zeros(worlds, np.uint64), Memory.zeros(shape)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "surveys"}

    @property
    def legs(self) -> Array[GatedLeg]:
        return self._gated.legs

    @functools.cached_property
    def surveys(self) -> list[Survey]:
        """Each thread has one as its working space."""
        scenario, drivers = self._scenario, self._drivers.view(np.recarray)
        reach = max(braking_distance(each.limits.max_speed, each.human_brake, scenario.step_length) for each in drivers)
        made_for = self._slots, scenario.path_table, self._gated, reach, self._under_lights
        return [new_survey(*made_for) for _ in range(self._threads)]

    def start(self, world: int, episode: EpisodeName) -> None:
        self._keys[world] = episode_key(episode, Stream.DRIVERS)

    def lasting_arrays(self) -> tuple[np.ndarray, ...]:
        """Return what the drivers carry from one step to the next. The first axis of each array is the world."""
        return self._keys, self._memories

    def at_lights(self, lights: Array[Array[Light]], thread: int = 0) -> DriverSet:
        return DriverSet(
            self._drivers,
            self._scenario.step_length,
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
    return reference_to(
        Scene(
            clock.step * drivers.step_length,
            drivers.step_length,
            clock.episode_count,
            drivers.keys[world],
            drivers.drivers,
            drivers.under_lights,
            survey.turns_wait_inside,
            survey.has_short_links,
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
    )
