"""What kernels need of the processor, and numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_CACHE_LINE = 64  # bytes


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counters = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(counters.data, [arguments[1]])


@intrinsic
def fetch_and_add(_: Any, counters: Any, index: Any, amount: Any) -> Any:
    """Add to an element of a contiguous int64 array, and return what it was before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, signature, arguments), arguments[2], "monotonic")

    return types.int64(counters, types.intp, types.int64), generate


@intrinsic
def fetch(_: Any, counters: Any, index: Any) -> Any:
    """Read an element anew: the compiler would lift a plain read out of a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "monotonic", 8)

    return types.int64(counters, types.intp), generate


@intrinsic
def store_all(_: Any, array: Any, start: Any, values: Any) -> Any:
    """Write a tuple of any numbers into a contiguous array. numba would choose among them anew for each index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        for index, (value, kind) in enumerate(zip(cgutils.unpack_tuple(builder, arguments[2]), values, strict=True)):
            builder.store(context.cast(builder, value, kind, array.dtype), cgutils.gep(builder, first, index))

    return types.void(array, types.intp, values), generate


@intrinsic(prefer_literal=True)
def prefetch(_: Any, array: Any, portion: Any, lines: Any) -> Any:
    """Have one portion of a contiguous array brought into the cache, without waiting. It may lie past the end.

    `lines` of the cache make a portion, and are a constant.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = builder.bitcast(context.make_array(array)(context, builder, arguments[0]).data, cgutils.voidptr_t)
        start = builder.gep(data, [builder.mul(arguments[1], cgutils.intp_t(lines.literal_value * _CACHE_LINE))])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        read_data_into_level_two = [*map(cgutils.int32_t, (0, 2, 1))]
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(lines.literal_value):
            builder.call(
                function, [builder.gep(start, [cgutils.intp_t(line * _CACHE_LINE)]), *read_data_into_level_two]
            )

    return types.void(array, types.intp, lines), generate
