"""Turning trajectories into actions."""

import numpy as np

from cav_env.planning.trajectory import ARC_WIDTH, arc_at, state_on
from cav_env.sim.arrays import DRIVING
from cav_env.sim.motion import to_action
from cav_env.sim.view import Traffic, View
from cav_env.world.jit import allocating_kernel, kernel
from cav_env.world.rules import Rules

POSITION_GAIN = 1.0  # 1/s²
SPEED_GAIN = 1.75  # 1/s
_FIRST_ROOM = 1024  # arcs


class Tracker:
    """Holds a trajectory for each slot, all in one array so that a kernel can follow them."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._arcs = np.empty((_FIRST_ROOM, ARC_WIDTH))
        self._used = 0
        self._spans = np.zeros((*view.shape, 2), np.int64)  # each slot's arcs that still lie ahead

    def assign(self, world: int, slot: int, arcs: np.ndarray) -> None:
        if self._used + len(arcs) > len(self._arcs):
            self._arcs, self._used = _compacted(self._arcs, self._spans, len(arcs))
        start, self._used = self._used, self._used + len(arcs)
        self._arcs[start : self._used] = arcs
        self._spans[world, slot] = start, self._used

    def actions(self, traffic: Traffic) -> np.ndarray:
        """(worlds, slots). Every driving vehicle must have a trajectory."""
        actions, scenario = np.zeros(self._view.shape, np.float32), self._view.scenario
        _follow(traffic, self._arcs, self._spans, scenario.step_length, self._view.rules, actions)
        return actions


@kernel
def _follow(
    traffic: Traffic, arcs: np.ndarray, spans: np.ndarray, step_length: float, rules: Rules, actions: np.ndarray
) -> None:
    """The plan's mean acceleration over the step, plus a correction for drift."""
    for world in range(len(traffic.clocks)):
        now = traffic.clocks[world].step * step_length
        for rank in range(traffic.clocks[world].shown):
            slot = traffic.order[world, rank]
            vehicle, span = traffic.vehicles[world, slot], spans[world, slot]
            if vehicle.status == DRIVING:
                span[0] = arc_at(arcs, span[0], span[1], now)
                position, speed, _ = state_on(arcs, span[0], now)
                _, next_speed, _ = state_on(arcs, arc_at(arcs, span[0], span[1], now + step_length), now + step_length)
                drift = POSITION_GAIN * (position - vehicle.position) + SPEED_GAIN * (speed - vehicle.speed)
                actions[world, slot] = to_action((next_speed - speed) / step_length + drift, rules)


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
