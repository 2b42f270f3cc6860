"""What built-in policies may know of a simulator."""

import operator
from typing import NamedTuple

import numpy as np

from cav_env.sim.arrays import DRIVING, NOBODY, Trip
from cav_env.sim.simulator import Simulator
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.utils.seeding import EpisodeName

_ENTRY_FIELDS = operator.itemgetter(
    *map(tuple(Trip.dtype.names or ()).index, ("entered", "entry_speed", "first_step", "path"))
)


class Entry(NamedTuple):
    """A vehicle that has entered, and its state at its first step."""

    vehicle: int
    path: int
    entered: float
    time: float
    position: float
    speed: float


class View:
    """The present and the past, but no future arrivals. Nothing can be changed through it."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self.scenario = simulator.scenario
        self.track = simulator.track
        self.rules = simulator.track.rules
        self.shape = (simulator.world_count, simulator.slots)
        self.has_a_lone_learner = simulator.has_a_lone_learner
        self.channel = None if simulator.radio is None else simulator.radio.channel

    @property
    def learner(self) -> int:
        """The one vehicle that the policy drives, or NOBODY if it drives them all."""
        return self._simulator.learner

    def backup_plans(self) -> tuple[np.ndarray, ...]:
        return tuple(map(_read_only, self._simulator.backup_plans))

    def traffic(self) -> Traffic:
        # Made anew each time: a stored view would come apart from its array when copied or pickled.
        return Traffic(*map(_read_only, traffic_in(self._simulator.worlds)))

    def entered(self) -> tuple[np.ndarray, np.ndarray]:
        """By world: the `Trip` records, and the ids of those that have entered, in that order."""
        return _read_only(self._simulator.worlds.trips), _read_only(self._simulator.worlds.entries)

    def links(self) -> np.ndarray:
        """(worlds, slots) of LINK records, if there is a `channel`."""
        assert self._simulator.radio is not None
        return _read_only(self._simulator.radio.airwaves.links)

    def episode(self, world: int) -> EpisodeName:
        episode = self._simulator.episodes[world]
        if episode is None:
            raise RuntimeError("reset the environment before asking a policy for actions")
        return episode

    def slot_of(self, world: int, vehicle: int) -> int:
        """NOBODY unless it is on the road."""
        trips = self._simulator.worlds.trips
        return trips["slot"].item(world, vehicle) if trips["outcome"].item(world, vehicle) == DRIVING else NOBODY

    def entries(self, world: int, start: int) -> list[Entry]:
        """In order of entry, from the `start`-th on."""
        worlds = self._simulator.worlds
        entries = []
        for vehicle in worlds.entries[world, start : worlds.clocks[world]["entered"]].tolist():
            trip = worlds.trips.item(world, vehicle)
            entered, speed, first_step, path = _ENTRY_FIELDS(trip)
            time = first_step * self.scenario.step_length
            entries.append(Entry(vehicle, path, entered, time, speed * (time - entered), speed))
        return entries


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
