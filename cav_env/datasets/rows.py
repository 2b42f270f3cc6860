"""Arrays that grow together, a few rows at a time."""

import numpy as np

_FIRST_BYTES = 2**28  # reserved, but not touched until rows arrive


class Rows:
    def __init__(self) -> None:
        self._columns: dict[str, np.ndarray] = {}
        self._count = self._capacity = self._row_bytes = 0

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, name: str) -> np.ndarray:
        return self._columns[name][: self._count]

    @property
    def nbytes(self) -> int:
        return self._count * self._row_bytes

    def append(self, **arrays: np.ndarray) -> None:
        if not self._columns:
            self._columns = {name: array[:0] for name, array in arrays.items()}
            self._row_bytes = sum(array.itemsize * int(np.prod(array.shape[1:])) for array in arrays.values())
        end = self._count + len(next(iter(arrays.values())))
        if end > self._capacity:
            self._grow(max(2 * end, _FIRST_BYTES // self._row_bytes))
        for name, array in arrays.items():
            self._columns[name][self._count : end] = array
        self._count = end

    def take(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {name: column.take(rows, axis=0) for name, column in self._columns.items()}

    def keep(self, kept: np.ndarray) -> None:
        """Only the rows where `kept` is true."""
        for name, column in self._columns.items():
            column[: kept.sum()] = self[name][kept]
        self._count = int(kept.sum())

    def _grow(self, capacity: int) -> None:
        for name, column in self._columns.items():
            larger = np.empty((capacity, *column.shape[1:]), column.dtype)
            larger[: self._count] = column[: self._count]
            self._columns[name] = larger
        self._capacity = capacity
