"""Short LLVM code for what kernels do most: passing tuples, indexing, counting, `min` and `max`.

numba's own serves every case, and leaves LLVM to strip it down again, which is slow and does not always succeed.
"""

import functools
import operator
from collections import Counter
from typing import Any

from llvmlite.ir import Argument
from numba import types
from numba.core import cgutils, ir
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.core.registry import cpu_target
from numba.cpython.builtins import do_minmax
from numba.np.arrayobj import load_item, store_item

_EXTREMES = {min: operator.lt, max: operator.gt}


class _ByReference(TupleModel):
    """One pointer, in place of the hundred arguments that numba takes a tuple of arrays apart into for each call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type().as_pointer()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return getattr(value, "home", None) or cgutils.alloca_once_value(builder, value)

    def from_argument(self, builder: Any, home: Argument) -> Any:
        home.add_attribute("noalias")
        home.attributes.align = 8
        home.attributes.dereferenceable = cpu_target.target_context.get_abi_sizeof(self.get_value_type())
        return _load_from_home(builder, home)


def _load_from_home(builder: Any, home: Any) -> Any:
    """A tuple never changes, so its fields and its callees can go on using the memory that it came from."""
    value = builder.load(home)
    value.home = home
    return value


def _model_of(manager: Any, kind: Any) -> TupleModel:
    """Other people's tuples keep numba's way, with which their cached functions were compiled."""
    return (_ByReference if kind.instance_class.__module__.startswith("cav_env.") else TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _model_of)


def _parts(index: Any) -> tuple:
    return tuple(index) if isinstance(index, types.BaseTuple) else (index,)


class LeanLower(Lower):
    """For functions that count no references. Its blocks must be in topological order."""

    def _find_singly_assigned_variable(self) -> None:
        """Those need no memory. numba spares it only those that stay within one block."""
        targets = Counter(each.target.name for block in self.blocks.values() for each in block.find_insts(ir.Assign))
        self._singly_assigned_vars = {name for name, count in targets.items() if count == 1}
        self._blk_local_varmap: dict[str, Any] = {}

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op in ("iternext", "getattr"):
            kind = self.typeof(expression.value.name)
            if isinstance(kind, types.RangeIteratorType):
                return self._next_of_range(expression.value)
            if isinstance(kind, types.NamedTuple) and hasattr(whole := self.loadvar(expression.value.name), "home"):
                place = kind.fields.index(expression.attr)
                field = _load_from_home(self.builder, cgutils.gep_inbounds(self.builder, whole.home, 0, place))
                return self.context.cast(self.builder, field, kind[place], result)
        return super().lower_expr(result, expression)

    def lower_call(self, result: Any, call: Any) -> Any:
        function = getattr(self.typeof(call.func.name), "typing_key", None)
        if function not in (min, max) or len(call.args) < 2:
            return super().lower_call(result, call)
        kinds = [types.unliteral(self.typeof(each.name)) for each in call.args]
        values = [self._cast_var(each, kind) for each, kind in zip(call.args, kinds, strict=True)]
        found = do_minmax(self.context, self.builder, kinds, values, _EXTREMES[function])
        return self.context.cast(self.builder, found, self.fndesc.calltypes[call].return_type, result)

    def lower_getitem(self, result: Any, expression: Any, array: ir.Var, index: ir.Var, signature: Any) -> Any:
        if not self._is_plain(array, index):
            return super().lower_getitem(result, expression, array, index, signature)
        address, kind = self._address(array, index), signature.return_type
        if isinstance(kind, types.Array):
            found = self._view(array, kind, address)
        else:
            found = load_item(self.context, self.builder, self.typeof(array.name), address)
        return self.context.cast(self.builder, found, kind, result)

    def lower_setitem(self, array: ir.Var, index: ir.Var, value: ir.Var, signature: Any) -> Any:
        kind = self.typeof(array.name)
        if not self._is_plain(array, index) or len(_parts(self.typeof(index.name))) < kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        item = self.context.cast(self.builder, self._cast_var(value, signature.args[2]), signature.args[2], kind.dtype)
        return store_item(self.context, self.builder, kind, item, self._address(array, index))

    def _is_plain(self, array: ir.Var, index: ir.Var) -> bool:
        kind, parts = self.typeof(array.name), _parts(self.typeof(index.name))
        are_integers = all(isinstance(each, types.Integer) for each in parts)
        return type(kind) is types.Array and kind.layout == "C" and are_integers and not self.context.enable_boundscheck

    def _address(self, array: ir.Var, index: ir.Var) -> Any:
        builder, kind, given = self.builder, self.typeof(index.name), self.loadvar(index.name)
        places = cgutils.unpack_tuple(builder, given) if isinstance(kind, types.BaseTuple) else [given]
        offset = cgutils.intp_t(0)
        for axis, length in enumerate(cgutils.unpack_tuple(builder, self._field(array, "shape"))):
            offset = builder.mul(offset, length) if axis else offset
            if axis < len(places):
                place = self.context.cast(builder, places[axis], _parts(kind)[axis], types.intp)
                if _parts(kind)[axis].signed:
                    place = builder.select(cgutils.is_neg_int(builder, place), builder.add(place, length), place)
                offset = builder.add(offset, place) if axis else place
        return builder.gep(self._field(array, "data"), [offset])

    def _view(self, array: ir.Var, kind: Any, address: Any) -> Any:
        """The last axes of an array, from an address on."""
        builder = self.builder
        shape, strides = (
            cgutils.unpack_tuple(builder, self._field(array, each))[-kind.ndim :] for each in ("shape", "strides")
        )
        fields = {name: self._field(array, name) for name in ("meminfo", "parent")}
        fields |= {
            "nitems": functools.reduce(builder.mul, shape),
            "itemsize": self._field(array, "itemsize"),
            "data": address,
        }
        return cgutils.make_anonymous_struct(
            builder, [*fields.values(), cgutils.pack_array(builder, shape), cgutils.pack_array(builder, strides)]
        )

    def _next_of_range(self, iterator: ir.Var) -> Any:
        """It counts on past the end, so that there is no branch but the loop's own."""
        builder = self.builder
        at, left, step = (self._field(iterator, name) for name in ("iter", "count", "step"))
        value, count = builder.load(at), builder.load(left)
        builder.store(builder.add(value, step), at)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        return cgutils.make_anonymous_struct(builder, (value, builder.icmp_signed(">", count, count.type(0))))

    def _field(self, variable: ir.Var, name: str) -> Any:
        model = self.context.data_model_manager[self.typeof(variable.name)]
        return model.get(self.builder, self.loadvar(variable.name), name)
