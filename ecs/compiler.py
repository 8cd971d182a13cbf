"""Compilation with numba: on first use, cached on disk, and called without type dispatch."""

import sys
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from types import FunctionType
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.extending import register_jitable

P = ParamSpec("P")
R = TypeVar("R")

# Without numba's runtime a call costs a fifth as much, and code that allocates does not compile.
_NO_ALLOCATION = {"_nrt": False}
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_VECTOR_SUMS = {"reassoc", "contract"}

_announced = threading.Event()


class _OwnArithmetic(Compiler):  # type: ignore[misc]
    """Makes a function's bits independent of what was compiled before it.

    numba compiles routines such as `**` once, with the fastmath of whoever asks first.
    """

    _routines: ClassVar[dict[bool, dict[Any, Any]]] = {False: {}, True: {}}

    def define_pipelines(self) -> Any:
        self.state.targetctx.cached_internal_func = self._routines[bool(self.state.flags.fastmath)]
        return super().define_pipelines()


class _DistinctArrays(_OwnArithmetic):
    """Promises that no two arguments overlap, which spares short loops a check of it."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        context = self.state.targetctx
        context.post_lowering = partial(_widen_vectors, context)
        return super().define_pipelines()


def _widen_vectors(context: Any, module: Any, library: Any) -> None:
    """On Intel, LLVM would leave half of each register idle. llvmlite's `add` refuses the name."""
    for function in module.functions:
        if not function.is_declaration:
            set.add(function.attributes, '"prefer-vector-width"="512"')
    type(context).post_lowering(context, module, library)


def _helper(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    # Left unsaid, fastmath would be that of whichever kernel happened to be compiled first.
    usual = {"error_model": "numpy", "fastmath": False, "pipeline_class": _OwnArithmetic}
    jitable = register_jitable(**usual | options)
    return cast(Callable[P, R], jitable(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function. It is compiled into each, and may not allocate."""
    return _helper(function, forceinline=True, **_NO_ALLOCATION)


def summing(function: Callable[P, R]) -> Callable[P, R]:
    """As `inline`, but its additions may be reordered."""
    return _helper(function, forceinline=True, fastmath=_VECTOR_SUMS, **_NO_ALLOCATION)


def allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels with `allocates` call a function that creates arrays."""
    return _helper(function)


class Compiled(Generic[P, R]):
    """A function that is compiled when it is first called or bound."""

    def __init__(
        self,
        function: Callable[P, R],
        *,
        allocates: bool = True,
        sums: bool = False,
        distinct: bool = False,
    ) -> None:
        self.function = function
        self._options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "no_cfunc_wrapper": True,
            "pipeline_class": _DistinctArrays if distinct else _OwnArithmetic,
        }
        if not allocates:
            self._options |= _NO_ALLOCATION
        if sums:
            self._options["fastmath"] = _VECTOR_SUMS
        self._entry_points: dict[tuple[Any, ...], Callable[..., R]] = {}

    @cached_property
    def _dispatcher(self) -> Any:
        dispatcher = numba.njit(**self._options)(self.function)
        with suppress(RuntimeError):  # No file to cache beside, or no folder to write in.
            dispatcher._cache = _Cache(self.function)
        return dispatcher

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return cast(R, self._dispatcher(*args, **kwargs))

    def entry_point(self, *examples: Any) -> Callable[..., R]:
        """The machine code for arguments like these. It does not check the types that it gets."""
        key = tuple(map(_type_key, examples))
        if key not in self._entry_points:
            with event.install_listener("numba:compile", _Announcer()):
                signature = tuple(map(numba.typeof, examples))
                self._entry_points[key] = self._dispatcher.compile(signature)
        return self._entry_points[key]

    def bind(self, *args: Any) -> Callable[[], R]:
        """A call with these arguments, which costs about a tenth of a microsecond."""
        return partial(self.entry_point(*args), *args)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache watches only a kernel's own file. This one also watches what it inlines."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        files = {function.__code__.co_filename for function in _called(self._py_func, set())}
        files.add(__file__)
        digests = [zlib.crc32(Path(file).read_bytes()) for file in files if Path(file).is_file()]
        return *super()._index_key(signature, codegen), *sorted(digests)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs a compilation, and no more.
            super().save_overload(signature, compiled)


def _called(function: FunctionType, found: set[FunctionType]) -> set[FunctionType]:
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if isinstance(callee, FunctionType) and callee not in found:
            found.add(callee)
            _called(callee, found)
    return found


def _type_key(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_type_key, value)
    return type(value)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells someone who waits at a terminal why, once."""

    def on_start(self, _: object) -> None:
        if not _announced.is_set() and sys.stderr is not None and sys.stderr.isatty():
            _announced.set()
            print("essaim: compiling kernels, once; later runs start at once", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass
