"""Functions that are compiled into the kernels that call them.

numba would optimise such a function and make machine code for it, once for each constant that it
is given, and then do both again in the kernel. Here it is only translated for LLVM, once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "forceinline": True,
    "_nrt": False,
}


def subroutine(function: Function) -> Function:
    """Let kernels call a function that allocates nothing, with its arguments by position.

    It needs no entry from Python, no counting of references and no machine code of its own, which
    makes it much quicker to compile than a kernel. Its arithmetic is a kernel's.
    """

    @cache
    def translated(argument_types: tuple[Any, ...]) -> Any:
        return _translate(function, argument_types)

    class Typing(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, argument_types: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                return None
            return translated(tuple(map(types.unliteral, argument_types))).signature

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(signature.args)
        context.add_linking_libs([callee.library])
        result = context.call_internal(builder, callee.fndesc, signature, arguments)
        if context.enable_nrt:  # the caller will release an array that it gets back
            context.nrt.incref(builder, signature.return_type, result)
        return result

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(generate)
    return function


class _UnoptimizedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _translate(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    """Infer a function's types and emit its LLVM code. Return numba's `CompileResult`."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, _OPTIONS)
    flags.no_compile = True
    context = cpu_target.target_context
    library = _UnoptimizedLibrary(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, argument_types, None, flags, {}, library
    )
