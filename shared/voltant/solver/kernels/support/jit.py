"""The decorators that every kernel takes its compiler options from.

Kernels never allocate, so they run without numba's reference counting, which would otherwise cost more
than the arithmetic. `fastmath` stays off because infinity means "infeasible".
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from voltant.solver.compiling import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_entry_points: list[tuple[Any, tuple[Any, ...]]] = []


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return _inner(function, inline=False)


def inlined(function: Function) -> Function:
    """Like `kernel`, for a small function in a hot loop."""
    return _inner(function, inline=True)


def entry_point(*argument_types: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls with arguments of these numba types, and cache it on disk."""

    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function
        compiled = numba.njit(**_OPTIONS)(function)
        compiled._cache = _Cache(function)
        _entry_points.append((compiled, argument_types))
        return cast(Function, compiled)

    return decorate


def compile_entry_points() -> None:
    for compiled, argument_types in _entry_points:
        if not compiled.signatures:
            compiled.compile(argument_types)
            compiled.disable_compile()


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """The folder is named for what was compiled, so where the sources lie and when they were saved do not count."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name


class _CacheFormat(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheFormat

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first set up all that it needs to compile, which takes three times as long as loading."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _InnerLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba links a function with all that it calls, optimises the whole and makes machine code of it, at every
    level of the call tree. Only an entry point needs that, and skipping the rest saves most of the first compile."""

    callees: list[Any]

    def finalize(self) -> None:
        self.callees = self._linking_libraries
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Only an entry point asks, and it gets the whole call tree."""
        tree = [self]
        for library in tree:
            tree += [callee for callee in dict.fromkeys(getattr(library, "callees", ())) if callee not in tree]
        module = self._final_module.clone()
        for library in tree[1:]:
            if isinstance(library, _InnerLibrary):
                module.link_in(library._final_module, preserve=True)
        # numba's own helpers come last, because one is linked only if something calls it already.
        for library in tree:
            if not isinstance(library, _InnerLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = "linkonce_odr"
        return module


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _InnerLibrary(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        name = object().__sizeof__  # numba files a compiled function under its builtin wrapper, and this has none
        state.targetctx.insert_user_function(name, result.fndesc, [result.library])
        return result._replace(entry_point=name)


def _inner(function: Function, inline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=inline, pipeline_class=_InnerCompiler, **_OPTIONS)(
        function
    )
    # numba would compile the function again for each constant that a caller passes.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda args, named: resolve(tuple(map(numba.types.unliteral, args)), named)
    return cast(Function, compiled)
