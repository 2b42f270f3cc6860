"""The view is how controllers, observations, scores and pictures read a simulator."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from cav_env.scenarios.map import Map
from cav_env.sim.arrays import DRIVING, NOBODY, Trip, Worlds
from cav_env.sim.lights.lights import Lights
from cav_env.sim.lights.states import LightState, write_light_states
from cav_env.sim.messages.message_log import Link, MessageLog
from cav_env.sim.noise import Noise
from cav_env.sim.poses import empty_slots, write_states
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

    def lasting_state(self) -> list[object]:
        """Return the objects and arrays in which the guard carries anything from one step to the next."""
        return []

    def backup_plans(self) -> tuple[np.ndarray, ...]:
        """Return the arrays of the plans by which the guard judges, if it `holds_plans`."""
        return ()


class NoGuard(Guard):
    pass


class View:
    """The true state of every vehicle, and the map. It follows the environment, and nothing in it can be changed.

    A single world is a batch of one. Units are SI, and places are in the network's own coordinates. Only `shape`,
    `time`, `vehicles`, `light_states` and `map` are public; the rest is how our own controllers read a simulator.

    Examples:
        >>> env = intersections_v1.parallel_env("light")
        >>> _ = env.reset(seed=0)
        >>> vehicles = env.view.vehicles
        >>> vehicles.id[vehicles.present].tolist(), list(env.view.map.junctions)
        ([0], ['1', '2'])
    """

    def __init__(self, simulator: Simulator, guard: Guard = NoGuard()) -> None:  # noqa: B008 - it holds nothing
        self._simulator, self._guard = simulator, guard
        self.scenario, self.shape, self.channel = simulator.scenario, simulator.shape, simulator.channel
        self.track, self.rules, self.lanes_swept = simulator.track, simulator.settings.rules, simulator.lanes_swept
        self.has_a_lone_learner, self.has_backup_plans = simulator.settings.has_a_lone_learner, guard.holds_plans

    @property
    def time(self) -> np.ndarray:
        """This is each world's time in seconds, on the clock of the due times."""
        return read_only(self._simulator.worlds.clocks["step"] * self.scenario.step_length)

    @property
    def vehicles(self) -> np.recarray:
        """These are (worlds, slots) records of the vehicles on the road. Each reading makes new ones, to keep."""
        return vehicles_in([(self, np.arange(len(self.rows)))], self.shape)

    @property
    def light_states(self) -> np.recarray:
        """These are (worlds, lights) records of what each light shows. A path on the map names those that it passes."""
        return light_states_in([(self, np.arange(len(self.rows)))], (self.shape[0], self.map.light_count))

    @property
    def map(self) -> Map:
        return self.scenario.map

    @property
    def rows(self) -> Array[int]:
        """Each world is this one of the environment's batch, or NOBODY while it is vacant."""
        return read_only(self._simulator.rows)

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


def vehicles_in(views: Iterable[tuple[View, np.ndarray]], shape: tuple[int, int]) -> np.recarray:
    """Return the vehicles of some views in one array. Each view comes with the rows that its worlds go into."""
    states = empty_slots(shape)
    for view, rows in views:
        write_states(view.traffic(), view.track, view.scenario.path_table.lines, rows, states)
    return read_only(states.view(np.recarray))


def light_states_in(views: Iterable[tuple[View, np.ndarray]], shape: tuple[int, int]) -> np.recarray:
    """Return the lights of some views in one array. Each view comes with the rows that its worlds go into."""
    states = LightState.zeros(shape)
    for view, rows in views:
        write_light_states(view.lights.states, view.time, read_only(rows), states)
    return read_only(states.view(np.recarray))
