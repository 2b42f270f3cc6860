"""Timing a policy's decisions."""

import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numba.core import event

from cav_env.envs.batch import Batch
from cav_env.scoring.runner import PolicyFactory

_LOADING_KERNELS = "numba:compiler_lock"


class Stopwatch:
    """A policy factory that times another's policies, less any time that they spend loading or compiling kernels."""

    def __init__(self, factory: PolicyFactory) -> None:
        self.seconds = 0.0
        self.decisions = 0  # steps, summed over the episodes
        self._factory, self._loading = factory, event.TimingListener()

    def __enter__(self) -> Self:
        event.register(_LOADING_KERNELS, self._loading)
        return self

    def __exit__(self, *exception: object) -> None:
        event.unregister(_LOADING_KERNELS, self._loading)

    def __call__(self, env: Batch) -> Callable[[np.ndarray, dict], Any]:
        policy = self._factory(env)

        def timed(observations: np.ndarray, info: dict) -> Any:
            self.decisions += int((~info["episode_over"]).sum())
            started = self._now()
            actions = policy(observations, info)
            self.seconds += self._now() - started
            return actions

        return timed

    def _now(self) -> float:
        return time.perf_counter() - (self._loading.duration if self._loading.done else 0.0)
