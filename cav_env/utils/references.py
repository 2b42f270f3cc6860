"""A numba type for a named tuple that kernels pass on as one pointer.

numba takes a tuple of arrays apart into a hundred arguments or more for each call, and is slow to compile that.
Kernels read a reference's fields by name, as they read the tuple's. They cannot index it, unpack it or return it.
"""

import hashlib
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Group = TypeVar("Group", bound=tuple)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, kind = target, target.instance_class
        super().__init__(f"{kind.__name__}_{hashlib.sha256(f'{kind.__module__}{target}'.encode()).hexdigest()[:16]}")


def passed_by_reference(kind: type[Group]) -> type[Group]:
    """Decorate a named tuple that kernels are to get from Python as a reference."""
    typeof_impl.register(kind, lambda group, _: _Reference(types.BaseTuple.from_types([*map(_type_of, group)], kind)))
    return kind


def _type_of(field: object) -> Any:
    """A view's read-only arrays get the type of the simulator's own, or the drivers would be compiled for each."""
    kind = typeof(field)
    return kind.copy(readonly=False) if isinstance(kind, types.Array) else kind


@intrinsic
def reference_to(_: Any, group: Any) -> Any:
    """Return a reference to a named tuple that a kernel has made.

    It holds until the calling function returns, or until that comes to the same call again.
    """
    return _Reference(group)(group), lambda _, builder, __, arguments: cgutils.alloca_once_value(builder, arguments[0])


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        pointer.add_attribute("noalias")  # A tuple never changes, so no write makes LLVM read a field again.
        return pointer

    def get_return_type(self) -> Any:
        raise TypeError("a reference cannot be returned, since its tuple may lie in the function's own frame")


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, field: str) -> Any:
        return dict(zip(kind.target.fields, kind.target, strict=True)).get(field)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: _Reference, pointer: Any, field: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(field)))


@unbox(_Reference)
def _from_python(kind: _Reference, group: Any, unboxing: Any) -> NativeValue:
    fields = unboxing.unbox(kind.target, group)
    return NativeValue(cgutils.alloca_once_value(unboxing.builder, fields.value), fields.is_error, fields.cleanup)
