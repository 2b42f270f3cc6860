"""Reusing the large arrays that a step returns, once the caller has let go of them.

Most slots are empty, so zeroing a new array for every step can cost more than the step itself.
"""

import weakref
from typing import Any

import numpy as np

from cav_env.utils.jit import inlined
from cav_env.utils.records import sparse_zeros

_KEPT = 3


class _Block:
    def __init__(self, shape: tuple[int, ...], dtype: type) -> None:
        self._memory: np.ndarray = sparse_zeros(shape, dtype)
        self._loan: weakref.ref | None = None
        self.written = np.zeros(shape[0], np.int64)

    def is_free(self) -> bool:
        return self._loan is None or self._loan() is None

    def lend(self) -> np.ndarray:
        # NumPy makes this the base of every view, because its own base is no array. So it lives while any view does.
        loan = np.asarray(self._memory.data)
        self._loan = weakref.ref(loan)
        return loan


class BufferPool:
    """Lends out arrays of (worlds, slots, columns)."""

    def __init__(self, shape: tuple[int, ...], dtype: type) -> None:
        self._shape, self._dtype = shape, dtype
        self._blocks: list[_Block] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return BufferPool, (self._shape, self._dtype)

    def lend(self) -> tuple[Any, Any]:
        """An array that nobody holds, and for each world how many of its slots `wipe` must zero."""
        for block in self._blocks:
            if block.is_free():
                break
        else:
            block = _Block(self._shape, self._dtype)
            self._blocks = [*self._blocks[1 - _KEPT :], block]
        return block.lend(), block.written


@inlined
def wipe(rows: np.ndarray, written: int) -> None:
    """Zero one world's part of a lent array. If its last holder changed it in place, that shows in the last slot."""
    touched = False
    for column in range(rows.shape[1]):
        touched |= rows[-1, column] != 0.0
    values = rows.flat
    for index in range(rows.size if touched else written * rows.shape[1]):
        values[index] = 0.0
