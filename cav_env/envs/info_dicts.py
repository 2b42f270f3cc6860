"""The infos in dicts, built through Python's C API, which takes half the time of a loop in Python.

An object is given to a kernel by its `id`, so the caller must hold it meanwhile.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types

from cav_env.sim.arrays import NOBODY
from cav_env.sim.observing.versions import Version
from cav_env.utils.jit import inlined, kernel

_OBJECT, _SIZE = types.intp, types.intp
_dict_new = types.ExternalFunction("PyDict_New", _OBJECT())
_dict_copy = types.ExternalFunction("PyDict_Copy", _OBJECT(_OBJECT))
_dict_set = types.ExternalFunction("PyDict_SetItem", types.intc(_OBJECT, _OBJECT, _OBJECT))
_list_new = types.ExternalFunction("PyList_New", _OBJECT(_SIZE))
_list_get = types.ExternalFunction("PyList_GetItem", _OBJECT(_OBJECT, _SIZE))  # lends its reference
_list_set = types.ExternalFunction("PyList_SetItem", types.intc(_OBJECT, _SIZE, _OBJECT))  # takes it over
_item = types.ExternalFunction("PySequence_GetItem", _OBJECT(_OBJECT, _SIZE))
_float = types.ExternalFunction("PyFloat_FromDouble", _OBJECT(types.float64))
_int = types.ExternalFunction("PyLong_FromSsize_t", _OBJECT(_SIZE))
_release = types.ExternalFunction("Py_DecRef", types.void(_OBJECT))
_NEIGHBOUR_KEYS = ["leader", "rivals"]
_NO_LABELS = np.zeros((0, 0), np.intp)


class InfoDicts:
    """`names` are those of the infos' columns, and then those of the labels, which are whole numbers."""

    def __init__(self, names: Sequence[str]) -> None:
        self._keys, self._blank = list(names), dict.fromkeys(names, 0.0)

    def __call__(self, infos: np.ndarray, places: np.ndarray, labels: np.ndarray = _NO_LABELS) -> list[dict[str, Any]]:
        """A dict for each of some places among all worlds' slots; for NOBODY, an empty one."""
        dicts: list[Any] = [None] * len(places)
        _fill(id(dicts), id(self._keys), id(self._blank), infos, places, labels)
        return dicts


def name_neighbours(
    dicts: list[dict],
    slots: np.ndarray,
    names: list[str | None],
    neighbours: np.ndarray,
    rows: np.ndarray,
    version: Version,
) -> None:
    """For the first world. `names` has one for each slot, and then None for NOBODY."""
    _name(id(dicts), id(_NEIGHBOUR_KEYS), id(names), slots, neighbours, rows, version.rivals_start, version.rival_width)


@inlined
def _made(new: int) -> int:
    if new == 0:
        raise MemoryError
    return new


@inlined
def _put(info: int, keys: int, index: int, new: int) -> None:
    _dict_set(info, _list_get(keys, index), _made(new))
    _release(new)


@kernel
def _fill(dicts: int, keys: int, blank: int, infos: np.ndarray, places: np.ndarray, labels: np.ndarray) -> None:
    _, slots, columns = infos.shape
    for index, place in enumerate(places):
        info = _made(_dict_new() if place == NOBODY else _dict_copy(blank))
        _list_set(dicts, index, info)
        if place != NOBODY:
            for column, value in enumerate(infos[place // slots, place % slots]):
                if value != 0.0 or math.copysign(1.0, value) < 0.0:
                    _put(info, keys, column, _float(value))
            for label in range(labels.shape[1]):
                _put(info, keys, columns + label, _int(labels[index, label]))


@kernel
def _name(
    dicts: int,
    keys: int,
    names: int,
    slots: np.ndarray,
    neighbours: np.ndarray,
    rows: np.ndarray,
    start: int,
    width: int,
) -> None:
    for index, slot in enumerate(slots):
        info, own, count = _list_get(dicts, index), neighbours[0, slot], 0
        _put(info, keys, 0, _item(names, own[0]))
        for rank in range(len(own) - 1):  # by what it sees, since a rival may have left since it was heard from
            count += rows[0, slot, start + rank * width] > 0.0
        rivals = _made(_list_new(count))
        for rank in range(count):
            _list_set(rivals, rank, _item(names, own[1 + rank]))
        _put(info, keys, 1, rivals)
