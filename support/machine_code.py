"""A function's machine code for one signature. What the cache lacks is compiled on idle cores."""

import importlib
import os
import threading
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol
from weakref import WeakSet, WeakValueDictionary

import numba
from numba.core.compiler_lock import global_compiler_lock

from . import helpers
from .kernel_cache import copies_of
from .processor import processor


class Compilable(Protocol):
    """A function that numba can compile."""

    name: tuple[str, str]
    function: Any

    @property
    def size(self) -> int: ...
    def compile(self, signature: tuple[Any, ...], packed: bool = False) -> Any: ...
    def cache_path(self, signature: tuple[Any, ...]) -> Any: ...


#: essaim's own functions by module and name, which is how another process finds them.
BUILT_IN: "WeakValueDictionary[tuple[str, str], Compilable]" = WeakValueDictionary()
#: Those of them that were bound, and have yet to be called.
EXPECTED: "WeakSet[MachineCode]" = WeakSet()

# A helper takes as long to start as this much bytecode takes to compile.
_SIZE_PER_HELPER, _MOST_HELPERS = 6_000, 7
#: How many seconds to wait for a kernel that another process is compiling.
_PATIENCE = 30
_HELPER = f"import {__name__} as m; m.help_compile(folder)"
#: Whether this process has linked any kernel.
_has_linked = threading.Event()


class MachineCode:
    def __init__(self, compiled: Compilable, signature: tuple[Any, ...]) -> None:
        self.compiled, self.signature = compiled, signature
        #: That of its packed entry, or 0 until it is linked.
        self.address = 0
        #: Whether helpers have had the chance to compile it.
        self.is_offered = False

    def link(self) -> int:
        """Load or compile it. Meanwhile, and while the run goes on, helpers compile the others."""
        with global_compiler_lock:
            if not self.address and not self.is_stored():
                others = [code for code in EXPECTED if code is not self and not code.is_stored()]
                if processor().is_here and _can_write(self.path.parent):
                    # If the very first is missing, so are those that are yet to be bound.
                    _offer([c for c in others if not c.is_offered], not _has_linked.is_set())
                while not self.load_unless_busy(0 if others else _PATIENCE) and others:
                    others.pop().load_unless_busy(0)
            self.load()
            _has_linked.set()
        return self.address

    def load(self) -> None:
        if not self.address:
            result = self.compiled.compile(self.signature, packed=True)
            name = result.fndesc.llvm_cfunc_wrapper_name
            self.address = result.library.get_pointer_to_function(name)
            EXPECTED.discard(self)

    @cached_property
    def path(self) -> Any:
        return self.compiled.cache_path(self.signature)

    def is_stored(self) -> bool:
        return bool(copies_of(self.path))

    def load_unless_busy(self, patience: float) -> bool:
        """Wait so long for a process that is compiling it. Returns false if that is still at it."""
        from filelock import FileLock, Timeout

        # Where the cache cannot be written or locked, each process compiles for itself.
        with suppress(OSError, NotImplementedError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                with FileLock(lock := self.path.with_suffix(".lock"), timeout=patience):
                    self.load()
            except Timeout:
                return False
            lock.unlink()
        return True


def link_expected() -> None:
    """Compile what runs have bound, but have had no occasion to call."""
    for code in list(EXPECTED):
        code.link()


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


def _offer(codes: list[MachineCode], at_least: int) -> None:
    """Let other processes compile these. Whatever they leave is compiled when it is called."""
    size = sum(code.compiled.size for code in codes)
    helpers.start(max(min(size // _SIZE_PER_HELPER, _MOST_HELPERS), at_least), _HELPER)
    for code in codes:
        code.is_offered = True
        helpers.post((code.compiled.name, code.signature), code.compiled.size)


def help_compile(folder: str) -> None:
    numba.core.registry.cpu_target.target_context.refresh()  # Orders may take as long to come.
    for (module, name), signature in helpers.orders_in(folder):
        importlib.import_module(module)
        code = MachineCode(BUILT_IN[module, name], signature)
        if not code.is_stored():
            code.load_unless_busy(0)
