"""The road's states without their empty slots, which are most of them."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from cav_env.datasets.rows import Rows


@dataclasses.dataclass
class SparseStates:
    """The first three arrays have a row for each vehicle in each state."""

    rows: np.ndarray  # the state that it is in
    slots: np.ndarray
    values: np.ndarray
    queues: np.ndarray  # (states, origins)
    slot_count: np.ndarray  # a scalar

    def __len__(self) -> int:
        return len(self.queues)

    def stored(self) -> dict[str, np.ndarray]:
        return {f"sparse_state_{name}": array for name, array in vars(self).items()}

    @classmethod
    def read(cls, shard: Mapping[str, np.ndarray]) -> "SparseStates":
        return cls(*(shard[f"sparse_state_{field.name}"] for field in dataclasses.fields(cls)))

    def dense(self) -> np.ndarray:
        """As `state()` gave them."""
        width = self.values.shape[1]
        queues_start = int(self.slot_count) * width
        states = np.zeros((len(self), queues_start + self.queues.shape[1]), np.float32)
        states[self.rows[:, None], self.slots[:, None] * width + np.arange(width)] = self.values
        states[:, queues_start:] = self.queues
        return states


class HeldStates:
    """States that wait for their shard, each under a key."""

    def __init__(self) -> None:
        self._states, self._vehicles = Rows(), Rows()
        self._slot_count = self._dense_row_bytes = 0

    @property
    def keys(self) -> np.ndarray:
        return self._states["keys"]

    @property
    def dense_bytes(self) -> int:
        """What they will take once they are loaded."""
        return len(self._states) * self._dense_row_bytes

    def append(self, keys: np.ndarray, states: np.ndarray, slot_count: int, origins: int) -> None:
        self._slot_count, self._dense_row_bytes = slot_count, keys.itemsize + states.itemsize * states.shape[1]
        by_slot = states[:, :-origins].reshape(len(states), slot_count, -1)
        rows, slots = np.nonzero(by_slot[:, :, 0])  # a slot's first value is `present`
        self._vehicles.append(keys=keys[rows], slots=slots.astype(np.int32), values=by_slot[rows, slots])
        self._states.append(keys=keys, queues=states[:, -origins:])

    def take(self, keys: np.ndarray) -> SparseStates:
        """`keys` are sorted."""
        order = self.keys.argsort()
        queues = self._states["queues"][order[self.keys[order].searchsorted(keys)]]
        vehicles = self._vehicles.take(np.flatnonzero(np.isin(self._vehicles["keys"], keys)))
        rows = keys.searchsorted(vehicles["keys"]).astype(np.int32)
        return SparseStates(rows, vehicles["slots"], vehicles["values"], queues, np.array(self._slot_count))

    def keep(self, kept: np.ndarray) -> None:
        """Only the states where `kept` is true."""
        self._states.keep(kept)
        self._vehicles.keep(np.isin(self._vehicles["keys"], self.keys))
