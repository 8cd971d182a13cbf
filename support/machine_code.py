"""A function's machine code for one signature. What the cache lacks is compiled on idle cores."""

import atexit
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol
from weakref import WeakSet, WeakValueDictionary

import numba
from numba.core.compiler_lock import global_compiler_lock

from .kernel_cache import copies_of
from .processor import processor
from .threads import idle_cores


class Compilable(Protocol):
    """A function that numba can compile."""

    name: tuple[str, str]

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
_HELPER = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.help_compile()"
_helpers: "list[subprocess.Popen[bytes]]" = []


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
                _offer([code for code in others if not code.is_offered])
                while not self.load_unless_busy(0 if others else _PATIENCE) and others:
                    others.pop().load_unless_busy(0)
            self.load()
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


def _offer(codes: list[MachineCode]) -> None:
    """Start processes that fill the cache. Whatever they leave is compiled when it is called."""
    wanted = min(sum(code.compiled.size for code in codes) // _SIZE_PER_HELPER, _MOST_HELPERS)
    can_share = sys.executable and not hasattr(sys, "frozen") and processor().is_here
    if not (wanted and can_share and os.access(codes[0].path.parent, os.W_OK)):
        return
    codes.sort(key=lambda code: -code.compiled.size)
    for code in codes:
        code.is_offered = True
    _helpers[:] = [each for each in _helpers if each.poll() is None]
    with suppress(OSError):
        _helpers.extend(_start_helper(codes) for _ in range(min(wanted, idle_cores() - 1)))


@atexit.register
def _stop_helpers() -> None:
    for helper in _helpers:
        helper.kill()
        helper.wait()


def _start_helper(codes: Sequence[MachineCode]) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-c", _HELPER, *map(str, sys.path)]
    variables = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with tempfile.TemporaryFile() as orders:
        pickle.dump([(code.compiled.name, code.signature) for code in codes], orders)
        orders.seek(0)
        return subprocess.Popen(command, stdin=orders, env=variables, **quiet)


def help_compile() -> None:
    parent = os.getppid()
    for (module, name), signature in pickle.load(sys.stdin.buffer):
        importlib.import_module(module)
        code = MachineCode(BUILT_IN[module, name], signature)
        if os.getppid() == parent and not code.is_stored():
            code.load_unless_busy(0)
