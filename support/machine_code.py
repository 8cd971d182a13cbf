"""A function's machine code for one signature. What the cache lacks is compiled on all cores."""

import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import Any, Protocol
from weakref import WeakSet, WeakValueDictionary

import numba
from numba.core.compiler_lock import global_compiler_lock

from .threads import available_threads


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

# A helper takes as long to start as some kernels take to compile.
_KERNELS_PER_HELPER, _MOST_HELPERS = 6, 7
#: How many seconds to wait for a kernel that another process is compiling.
_PATIENCE = 30
_HELPER = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.help_compile()"


class MachineCode:
    def __init__(self, compiled: Compilable, signature: tuple[Any, ...]) -> None:
        self.compiled, self.signature = compiled, signature
        #: That of its packed entry, or 0 until it is linked.
        self.address = 0

    def link(self) -> int:
        """Load or compile it, and with it all others that are about to be called."""
        with global_compiler_lock:
            if not self.address:
                others = list(EXPECTED)
                EXPECTED.clear()
                _compile_together([code for code in others if not code.path.exists()])
                for code in (*others, self):
                    code.load()
        return self.address

    def load(self) -> None:
        if not self.address:
            result = self.compiled.compile(self.signature, packed=True)
            name = result.fndesc.llvm_cfunc_wrapper_name
            self.address = result.library.get_pointer_to_function(name)

    @cached_property
    def path(self) -> Any:
        return self.compiled.cache_path(self.signature)

    def load_unless_busy(self, patience: float) -> None:
        """Wait so long for a process that is compiling it, and then leave it."""
        from filelock import FileLock, Timeout

        # Where the cache cannot be written or locked, each process compiles for itself.
        with suppress(Timeout, OSError, NotImplementedError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(lock := self.path.with_suffix(".lock"), timeout=patience):
                self.load()
            lock.unlink()


def _compile_together(codes: list[MachineCode]) -> None:
    codes.sort(key=lambda code: -code.compiled.size)
    with _helpers(codes):
        for patience in (0, _PATIENCE):
            for code in codes:
                if not code.path.exists():
                    code.load_unless_busy(patience)


@contextmanager
def _helpers(codes: Sequence[MachineCode]) -> Iterator[None]:
    """Processes that fill the cache. If they fail, this one compiles what they left."""
    count = min(available_threads() - 1, len(codes) // _KERNELS_PER_HELPER, _MOST_HELPERS)
    shared = count and os.access(codes[0].path.parent, os.W_OK) and not hasattr(sys, "frozen")
    with ExitStack() as stack:
        for _ in range(count if shared and sys.executable else 0):
            with suppress(OSError):
                helper = _start_helper(codes)
                stack.callback(helper.wait)
                stack.callback(helper.kill)
        yield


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
        if os.getppid() == parent and not code.path.exists():
            code.load_unless_busy(0)
