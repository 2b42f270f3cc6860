"""Compiling the functions that only kernels call, in a fraction of numba's own time.

numba optimises each of them and turns it into machine code, and then does both again within each caller, level by
level. Only the kernel's copy ever runs.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import TupleModel


class _ForLinkingOnly(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba goes on to write to the function's environment, so that alone must be in memory."""
        environments = (str(each) for each in self._final_module.global_variables if "NumbaEnv" in each.name)
        self._codegen._add_module(binding.parse_assembly("\n".join(environments)))
        self._finalized = True


class HelperCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing_context, target_context, _ForLinkingOnly(target_context.codegen(), "helper"), *rest)


class _PassedWhole(TupleModel):
    """numba passes a tuple of arrays as a hundred arguments, which each call takes apart and each callee joins."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def _model_of(manager: Any, kind: Any) -> TupleModel:
    """Other people's tuples keep numba's way, with which their cached functions were compiled."""
    return (_PassedWhole if kind.instance_class.__module__.startswith("cav_env.") else TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _model_of)
