"""An observer runs a built-in observation over the worlds of a simulator."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from cav_env.observations.by_messages import message_kernel
from cav_env.observations.direct import Parts, direct_kernel, sensors_of
from cav_env.observations.features import Appended, Observation, Observed, RowWriter
from cav_env.observations.next_light import observe_lights
from cav_env.observations.room_beyond import Columns, RoomObserver
from cav_env.observations.workspace import new_workspace
from cav_env.sim.view import View
from cav_env.utils.buffer_pool import BufferPool
from cav_env.utils.threads import ThreadPool, WorkQueue, work_queue


class Observer:
    def __init__(self, view: View, observation: Observation, threads: ThreadPool) -> None:
        self._view, self._observation, self._threads = view, observation, threads

    def __reduce__(self) -> tuple[Any, ...]:
        return Observer, (self._view, self._observation, self._threads)  # The writers hold only working space.

    @functools.cached_property
    def _writers(self) -> list[RowWriter]:
        return [self._observation.writer(self._view) for _ in range(self._threads.size)]

    @functools.cached_property
    def _room(self) -> RoomObserver | None:
        if (names := self._observation.gate_features) is None or self._view.track.keeps_schedules:
            return None
        room, margin = map(self._observation.feature_names.index, names)
        return RoomObserver(self._view, Columns(room, margin, self._observation.features[margin].reach))

    def observe(self, worlds: np.ndarray, observed: Observed) -> None:
        """Write what the agents of these worlds see now. The other worlds' parts of the arrays stay as they are."""
        queue, writers = work_queue(worlds), self._writers
        self._threads.all(lambda thread: writers[thread](queue, observed))
        if self._room is not None:
            self._room.observe(worlds, observed.rows)
        if (start := self._observation.lights_start) is not None:
            observe_lights(self._view, worlds, observed.rows, start)


class ObservedPool:
    """This lends out the arrays that observers fill, for a batch of (worlds, slots), with room for what is appended."""

    def __init__(self, shape: tuple[int, int], observation: Observation, appended: Appended) -> None:
        self._rows = BufferPool((*shape, len(observation.features_with(appended))), np.float32)
        self._neighbours_shape = (*shape, 1 + observation.rivals)

    def lend(self) -> Observed:
        neighbours: Any = np.empty(self._neighbours_shape, np.int32)
        rows, written = self._rows.lend()
        return Observed(rows, written, neighbours)


def writer_of(parts: Parts) -> Callable[[View], RowWriter]:
    """Return the `writer` of an observation that ranks its rivals by their arrival times."""
    observe_directly, observe_by_messages = direct_kernel(parts), message_kernel(parts)

    def writer(view: View) -> RowWriter:
        sensors, space, log = sensors_of(view), new_workspace(view), view.messages()

        def write(queue: WorkQueue, observed: Observed) -> bool:
            if log.channel.is_imperfect:
                return observe_by_messages(queue, sensors, view.lights.states, log, space, observed)
            return observe_directly(queue, sensors, view.lights.states, space, observed)

        return write

    return writer
