"""The shield: an action is kept if every vehicle still has a safe way on after it."""

import math

import numpy as np

from cav_env.control.backup.plans import (
    ACTION,
    Desk,
    Pad,
    Ways,
    adopt,
    book_way,
    cancel_way,
    copy_way,
    desk_at,
    exit_leg,
    keep,
    new_pad,
    new_ways,
    present_arc,
)
from cav_env.control.backup.prioritised import line_up, settle
from cav_env.control.backup.rollout import Attempt
from cav_env.control.backup.search import ONCE, as_scheduled, rescheduled
from cav_env.planning.trajectories.arcs import ACCELERATION, tracking_margin
from cav_env.sim.arrays import NOBODY, RUNNING
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.simulator import Simulator
from cav_env.sim.threads import Pile, pile_of, take_some
from cav_env.sim.track import Track
from cav_env.sim.view import Traffic
from cav_env.utils.jit import inlined, subroutine, threaded_kernel

PATIENCE = 60.0  # s by which a vehicle may put off the exit that it was first booked for; gridlock takes twice that
RESOLUTION = 1 / 16  # of the action, in the search for the nearest safe one
_SEARCH_EVERY = 2.0  # s; a search for another slot is costly, and one that failed will hardly succeed a step later
_SAME = 1e-12  # m/s²


class Shield:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, scenario = simulator, simulator.scenario
        self._headway = scenario.limits.headway + tracking_margin(scenario.limits, scenario.step_length)
        simulator.shielded_ways = self._ways = new_ways(simulator.world_count, simulator.slots, simulator.track)
        room = (simulator.slots, scenario.road.boundary_count, simulator.track)
        self._pads = [new_pad(*room) for _ in range(simulator.crew.size)]

    def correct(self, actions: np.ndarray) -> None:
        """Change the unsafe ones among the next step's actions, in place."""
        simulator, worlds = self._simulator, self._simulator.worlds
        traffic = Traffic(worlds.clocks, worlds.vehicles, worlds.order, worlds.passages)
        setting = (pile_of(simulator.moving), traffic, worlds.trips, self._ways, simulator.track, self._headway)
        simulator.crew.all(lambda member: _guard_worlds(*setting, self._pads[member], actions))


@threaded_kernel
def _guard_worlds(
    pile: Pile,
    traffic: Traffic,
    trips: np.ndarray,
    ways: Ways,
    track: Track,
    headway: float,
    pad: Pad,
    actions: np.ndarray,
) -> bool:
    while True:
        first, end = take_some(pile)
        if first >= end:
            return True
        for world in pile.worlds[first:end]:
            if traffic.clocks[world].phase == RUNNING:
                desk = desk_at(traffic, world, ways, pad, track)
                count = line_up(desk, traffic.clocks[world], traffic.order[world], pad.queue)
                settle(desk, pad, count, headway)
                _guard_world(desk, pad, count, headway, trips[world], actions[world])


@inlined
def _guard_world(desk: Desk, pad: Pad, count: int, headway: float, trips: np.ndarray, actions: np.ndarray) -> None:
    """The last go first: a follower that slows down makes room for its leader to."""
    for place in range(count):
        slot = pad.queue[place]
        vehicle, head = desk.vehicles[slot], desk.ways.heads[slot]
        actions[slot] = min(max(actions[slot], -1.0), 1.0)
        if head.latest_start == math.inf:
            legs = desk.track.legs[vehicle.path]
            last = exit_leg(vehicle, legs)
            head.latest_start = desk.ways.marks[slot, last].enters - legs[last].free_flow_start + PATIENCE
    for place in range(count - 1, -1, -1):
        slot = pad.queue[place]
        vehicle, action = desk.vehicles[slot], np.float64(actions[slot])
        wanted = _acceleration_of(desk, slot, action)
        vehicle.shielded = False
        if abs(wanted - desk.ways.arcs[slot, present_arc(desk, slot), ACCELERATION]) > _SAME:
            cancel_way(desk, slot)
            if not _allows(desk, pad, slot, headway, actions):
                vehicle.shielded, actions[slot] = True, _nearest_safe(desk, slot, to_action(wanted, desk.track.rules))
            book_way(desk, slot)
        trips[vehicle.trip].steps += 1
        trips[vehicle.trip].shielded_steps += vehicle.shielded


@inlined
def _acceleration_of(desk: Desk, slot: int, action: float) -> float:
    vehicle = desk.vehicles[slot]
    legs = desk.track.legs[vehicle.path]
    return trimmed_acceleration(action, vehicle.position, vehicle.speed, vehicle.leg, legs, desk.track)


@inlined
def _allows(desk: Desk, pad: Pad, slot: int, headway: float, actions: np.ndarray) -> bool:
    """If so, the vehicle's way now begins with its action: in the same slot, in another, or in another's."""
    action, head, now = np.float64(actions[slot]), desk.ways.heads[slot], desk.step * desk.track.step_length
    verdict = as_scheduled(desk, slot, Attempt(action, 0.0, desk.track.limits))
    arcs = verdict.arcs
    if verdict.blocker != NOBODY and now >= head.next_search:
        arcs = rescheduled(desk, pad, slot, action, headway, ONCE)
        if arcs == 0 and _displaces(desk, pad, slot, verdict.blocker, headway, actions):
            return True
        head.next_search = now + _SEARCH_EVERY * (arcs == 0)
    if arcs > 0:
        keep(desk, slot, arcs)
    return arcs > 0


@subroutine
def _displaces(desk: Desk, pad: Pad, slot: int, other: int, headway: float, actions: np.ndarray) -> bool:
    """Whether the action is safe once the other vehicle, with the action that it has chosen, takes another way."""
    ways = desk.ways
    cancel_way(desk, other)
    arcs = as_scheduled(desk, slot, Attempt(np.float64(actions[slot]), 0.0, desk.track.limits)).arcs
    if arcs > 0:
        old_arcs = ways.heads[slot].arcs
        copy_way(ways.arcs[slot], ways.marks[slot], pad.arcs[1], pad.marks[1], old_arcs)
        adopt(desk, slot, arcs)
        arcs = rescheduled(desk, pad, other, np.float64(actions[other]), headway, ONCE)
        cancel_way(desk, slot)
        if arcs == 0:
            copy_way(pad.arcs[1], pad.marks[1], ways.arcs[slot], ways.marks[slot], old_arcs)
            ways.heads[slot].arcs = old_arcs
    adopt(desk, other, arcs)
    return arcs > 0


@inlined
def _nearest_safe(desk: Desk, slot: int, unsafe: float) -> float:
    """Bisect between an action and that of the vehicle's way, which is safe."""
    arc = desk.ways.arcs[slot, present_arc(desk, slot)]
    safe, chosen = to_action(arc[ACCELERATION], desk.track.rules), arc[ACTION]
    trial = safe + math.copysign(RESOLUTION, unsafe - safe)  # most are at their limit already, which this shows
    while abs(unsafe - safe) > RESOLUTION * 1.001:
        trial = np.float64(np.float32(trial))
        arcs = as_scheduled(desk, slot, Attempt(trial, 0.0, desk.track.limits)).arcs
        if arcs > 0:
            keep(desk, slot, arcs)
            safe = chosen = trial
        else:
            unsafe = trial
        trial = 0.5 * (safe + unsafe)
    return chosen
