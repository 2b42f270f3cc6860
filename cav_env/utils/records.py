"""Named types for the elements of structured arrays, so that mypy checks the fields that kernels read and write."""

import copy
import math
import mmap
import typing
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, TypeVar, overload

import numpy as np

# A field that is annotated `float`, `int` or `bool` is stored as float64, int64 or bool. These store it otherwise.
Float32 = Annotated[float, np.float32]
Int8 = Annotated[int, np.int8]
Int16 = Annotated[int, np.int16]
Int32 = Annotated[int, np.int32]
UInt32 = Annotated[int, np.uint32]  # An unsigned index spares numba its test for a negative one.

_CACHE_LINES = 256  # This is in bytes, and allows for the neighbouring lines that the processor also fetches.
_SPARSE_BYTES = 2**16  # A world with this much has far more slots than it usually has vehicles.

Element = TypeVar("Element")
Held = TypeVar("Held", covariant=True)
Inner = TypeVar("Inner")


class Record:
    """A subclass declares the fields of a structured array's elements, and gets the matching `dtype`.

    It is never instantiated. Kernels read and write an element's fields as attributes, and NumPy code takes a whole
    column by the field's name, as in `vehicles["speed"]`.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = typing.get_type_hints(cls, include_extras=True)
        fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints.items() if name != "dtype"]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...]) -> Any:
        """Return an array of such records, with every field zero."""
        return np.zeros(shape, cls.dtype)

    if TYPE_CHECKING:  # Outside kernels, NumPy gives an element's fields only by name.

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: object) -> None: ...


if TYPE_CHECKING:

    class Array(np.ndarray[Any, Any], Generic[Held]):
        """A NumPy array whose elements mypy knows. `Array[Array[Vehicle]]` has two axes."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: int | np.integer) -> Held: ...
        @overload
        def __getitem__(self, key: slice) -> "Array[Held]": ...
        @overload
        def __getitem__(self, key: tuple[int, slice]) -> Held: ...
        @overload
        def __getitem__(self: "Array[Array[Inner]]", key: tuple[int, int]) -> Inner: ...
        @overload
        def __getitem__(self, key: str | list[str] | np.ndarray | tuple[Any, ...]) -> Any: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __iter__(self) -> Iterator[Held]: ...  # type: ignore[override]

else:
    Array = np.ndarray


def zeros(shape: int | tuple[int, ...], dtype: type | np.dtype = np.float64) -> Any:
    """Return `np.zeros`, in a form that mypy accepts as an `Array` of numbers."""
    return np.zeros(shape, dtype)


def sparse_zeros(shape: tuple[int, ...], dtype: type | np.dtype) -> Any:
    """Return zeros by world, of which only the start of each world's part may ever be used.

    NumPy asks for huge pages, each of which would take memory for many worlds' unused slots. Small ones do not.
    """
    world_bytes = math.prod(shape[1:]) * np.dtype(dtype).itemsize
    if world_bytes < _SPARSE_BYTES or not shape[0]:
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, shape[0] * world_bytes, access=mmap.ACCESS_COPY), dtype).reshape(shape)


def thread_private(size: int, dtype: type | np.dtype) -> Any:
    """Return zeros that share no cache line with another array, since threads that write to one line slow down."""
    padding = -(-_CACHE_LINES // np.dtype(dtype).itemsize)
    return sparse_zeros((1, size + 2 * padding), dtype)[0, padding:-padding]


def read_only(array: Element) -> Element:
    """Return a view of an array through which it cannot be changed."""
    view = typing.cast(Any, array).view()
    view.flags.writeable = False
    return view


def writable_when_unpickled(kind: type[Element]) -> type[Element]:
    """Decorate a named tuple whose arrays kernels write to.

    joblib and Ray hand read-only memory to the process that unpickles, and a kernel would write to it unchecked.
    """
    typing.cast(Any, kind).__reduce__ = lambda group: (_writable, (kind, *group))
    typing.cast(Any, kind).__deepcopy__ = lambda group, memo: kind(*(_copied(each, memo) for each in group))
    return kind


def _copied(value: object, memo: dict[int, object]) -> object:
    """Return a deep copy. NumPy copies records field by field, which is several times slower than as bytes."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.flags.c_contiguous and id(value) not in memo:
        memo[id(value)] = value.view(np.uint8).copy().view(value.dtype)
    return copy.deepcopy(value, memo)


def _writable(group: Callable[..., tuple], *fields: object) -> tuple:
    return group(*(np.require(each, requirements="W") if isinstance(each, np.ndarray) else each for each in fields))


class WritableWhenUnpickled:
    """This base class does the same for an object, for the arrays among its attributes."""

    def __setstate__(self, state: dict) -> None:
        copies = {
            name: np.require(each, requirements="W") for name, each in state.items() if isinstance(each, np.ndarray)
        }
        vars(self).update(state, **copies)
