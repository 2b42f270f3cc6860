"""Turning trajectories into actions."""

import math
from typing import NamedTuple

import numpy as np

from cav_env.planning.plans import State
from cav_env.planning.trajectories.arcs import ARC_WIDTH, arc_at, state_on
from cav_env.sim.arrays import DRIVING
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.compiling_ahead import expect
from cav_env.utils.jit import Record, inlined, threaded_kernel
from cav_env.utils.records import writable_when_unpickled

POSITION_GAIN = 1.0  # 1/s²
SPEED_GAIN = 1.75  # 1/s
_LOOK_AHEAD = 1.5  # s; about as long as a correction takes
_FIRST_ROOM = 1024  # arcs
_STRAYED = 1e-6  # m, and m/s

# Where a vehicle would be, had it taken the tracker's every action since it entered.
_SHADOW = np.dtype([("step", "i8"), ("position", "f8"), ("speed", "f8"), ("leg", "i8"), ("action", "f8")])


@writable_when_unpickled
class Trajectories(NamedTuple):
    """One for each slot, all in one array so that a kernel can follow them."""

    arcs: np.ndarray
    used: np.ndarray  # (1,): how many of those
    spans: np.ndarray  # (worlds, slots, 3): the arc that it has come to, the end of its arcs, and their start
    shadows: np.ndarray  # (worlds, slots)


@inlined
def all_arcs(trajectories: Trajectories, world: int, slot: int) -> slice:
    return slice(trajectories.spans[world, slot, 2], trajectories.spans[world, slot, 1])


@inlined
def claim_arcs(trajectories: Trajectories, world: int, slot: int, count: int) -> None:
    """The next so many become the slot's."""
    span, start = trajectories.spans[world, slot], trajectories.used[0]
    span[0], span[1], span[2], trajectories.used[0] = start, start + count, start, start + count


class Tracker:
    """With `foresight`, a vehicle that is ahead of its plan does not slow down just before a stretch at full throttle.

    It could never regain the speed there. Plans that are changed on the way swing so often that they need it.
    """

    def __init__(self, view: View, foresight: bool = False) -> None:
        self._view, self._foresight = view, foresight
        by_slot = (np.zeros((*view.shape, 3), np.int64), np.zeros(view.shape, _SHADOW))
        self.trajectories = Trajectories(np.empty((_FIRST_ROOM, ARC_WIDTH)), np.zeros(1, np.int64), *by_slot)
        expect(_follow, lambda: self._arguments(view.traffic(), np.zeros(view.shape[0], bool)))

    def enter(self, world: int, slot: int, state: State) -> None:
        step = round(state.time / self._view.scenario.step_length)
        self.trajectories.shadows[world, slot] = (step, *state[1:], 0, math.nan)

    def assign(self, world: int, slot: int, arcs: np.ndarray) -> None:
        self.make_room(len(arcs))
        claim_arcs(self.trajectories, world, slot, len(arcs))
        self.trajectories.arcs[all_arcs(self.trajectories, world, slot)] = arcs

    def make_room(self, count: int) -> bool:
        """For so many more arcs. Returns whether there was need to."""
        old, used, spans, _ = self.trajectories
        if used.item() + count <= len(old):
            return False
        lengths = (spans[..., 1] - spans[..., 2]).ravel()
        shifts, used[0] = spans[..., 2].ravel() - (lengths.cumsum() - lengths), lengths.sum()
        arcs = np.empty((2 * (used.item() + count) + _FIRST_ROOM, ARC_WIDTH))
        old.take(np.arange(used.item()) + shifts.repeat(lengths), axis=0, out=arcs[: used.item()], mode="clip")
        spans -= shifts.reshape(*spans.shape[:2], 1)
        self.trajectories = self.trajectories._replace(arcs=arcs)
        return True

    def actions(self, traffic: Traffic, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(worlds, slots), and by world whether anyone has strayed. Every driving vehicle must have a trajectory."""
        _follow(*(arguments := self._arguments(traffic, skipped)))
        return arguments[-2:]

    def _arguments(self, traffic: Traffic, skipped: np.ndarray) -> tuple:
        actions, straying = np.zeros(self._view.shape, np.float32), np.zeros(len(skipped), bool)
        return traffic, skipped, self.trajectories, self._view.track, self._foresight, actions, straying


@threaded_kernel
def _follow(
    traffic: Traffic,
    skipped: np.ndarray,
    trajectories: Trajectories,
    track: Track,
    foresight: bool,
    actions: np.ndarray,
    straying: np.ndarray,
) -> None:
    arcs, _, spans, shadows = trajectories
    for world in range(len(traffic.clocks)):
        step = traffic.clocks[world].step
        for rank in range(0 if skipped[world] else traffic.clocks[world].shown):
            slot = traffic.order[world, rank]
            vehicle, span, shadow = traffic.vehicles[world, slot], spans[world, slot], shadows[world, slot]
            if vehicle.status == DRIVING:
                _catch_up(shadow, step, track.legs[vehicle.first_leg :], arcs, span, track, foresight)
                if max(abs(shadow.position - vehicle.position), abs(shadow.speed - vehicle.speed)) < _STRAYED:
                    actions[world, slot] = shadow.action
                else:
                    actions[world, slot] = tracking_action(
                        arcs, span, step, vehicle.position, vehicle.speed, track, foresight
                    )
                    straying[world] = True


@inlined
def _catch_up(
    shadow: Record, step: int, legs: np.ndarray, arcs: np.ndarray, span: np.ndarray, track: Track, foresight: bool
) -> None:
    duration = track.step_length
    if math.isnan(shadow.action):
        shadow.action = tracking_action(arcs, span, shadow.step, shadow.position, shadow.speed, track, foresight)
    while shadow.step < step:
        gain = duration * trimmed_acceleration(shadow.action, shadow.position, shadow.speed, shadow.leg, legs, track)
        shadow.position += duration * (shadow.speed + 0.5 * gain)
        shadow.step, shadow.speed = shadow.step + 1, max(shadow.speed + gain, 0.0)
        while legs[shadow.leg].end <= shadow.position:
            shadow.leg += 1
        shadow.action = tracking_action(arcs, span, shadow.step, shadow.position, shadow.speed, track, foresight)


@inlined
def tracking_action(
    arcs: np.ndarray, span: np.ndarray, step: int, position: float, speed: float, track: Track, foresight: bool
) -> float:
    """The plan's mean acceleration over the step, plus a correction for drift."""
    now = step * track.step_length
    span[0], then = arc_at(arcs, span[0], span[1], now), now + track.step_length
    planned_position, planned_speed, _ = state_on(arcs, span[0], now)
    _, next_speed, _ = state_on(arcs, arc_at(arcs, span[0], span[1], then), then)
    behind = planned_position - position
    if foresight and behind < 0.0:
        spare = (
            1.0
            - state_on(arcs, arc_at(arcs, span[0], span[1], then + _LOOK_AHEAD), then + _LOOK_AHEAD)[2]
            / track.rules.push
        )
        behind *= min(max(spare, 0.0), 1.0)
    drift = POSITION_GAIN * behind + SPEED_GAIN * (planned_speed - speed)
    return np.float64(np.float32(to_action((next_speed - planned_speed) / track.step_length + drift, track.rules)))
