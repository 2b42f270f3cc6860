"""Turning trajectories into actions."""

import math

import numpy as np

from cav_env.planning.plans import State
from cav_env.planning.trajectories.arcs import ARC_WIDTH, arc_at, state_on
from cav_env.sim.arrays import DRIVING
from cav_env.sim.motion import to_action, trimmed_acceleration
from cav_env.sim.track import Track
from cav_env.sim.traffic import Traffic
from cav_env.sim.view import View
from cav_env.utils.jit import Record, allocating_kernel, inlined, threaded_kernel

POSITION_GAIN = 1.0  # 1/s²
SPEED_GAIN = 1.75  # 1/s
_LOOK_AHEAD = 1.5  # s; about as long as a correction takes
_FIRST_ROOM = 1024  # arcs
_STRAYED = 1e-6  # m, and m/s

# Where a vehicle would be, had it taken the tracker's every action since it entered.
_SHADOW = np.dtype([("step", "i8"), ("position", "f8"), ("speed", "f8"), ("leg", "i8"), ("action", "f8")])


class Tracker:
    """Holds a trajectory for each slot, all in one array so that a kernel can follow them.

    With `foresight`, a vehicle that is ahead of its plan does not slow down just before a stretch at full throttle, in
    which it could never regain the speed. Plans that are changed on the way swing so often that they need it.
    """

    def __init__(self, view: View, foresight: bool = False) -> None:
        self._view, self._foresight = view, foresight
        self._arcs = np.empty((_FIRST_ROOM, ARC_WIDTH))
        self._used = 0
        self._spans = np.zeros((*view.shape, 2), np.int64)  # each slot's arcs that still lie ahead
        self._shadows = np.zeros(view.shape, _SHADOW)

    def enter(self, world: int, slot: int, state: State) -> None:
        self._shadows[world, slot] = (round(state.time / self._view.scenario.step_length), *state[1:], 0, math.nan)

    def assign(self, world: int, slot: int, arcs: np.ndarray) -> None:
        if self._used + len(arcs) > len(self._arcs):
            self._arcs, self._used = _compacted(self._arcs, self._spans, len(arcs))
        start, self._used = self._used, self._used + len(arcs)
        self._arcs[start : self._used] = arcs
        self._spans[world, slot] = start, self._used

    def actions(self, traffic: Traffic, skipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(worlds, slots), and by world whether anyone has strayed. Every driving vehicle must have a trajectory."""
        actions, straying = np.zeros(self._view.shape, np.float32), np.zeros(len(skipped), bool)
        _follow(
            traffic,
            skipped,
            self._arcs,
            self._spans,
            self._shadows,
            self._view.track,
            self._foresight,
            actions,
            straying,
        )
        return actions, straying


@threaded_kernel
def _follow(
    traffic: Traffic,
    skipped: np.ndarray,
    arcs: np.ndarray,
    spans: np.ndarray,
    shadows: np.ndarray,
    track: Track,
    foresight: bool,
    actions: np.ndarray,
    straying: np.ndarray,
) -> None:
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


@allocating_kernel
def _compacted(arcs: np.ndarray, spans: np.ndarray, extra: int) -> tuple[np.ndarray, int]:
    """The arcs that still lie ahead, with room to spare, and how many they are. Updates `spans`."""
    needed = extra
    for world in range(spans.shape[0]):
        for slot in range(spans.shape[1]):
            needed += spans[world, slot, 1] - spans[world, slot, 0]
    kept, used = np.empty((needed + needed // 3 + _FIRST_ROOM, ARC_WIDTH)), 0
    for world in range(spans.shape[0]):
        for slot in range(spans.shape[1]):
            span = spans[world, slot]
            start = used
            for arc in range(span[0], span[1]):
                for column in range(ARC_WIDTH):
                    kept[used, column] = arcs[arc, column]
                used += 1
            span[0], span[1] = start, used
    return kept, used
