"""Taking back the changes that a failed piece of work has made to some objects."""

import contextlib
import copy
from collections.abc import Iterator, Sequence

import numpy as np


@contextlib.contextmanager
def undone_on_error(state: Sequence[object]) -> Iterator[None]:
    """If the body raises, restore the arrays' contents, and the other objects' attributes and the lists among those."""
    contents = [(each, each.tobytes()) for each in state if isinstance(each, np.ndarray)]
    objects = (each for each in state if not isinstance(each, np.ndarray))
    attributes = [(each, {name: _kept(value) for name, value in vars(each).items()}) for each in objects]
    try:
        yield
    except Exception:
        for each, kept in attributes:
            vars(each).clear()
            vars(each).update(kept)
        for array, content in contents:
            array[...] = np.frombuffer(content, array.dtype).reshape(array.shape)
        raise


def _kept(value: object) -> object:
    return copy.copy(value) if isinstance(value, list) else value
