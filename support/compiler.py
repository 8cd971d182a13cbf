"""Compilation with numba: on first use, cached on disk, and called without type dispatch."""

import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

from .collector import without_collections
from .fingerprint import is_built_in
from .kernel_cache import KernelCache
from .machine_code import BUILT_IN, EXPECTED, MachineCode
from .packing import Live
from .pipelines import Cold, DistinctArrays, OnlyInlined, RolledLoops, Usual

P = ParamSpec("P")
R = TypeVar("R")

#: The doubles in the widest vector register.
LANES = 8

# Without numba's runtime a call costs a fifth as much, and code that allocates does not compile.
_NO_ALLOCATION = {"_nrt": False}
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_VECTOR_SUMS = {"reassoc", "contract"}

# An entry point does not keep its own machine code alive.
_RETIRED: list[Any] = []
_announced = threading.Event()


def _helper(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    # Left unsaid, fastmath would be that of whichever kernel happened to be compiled first.
    pipeline = OnlyInlined if is_built_in(function.__module__ or "") else Usual
    usual = {"error_model": "numpy", "fastmath": False, "pipeline_class": pipeline}
    jitable = register_jitable(no_cfunc_wrapper=True, **usual | options)
    return cast(Callable[P, R], jitable(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function. It is compiled into each, and may allocate if that one may."""
    if is_built_in(function.__module__ or ""):
        return _helper(function, forceinline=True, **_NO_ALLOCATION)
    # A user's may print, which needs what numba keeps beside machine code. It may also return an
    # array, so it must count references just if its caller does.
    return _helper(function, forceinline=True)


def summing(function: Callable[P, R]) -> Callable[P, R]:
    """As `inline`, but its additions may be reordered."""
    return _helper(function, forceinline=True, fastmath=_VECTOR_SUMS, **_NO_ALLOCATION)


def lanewise(function: Callable[P, R]) -> Callable[P, R]:
    """As `inline`, but each loop over `range(LANES)` becomes one vector operation."""
    return _helper(function, forceinline=True, pipeline_class=RolledLoops, **_NO_ALLOCATION)


def allocating(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels with `allocates` call a function that creates arrays."""
    return _helper(function)


def _type_fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [double], kind)
        return builder.call(fused, arguments)

    return numba.float64(*[numba.float64] * 3), generate


def _type_empty_lanes(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=LANES)

    return numba.types.CPointer(numba.float64)(), generate


#: In a kernel, a × b + c, rounded once where the processor has a fused multiply-add.
fma: Callable[[float, float, float], float] = intrinsic(_type_fma)
#: In a kernel, room for `LANES` doubles on the stack, until the function returns.
empty_lanes: Callable[[], list[float]] = intrinsic(_type_empty_lanes)


class Compiled(Generic[P, R]):
    """A function that is compiled when it is first called."""

    def __init__(
        self,
        function: Callable[P, R],
        *,
        allocates: bool = True,
        sums: bool = False,
        distinct: bool = False,
        cold: bool = False,
        checked: bool = False,
    ) -> None:
        self.function, self.checked = function, checked
        self.name = function.__module__, function.__qualname__
        self._options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "boundscheck": checked,
            "pipeline_class": Cold if cold else DistinctArrays if distinct else Usual,
        }
        if not allocates:
            self._options |= _NO_ALLOCATION
        if sums:
            self._options["fastmath"] = _VECTOR_SUMS
        self._forget()
        if is_built_in(function.__module__ or "") and "<" not in function.__qualname__:
            BUILT_IN[self.name] = self

    def _forget(self) -> None:
        self._dispatchers: dict[bool, Any] = {}
        self._entry_points: dict[tuple[Any, ...], Callable[..., R]] = {}
        self._codes: dict[tuple[Any, ...], MachineCode] = {}

    def _dispatcher(self, packed: bool) -> Any:
        """An entry for Python takes longer to compile than many a kernel, so each has only one."""
        if packed not in self._dispatchers:
            options = self._options | {"no_cpython_wrapper": packed, "no_cfunc_wrapper": not packed}
            cache = KernelCache(self.function, options)
            dispatcher = numba.njit(**options)(cache.function)
            dispatcher._cache = cache
            self._dispatchers.setdefault(packed, dispatcher)
        return self._dispatchers[packed]

    def renew_if_stale(self) -> bool:
        """Forget the machine code if a constant or a function that it froze has changed since."""
        if all(each._cache.is_current() for each in self._dispatchers.values()):
            return False
        _RETIRED.append(self._dispatchers)
        self._forget()
        return True

    def fingerprint_parts(self) -> tuple[Any, ...]:
        return self.function, "fastmath" in self._options

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_dispatchers": {}, "_entry_points": {}, "_codes": {}}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return cast(R, self._dispatcher(False)(*args, **kwargs))

    def compile(self, signature: tuple[Any, ...], packed: bool = False) -> Any:
        """numba's result, from the cache if it is there."""
        dispatcher = self._dispatcher(packed)
        with event.install_listener("numba:compile", _Announcer()), without_collections():
            dispatcher.compile(signature)
        return dispatcher.overloads[signature]

    def cache_path(self, signature: tuple[Any, ...]) -> Any:
        return self._dispatcher(True)._cache.path(signature)

    @property
    def size(self) -> int:
        """A guess at how long it takes to compile."""
        return int(self._dispatcher(True)._cache.size)

    def entry_point(self, *examples: Any) -> Callable[..., R]:
        """The machine code for arguments like these. It does not check the types that it gets."""
        key = _types_key(examples)
        if (found := self._entry_points.get(key)) is None:
            found = self.compile(tuple(map(type_of, examples))).entry_point
            self._entry_points[key] = found
        return found

    def call(self, *args: Any) -> R:
        """As calling it, but quicker where an argument is a named tuple."""
        return self.entry_point(*args)(*args)

    def code_for(self, *examples: Any) -> MachineCode:
        """What takes such arguments packed. essaim's own is compiled later, with others."""
        key = _types_key(examples)
        if key not in self._codes:
            code = MachineCode(self, tuple(map(type_of, examples)))
            if BUILT_IN.get(self.name) is self:
                EXPECTED.add(code)
            else:
                code.load()  # A mistake in it is reported before any system has run.
            self._codes[key] = code
        return self._codes[key]


@dataclass(frozen=True, eq=False)
class Routine:
    """A function that numba has compiled, for Python or `call_at`, and its other arguments."""

    result: Any
    arguments: tuple[Any, ...] = ()

    @cached_property
    def address(self) -> int:
        return int(self.result.library.get_pointer_to_function(self.result.fndesc.llvm_func_name))

    def __call__(self, *last: Any) -> None:
        self.result.entry_point(*self.arguments, *last)


def type_of(value: Any) -> Any:
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([*map(type_of, value)], type(value))
    return numba.typeof(value.example if type(value) is Live else value)


def _types_key(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """What decides their numba types, which is far quicker to find than those."""
    key: list[Any] = []
    for value in values:
        each = value.example if type(value) is Live else value
        if isinstance(each, np.ndarray):
            key += each.dtype, each.ndim, each.flags.num
        elif isinstance(each, tuple) and not hasattr(each, "has_fixed_types"):
            key += type(each), _types_key(each)
        else:
            key.append(type(each))
    return tuple(key)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells someone who waits at a terminal why, once."""

    def on_start(self, _: object) -> None:
        if not _announced.is_set() and sys.stderr is not None and sys.stderr.isatty():
            _announced.set()
            print("essaim: compiling kernels, once; later runs start at once", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass
