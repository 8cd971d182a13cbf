"""How kernels are compiled. This imports numba, so it is itself imported only on first use."""

from collections.abc import Callable
from typing import Any

import numba

MATRIX = numba.float64[:, ::1]
VECTOR = numba.float64[::1]

# An entry point does not keep its own machine code alive.
_DISPATCHERS: list[Any] = []


def entry_point(
    function: Callable[..., None], signature: tuple[Any, ...], name: str | None = None
) -> Callable[..., None]:
    """Compile a function that allocates nothing, or load it from disk.

    The result skips numba's dispatch on types: its arguments must be just as the signature says.
    `name` gives a closure cache files of its own.
    """
    if name is not None:
        function.__qualname__ = name.replace("-", "_")
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
        compiled: Callable[..., None] = dispatcher.compile(signature)
    except (RuntimeError, OSError):  # no folder is writable, or the disk is full
        dispatcher = numba.njit(**options)(function)
        compiled = dispatcher.compile(signature)
    _DISPATCHERS.append(dispatcher)
    return compiled
