"""Arrays into dicts and back, through Python's C API, which takes a fraction of the time of a loop in Python.

An object is given to a kernel by its `id`, so the caller must hold it meanwhile. These kernels need the GIL.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types

from cav_env.sim.arrays import NOBODY
from cav_env.observations.catalogue import Version
from cav_env.sim.outputs import Outputs
from cav_env.utils.intrinsics import read_at
from cav_env.utils.jit import inlined, kernel

_OBJECT, _SIZE = types.intp, types.intp
_dict_new = types.ExternalFunction("PyDict_New", _OBJECT())
_dict_copy = types.ExternalFunction("PyDict_Copy", _OBJECT(_OBJECT))
_dict_get = types.ExternalFunction("PyDict_GetItem", _OBJECT(_OBJECT, _OBJECT))  # lends its reference
_dict_set = types.ExternalFunction("PyDict_SetItem", types.intc(_OBJECT, _OBJECT, _OBJECT))
_list_new = types.ExternalFunction("PyList_New", _OBJECT(_SIZE))
_list_get = types.ExternalFunction("PyList_GetItem", _OBJECT(_OBJECT, _SIZE))  # lends its reference
_list_set = types.ExternalFunction("PyList_SetItem", types.intc(_OBJECT, _SIZE, _OBJECT))  # takes it over
_list_size = types.ExternalFunction("PyList_Size", _SIZE(_OBJECT))
_float = types.ExternalFunction("PyFloat_FromDouble", _OBJECT(types.float64))
_int = types.ExternalFunction("PyLong_FromSsize_t", _OBJECT(_SIZE))
_hold = types.ExternalFunction("Py_IncRef", types.void(_OBJECT))
_release = types.ExternalFunction("Py_DecRef", types.void(_OBJECT))
# Where an object has its type, and an array the fields of NumPy's PyArrayObject_fields, whose layout is fixed.
_WORD = np.dtype(np.intp).itemsize
_TYPE, _DATA, _NDIM, _SHAPE, _DTYPE = (object.__basicsize__ + _WORD * word for word in (-1, 0, 1, 2, 5))
_FLOAT32 = np.dtype(np.float32)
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


def name_neighbours(dicts: list[dict], slots: np.ndarray, names: list, outputs: Outputs, version: Version) -> None:
    """In the infos of some of the first world's slots. `names` are by slot."""
    objects, layout = (id(dicts), id(_NEIGHBOUR_KEYS), id(names), id(None)), (version.rivals_start, version.rival_width)
    _name(*objects, slots, outputs.neighbours, outputs.observations, *layout)


def copy_plain_actions(actions: object, names: list[str], slots: np.ndarray, by_slot: np.ndarray) -> bool:
    """Into the first world. Returns false, and copies none, unless a dict has a finite (1,) float32 array for each."""
    return type(actions) is dict and _copy_actions(id(actions), id(names), id(np.ndarray), id(_FLOAT32), slots, by_slot)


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


@inlined
def _name_in(names: int, slot: int, none: int) -> int:
    name = _list_get(names, slot) if 0 <= slot < _list_size(names) else none
    _hold(name)
    return name


@kernel
def _name(
    dicts: int,
    keys: int,
    names: int,
    none: int,
    slots: np.ndarray,
    neighbours: np.ndarray,
    rows: np.ndarray,
    start: int,
    width: int,
) -> None:
    for index, slot in enumerate(slots):
        info, own, count = _list_get(dicts, index), neighbours[0, slot], 0
        _put(info, keys, 0, _name_in(names, own[0], none))
        for rank in range(len(own) - 1):  # by what it sees, since a rival may have left since it was heard from
            count += rows[0, slot, start + rank * width] > 0.0
        rivals = _made(_list_new(count))
        for rank in range(count):
            _list_set(rivals, rank, _name_in(names, own[1 + rank], none))
        _put(info, keys, 1, rivals)


@kernel
def _copy_actions(actions: int, names: int, array: int, float32: int, slots: np.ndarray, by_slot: np.ndarray) -> bool:
    for index in range(len(slots)):
        if not math.isfinite(_plain_number(_dict_get(actions, _list_get(names, index)), array, float32)):
            return False
    for index, slot in enumerate(slots):
        by_slot[0, slot] = _plain_number(_dict_get(actions, _list_get(names, index)), array, float32)
    return True


@inlined
def _plain_number(given: int, array: int, float32: int) -> float:
    """That in a float32 array of shape (1,); for anything else, NaN."""
    if given == 0 or read_at(given + _TYPE, np.intp) != array or read_at(given + _DTYPE, np.intp) != float32:
        return math.nan
    if read_at(given + _NDIM, np.intc) != 1 or read_at(read_at(given + _SHAPE, np.intp), np.intp) != 1:
        return math.nan
    return read_at(read_at(given + _DATA, np.intp), np.float32)
