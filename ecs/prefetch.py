"""Software prefetching, for kernels that visit the rows of a large swarm in random order."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..support.compiler import inline
from .component import Array

#: How many rows ahead to ask, so that memory has answered by the time they are needed.
AHEAD = 16
_CACHE_LINE, _MOST_BYTES = 64, 256
#: So many rows stay in the cache anyway.
_FEW_ROWS = 256


@intrinsic  # type: ignore[untyped-decorator]
def _hint(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(function, [pointer, flag(0), flag(3), flag(1)])  # To read, and keep, as data.
        return context.get_dummy_value()

    return types.none(types.intp), emit


@inline
def prefetch(column: Array, row: int) -> None:
    """Start loading a row into the cache. It is only a hint, so a wrong row does no harm."""
    length = column.itemsize if column.ndim == 1 else column.strides[0]
    for offset in range(0, min(length, _MOST_BYTES) * (len(column) > _FEW_ROWS), _CACHE_LINE):
        _hint(column.ctypes.data + row * length + offset)


@inline
def prefetch_ahead(column: Array, visits: Array, now: int) -> None:
    """Prefetch for a loop that reads `column[visits[now]]`, `AHEAD` iterations early."""
    prefetch(column, visits[min(now + AHEAD, len(visits) - 1)])
