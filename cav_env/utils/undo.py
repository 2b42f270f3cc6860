"""Taking back the changes that a failed piece of work has made to some objects."""

import contextlib
import copy
from collections.abc import Iterable, Iterator

import numpy as np


@contextlib.contextmanager
def undone_on_error(objects: Iterable[object], arrays: Iterable[np.ndarray]) -> Iterator[None]:
    """If the body raises, restore the objects' attributes, the lists among those, and the contents of the arrays."""
    attributes = [(each, {name: _kept(value) for name, value in vars(each).items()}) for each in objects]
    contents = [(array, array.tobytes()) for array in arrays]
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
