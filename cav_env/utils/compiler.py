"""numba's compiler, cut down to what kernels need that allocate nothing. Those that do take its usual way."""

import contextlib
from collections.abc import Iterator
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.errors import TypingError
from numba.core.ir_utils import rename_labels

from cav_env.utils.lowering import LeanLower


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(typed_passes.BaseNativeLowering):
    _name = "cav_env_lowering"
    lowering_class = LeanLower

    def run_pass(self, state: Any) -> bool:
        state.func_ir.blocks = rename_labels(state.func_ir.blocks)  # into topological order
        return super().run_pass(state)


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    typed_passes.AnnotateTypes,
    _LeanLowering,
    typed_passes.NoPythonBackend,
)


class _Passes(PassManager):
    """Only runs them. numba's describes, checks and analyses the whole function again after each."""

    def _runPass(self, index: int, each: Any, state: Any) -> None:
        each.analysis = self._analysis
        each.run_pass(state)


class _OptimisedOnce(JITCodeLibrary):
    """With SLP vectorisation, which gains 5%. numba omits that, and optimises thrice to be rid of reference counts."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(slp_vectorize=True)
        passes.run(self._final_module, builder)


class _ForLinkingOnly(_OptimisedOnce):
    """Stays LLVM code until a kernel links it. numba would optimise and assemble it again within each caller."""

    _shared_module: Any

    def finalize(self) -> None:
        """numba goes on to write to the function's environment, so that alone must be in memory."""
        environments = (str(each) for each in self._final_module.global_variables if "NumbaEnv" in each.name)
        self._codegen._add_module(binding.parse_assembly("\n".join(environments)))
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            self._shared_module = whole = self._final_module.clone()
            for callee in reversed(self._callees_first({})):  # the linker drops numba's own if nobody calls them yet
                is_helper = isinstance(callee, _ForLinkingOnly)
                whole.link_in(callee._final_module if is_helper else callee._get_module_for_linking(), preserve=True)
            for function in whole.functions:
                if not function.is_declaration and function.linkage == binding.Linkage.external:
                    function.linkage = "linkonce_odr"
        return self._shared_module

    def _callees_first(self, found: dict[Any, None]) -> dict[Any, None]:
        for library in self._linking_libraries:
            if library not in found and isinstance(library, _ForLinkingOnly):
                library._callees_first(found)
            found.setdefault(library)
        return found


class KernelCompiler(Compiler):
    def define_pipelines(self) -> list[PassManager]:
        if self.state.flags.nrt:
            return super().define_pipelines()
        if self.state.library is None:
            self.state.library = _OptimisedOnce(self.state.targetctx.codegen(), "kernel")
            self.state.library.enable_object_caching()
        passes = _Passes("cav_env")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class HelperCompiler(KernelCompiler):
    """For the functions that only kernels call. Only the kernel's copy ever runs."""

    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing_context, target_context, _ForLinkingOnly(target_context.codegen(), "helper"), *rest)


@contextlib.contextmanager
def remembering_signatures() -> Iterator[None]:
    """For one kernel. numba tries every overload of an operator anew at each use, several times over."""
    known: dict[tuple, Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = (function, tuple(arguments), *dict(keywords).items())
        if key not in known:
            try:
                known[key] = resolve(function, context, arguments, keywords)
            except TypingError as error:
                known[key] = error
        if isinstance(known[key], TypingError):
            raise known[key]
        return known[key]

    with global_compiler_lock:  # so nobody else compiles meanwhile
        resolve, types.BaseFunction.get_call_type = types.BaseFunction.get_call_type, remembered
        try:
            yield
        finally:
            types.BaseFunction.get_call_type = resolve
