"""numba's compiler, less the work that makes no kernel faster.

numba builds a pipeline of LLVM's passes for every function in a module, even one that is only
declared, and optimises the wrappers that unpack Python's arguments as hard as the kernel itself.
If numba renames the methods that are overridden here, kernels only take longer to compile.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_WRAPPER_PREFIXES = ("_ZN7cpython", "cfunc.")


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Compiles into a `_KernelLibrary`."""

    def define_pipelines(self) -> Any:
        state = self.state
        if state.library is None:
            state.library = _KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        return super().define_pipelines()


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one kernel."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if _is_wrapper(function):
                function.attributes.add("noinline")  # LLVM requires it of `optnone`
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        defined = [function for function in module.functions if not function.is_declaration]
        own = [function for function in defined if not _is_wrapper(function)]
        super()._optimize_functions(_Functions(module, own))


def _is_wrapper(function: Any) -> bool:
    return bool(function.name.startswith(_WRAPPER_PREFIXES))


class _Functions:
    """Stands for a module that has only some of its functions."""

    def __init__(self, module: Any, functions: list[Any]) -> None:
        self._module = module
        self.functions = functions

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)
