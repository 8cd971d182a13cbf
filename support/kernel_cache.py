"""Machine code on disk, filed under a fingerprint of everything that went into it.

numba's own cache watches one source file, and not the constants and functions that a kernel takes
from elsewhere. It also trusts a file that was cut short, and writes inside the installed package.

A release's wheel brings such files for the built-in kernels. Their names are fingerprints too, so
after any change of source, library or processor they are simply not found.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import platformdirs
from llvmlite import binding
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.typing.templates import builtin_registry

from .fingerprint import NUMPY_SERIES, Fingerprint, is_built_in
from .processor import Processor, processor, this_processor

#: Beyond this many kernels on disk, the oldest are deleted.
MOST_KERNELS = 4_000
#: Where a release's wheel has its kernels.
SHIPPED = Path(__file__).with_name("kernels")
#: The files of the built-in kernels that this process has loaded or compiled.
USED: set[Path] = set()

_CHECKSUM_BYTES = 32
_TOOLS = "compiler.py", "optimisation.py", "packing.py", "pipelines.py", "shortcuts.py"


def cache_folder() -> Path:
    chosen = numba.config.CACHE_DIR
    return Path(chosen, "essaim") if chosen else platformdirs.user_cache_path("essaim", False)


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one function. `function` is the copy of it to compile."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._original, self._is_ours = function, is_built_in(function.__module__ or "")
        self._options = {k: sorted(v) if isinstance(v, set) else v for k, v in options.items()}
        self._digest, self._callees, self.size = _sources(function)
        parts = function.__code__, function.__globals__, None, function.__defaults__
        self.function = FunctionType(*parts, function.__closure__)
        # Two versions of a kernel may meet in one process, where symbols must differ.
        self.function.__qualname__ = f"{function.__name__}_{self._digest}"

    def is_current(self) -> bool:
        return _sources(self._original)[0] == self._digest

    def path(self, signature: Any, target: Processor | None = None) -> Path:
        """Its place in the user's cache."""
        arguments = sigutils.normalize_signature(signature)[0]
        facts = [self._digest, self._options, [*map(_described, arguments)]]
        facts.append(_toolchain(target or processor()))
        key = hashlib.blake2b(repr(facts).encode(), digest_size=16).hexdigest()
        return cache_folder() / f"{key}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._is_ours:  # These need none of the modules with which numba compiles.
            rtsys.initialize(context)
        else:
            context.refresh()
        found = runnable = copies_of(self.path(signature))
        if found and not processor().is_here:  # It is stored already, so run this machine's.
            runnable = copies_of(self.path(signature, this_processor()))
        for path in runnable:
            with suppress(
                OSError, ImportError, AttributeError
            ):  # Or it names a class that is gone.
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    USED.update([path if path in found else found[0]] * self._is_ours)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        _forget_compilations(self._callees)
        self._callees = []
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals or compiled.lifted:
            return  # It holds addresses of this process.
        path = self.path(signature)
        *parts, environments = compiled._replace(type_annotation="")._reduce()
        with suppress(OSError, pickle.PicklingError):  # That costs a compilation, and no more.
            # A helper needs its environment only to print, and loading one imports its module.
            payload = serialize.dumps((*parts, () if self._is_ours else environments))
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                written = Path(scratch, path.name)
                written.write_bytes(hashlib.sha256(payload).digest() + payload)
                written.replace(path)
            USED.update([path] * self._is_ours)
            _prune(path.parent)


def copies_of(path: Path) -> list[Path]:
    """The files that hold that kernel of the cache."""
    return [each for each in (SHIPPED / path.name, path) if os.path.exists(each)]


def _sources(function: Any) -> tuple[str, list[Any], int]:
    """A digest of all that compiling a function would freeze, the user's part, and the size."""
    fingerprint = Fingerprint(function, inlined=True)
    size = sum(len(each.__code__.co_code) for each in fingerprint.met if type(each) is FunctionType)
    if is_built_in(function.__module__ or ""):
        return fingerprint.digest, [], size
    callees = [
        each
        for each in fingerprint.met
        if isinstance(each, FunctionType | numba.core.dispatcher.Dispatcher)
        and not is_built_in(each.__module__ or "")
    ]
    overloads = [template._overload_func for template in _templates(callees)]
    return Fingerprint(fingerprint.digest, overloads, inlined=True).digest, callees, size


def _templates(functions: list[Any]) -> list[Any]:
    """What `inline` and `numba.extending.overload` registered for these functions."""
    wanted = set(map(id, functions))
    typed = [kind for value, kind in builtin_registry.globals if id(value) in wanted]
    return [each for kind in typed for each in kind.templates if hasattr(each, "_overload_func")]


def _forget_compilations(callees: list[Any]) -> None:
    """A helper that this process compiled earlier has frozen the constants of that time."""
    for template in _templates(callees):
        template._impl_cache.clear()
        template._compiled_overloads.clear()
    for callee in reversed(callees):
        if not isinstance(callee, FunctionType):
            callee.recompile()


def _described(kind: Any) -> Any:
    """A named tuple's type does not print its fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return kind.instance_class.__module__, str(kind), kind.fields, [*map(_described, kind)]
    return str(kind)


@cache
def _toolchain(target: Processor) -> list[Any]:
    sources = [Path(__file__).with_name(name) for name in _TOOLS]
    compiler = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    names = "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML"
    settings = [getattr(numba.config, name) for name in names]
    return [
        sys.implementation.cache_tag,
        binding.get_process_triple(),
        target.name,
        target.features,
        numba.__version__,
        llvmlite.__version__,
        NUMPY_SERIES,
        compiler,
        settings,
    ]


def _prune(folder: Path) -> None:
    if len(kernels := list(folder.glob("*.kernel"))) > MOST_KERNELS:
        for path in sorted(kernels, key=os.path.getmtime)[: len(kernels) - MOST_KERNELS // 2]:
            path.unlink()
