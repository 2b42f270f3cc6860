"""The view is how controllers, observations, scores and pictures read a simulator."""

from typing import NamedTuple, Protocol

import numpy as np

from cav_env.sim.arrays import DRIVING, IDLE, NOBODY, Trip, Worlds
from cav_env.sim.lights.lights import Lights
from cav_env.sim.messages.message_log import Link, MessageLog
from cav_env.sim.noise import Noise
from cav_env.sim.simulator import Simulator
from cav_env.sim.traffic import Traffic, traffic_in
from cav_env.utils.records import Array, read_only
from cav_env.utils.seeding import EpisodeName


class Entry(NamedTuple):
    """An entry is a vehicle that has entered the road, with its state at its first step."""

    vehicle: int
    path: int
    entered: float
    time: float
    position: float
    speed: float


class Guard(Protocol):
    """A guard stands between the actions that are sent and the simulator. This default one changes nothing."""

    holds_plans: bool = False  # It judges by a backup plan for each vehicle.

    def correct(self, actions: np.ndarray) -> None:
        """Replace the unsafe ones among the next step's (worlds, slots) actions, in place."""
        return None

    def backup_plans(self) -> tuple[np.ndarray, ...]:
        """Return the arrays of the plans by which the guard judges, if it `holds_plans`."""
        return ()


class NoGuard(Guard):
    pass


class View:
    """A view shows the simulator's state as it is at each call. The arrays that it returns cannot be changed.

    Attributes:
        shape: The simulator has these numbers of worlds and of slots in each.
        track: This is the scenario as kernels read it.
        channel: This says how messages are delayed and lost.
        lanes_swept: One vehicle can touch this many lanes during a step.
        has_backup_plans: A shield judges the actions by the plans that `backup_plans` returns.
    """

    def __init__(self, simulator: Simulator, guard: Guard = NoGuard()) -> None:  # noqa: B008 - it holds nothing
        self._simulator, self._guard = simulator, guard
        self.scenario, self.shape, self.channel = simulator.scenario, simulator.shape, simulator.channel
        self.track, self.rules, self.lanes_swept = simulator.track, simulator.track.rules, simulator.lanes_swept
        self.has_a_lone_learner, self.has_backup_plans = simulator.settings.has_a_lone_learner, guard.holds_plans

    @property
    def learner(self) -> int:
        """This is the id of the one vehicle that the user drives, or NOBODY if the user drives them all."""
        return self._simulator.learner

    @property
    def lights(self) -> Lights:
        return self._simulator.lights

    @property
    def noise(self) -> Noise:
        return self._simulator.noise

    def require_reset(self) -> None:
        if self._simulator.worlds.clocks["phase"].item(0) == IDLE:
            raise RuntimeError("call reset() first")

    def backup_plans(self) -> tuple[np.ndarray, ...]:
        return tuple(map(read_only, self._guard.backup_plans()))

    def traffic(self) -> Traffic:
        # The arrays are wrapped anew at each call, because a stored one would come apart from the state in a copy.
        return Traffic._make(map(read_only, traffic_in(self._simulator.worlds)))

    def worlds(self) -> Worlds:
        """Return the whole state. Its trips include future arrivals, which a causal controller must not read."""
        return Worlds._make(map(read_only, self._simulator.worlds))

    def trips(self, world: int) -> Array[Trip]:
        """Return a copy of the record of every vehicle in a world's episode."""
        worlds = self._simulator.worlds
        return worlds.trips[world, : worlds.clocks["trips"][world]].copy()

    def entered(self) -> tuple[Array[Array[Trip]], Array[Array[int]]]:
        """Return each world's trips, and the ids of those that have entered, in order of entry."""
        return read_only(self._simulator.worlds.trips), read_only(self._simulator.worlds.entries)

    def messages(self) -> MessageLog:
        """Return what has been sent so far. The log has no worlds unless the channel `is_imperfect`."""
        log = self._simulator.messages
        return MessageLog._make(read_only(each) if isinstance(each, np.ndarray) else each for each in log)

    def links(self) -> Array[Array[Link]]:
        """Return each vehicle's link to the coordinator, by world and slot, as the log has them."""
        return read_only(self._simulator.messages.links)

    def episode(self, world: int) -> EpisodeName:
        episode = self._simulator.episodes[world]
        if episode is None:
            raise RuntimeError("reset the environment before asking a policy for actions")
        return episode

    def slot_of(self, world: int, vehicle: int) -> int:
        """Return the slot of the vehicle with an id, or NOBODY if it is not on the road."""
        trips = self._simulator.worlds.trips
        return trips["slot"].item(world, vehicle) if trips["outcome"].item(world, vehicle) == DRIVING else NOBODY

    def entries(self, world: int, start: int) -> list[Entry]:
        """Return the vehicles that have entered a world, in order of entry, but for the first `start` of them."""
        worlds, entries = self._simulator.worlds, []
        for vehicle in worlds.entries[world, start : worlds.clocks["entered"][world]].tolist():
            trip = worlds.trips[world, vehicle]
            entered, speed = float(trip["entered"]), float(trip["entry_speed"])
            time = int(trip["first_step"]) * self.scenario.step_length
            entries.append(Entry(vehicle, int(trip["path"]), entered, time, speed * (time - entered), speed))
        return entries
