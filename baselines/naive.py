"""Policies that ignore the traffic."""

import numpy as np

from cav_env.control.controller import Controller
from cav_env.sim.arrays import are_agents
from cav_env.sim.view import View
from cav_env.utils.seeding import Stream, Uniforms


class FullThrottle(Controller):
    reads_traffic = False

    def __init__(self, view: View) -> None:
        self._shape = view.shape

    def __call__(self) -> np.ndarray:
        return np.ones(self._shape, np.float32)


class Random(Controller):
    """Uniform actions that depend on the episode's name and the step, not on the batch or on how often it is asked."""

    reads_traffic = False

    def __init__(self, view: View) -> None:
        self._view = view
        self._streams: dict[int, tuple[int, Uniforms]] = {}
        self._drawn_at: dict[int, tuple[int, int]] = {}
        self._actions = np.zeros(view.shape, np.float32)

    def __call__(self) -> np.ndarray:
        clocks, vehicles, *_ = self._view.traffic()
        acting = are_agents(vehicles)
        for world, moment in enumerate(clocks[["episode_count", "cycles"]].tolist()):
            if not acting[world].any():
                continue
            if world not in self._streams or self._streams[world][0] != moment[0]:
                self._streams[world] = moment[0], Uniforms(self._view.episode(world), Stream.POLICY)
            if self._drawn_at.get(world) != moment:
                self._drawn_at[world] = moment
                slots = np.flatnonzero(acting[world])
                self._actions[world, slots] = 2.0 * self._streams[world][1].draw(len(slots)) - 1.0
        return self._actions * acting
