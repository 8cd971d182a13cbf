"""A digest of code and data, by which stores, checkpoints and compiled kernels know a change.

It follows what the code uses: defaults, closures, globals, classes and the user's other modules.
Comments, line numbers and unrelated functions do not count. A library counts by its version.
"""

import dis
import hashlib
import inspect
import logging
import os
import random
import re
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (
    type(None),
    bool,
    int,
    float,
    complex,
    str,
    bytes,
    range,
    PurePath,
    np.generic,
    re.Pattern,
)
# Their state differs from one process to the next, and says nothing of what a run does.
_INCIDENTAL = (
    np.random.Generator,
    np.random.RandomState,
    random.Random,
    logging.Logger,
    type(os.environ),
)
_CLASS_TRIVIA = {"__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__"}
NUMPY_SERIES = ".".join(np.__version__.split(".")[:2])
_END = object()
_RUNTIME = ("numpy", "numba", "llvmlite", "scipy", *sys.stdlib_module_names)

#: Code that counts or logs its calls changes by being run. This leads back to what it was.
_BEFORE_RUNNING: dict[str, str] = {}


def before_running(digest: str) -> str:
    return _BEFORE_RUNNING.get(digest, digest)


def excuse_drift(before: str, after: str) -> None:
    """Take what running some code did to its state as no change to that code."""
    _BEFORE_RUNNING[after] = before_running(before)


def is_built_in(module: str) -> bool:
    return module.startswith("essaim.")


class Fingerprint:
    """The `digest` of some objects, and the user's `modules` that they need.

    With `inlined`, the code of essaim and of installed packages is followed too, as the compiler
    would. An object with a method `fingerprint_parts` says itself what counts of it, and one of
    the type `by_name` counts by its `name` alone.
    """

    def __init__(self, *things: Any, inlined: bool = False, by_name: Any = ()) -> None:
        self.modules: set[ModuleType] = set()
        self._inlined, self._by_name = inlined, by_name
        self._hash = hashlib.blake2b(digest_size=12)
        self._met: dict[int, tuple[int, Any]] = {}  # Holding each thing keeps its id its own.
        unfinished = [iter(things)]  # The user's objects may nest deeper than Python recurses.
        while unfinished:
            if (thing := next(unfinished[-1], _END)) is _END:
                unfinished.pop()
                self._note(")")
            elif self._enter(thing):
                unfinished.append(self._parts(thing))
        self.digest = self._hash.hexdigest()

    @property
    def met(self) -> list[Any]:
        """The functions, classes and other objects that it went through."""
        return [thing for _, thing in self._met.values()]

    def _note(self, *facts: object) -> None:
        self._hash.update(repr(facts).encode())

    def _enter(self, thing: Any) -> bool:
        """Take note of a thing, and say whether its parts are to follow."""
        if isinstance(thing, _PLAIN):
            self._note(thing)
        elif type(thing).__name__ == "MaskedConstant":  # An array that cannot give its bytes.
            self._note("masked")
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self._note(thing.dtype.str, thing.shape)
            self._hash.update(thing.tobytes())
        elif id(thing) in self._met:
            self._note("again", self._met[id(thing)][0])
        else:
            # Whether equal constants are one object is up to Python's compiler.
            if not isinstance(thing, tuple | frozenset | CodeType):
                self._met[id(thing)] = len(self._met), thing
            self._note("(", type(thing).__name__)
            return True
        return False

    def _parts(self, thing: Any) -> Iterator[Any]:
        if type(thing) in (list, tuple):
            yield from thing
        elif type(thing) is dict:
            yield from (part for pair in list(thing.items()) for part in pair)
        elif isinstance(thing, set | frozenset):
            yield from sorted(thing, key=repr)
        elif isinstance(thing, FunctionType):
            yield from self._function(thing)
        elif isinstance(thing, CodeType):
            yield from (thing.co_code, thing.co_names, thing.co_consts)
        elif isinstance(thing, MethodType):
            yield from (thing.__func__, thing.__self__)
        elif isinstance(thing, type):
            yield from self._class(thing)
        elif isinstance(thing, ModuleType):
            yield from () if self._is_own(thing.__name__) else self._library(thing.__name__)
        elif isinstance(thing, property):
            yield thing.fget
        elif isinstance(thing, self._by_name):
            yield thing.name
        elif hasattr(type(thing), "fingerprint_parts"):
            yield from thing.fingerprint_parts()
        elif not isinstance(thing, _INCIDENTAL):
            yield from (self._uncached(part, type(thing)) for part in _state(thing))

    def _is_own(self, name: str | None) -> bool:
        if self._inlined:
            return str(name).partition(".")[0] not in _RUNTIME
        module = sys.modules.get(name or "")
        if is_built_in(f"{name}."):
            return False
        if module is None or name == "__main__":
            return True
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
        own = _is_own_file(next(filter(None, places), ""))
        if own:
            self.modules.add(module)
        return own

    def _function(self, function: FunctionType) -> Iterator[Any]:
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents
        # A wrapper takes the name of what it wraps, but keeps its own globals.
        module, code = function.__globals__.get("__name__"), function.__code__
        if not self._is_own(module):
            yield from (*self._origin(str(module), function.__qualname__), function.__qualname__)
            return
        constants = [None if c is function.__doc__ else c for c in code.co_consts]
        yield from (code.co_code, code.co_names, constants)
        yield from (function.__defaults__, function.__kwdefaults__)
        if attributes := {k: v for k, v in vars(function).items() if k != "__wrapped__"}:
            yield attributes
        names, read, imported = _names_in(code)
        for name in names:
            if name in read and name in function.__globals__:
                yield from self._used(function.__globals__[name], names, set())
        yield from map(_source_of, imported)

    def _used(self, thing: Any, names: Mapping[str, None], seen: set[int]) -> Iterator[Any]:
        """A global, and if it is one of the user's modules, what is taken from it."""
        yield thing
        if isinstance(thing, ModuleType) and id(thing) not in seen and self._is_own(thing.__name__):
            seen.add(id(thing))
            for name in names:
                if name in vars(thing):
                    yield from self._used(vars(thing)[name], names, seen)

    def _class(self, kind: type) -> Iterator[Any]:
        yield kind.__qualname__
        if self._is_own(kind.__module__):
            yield kind.__bases__
            yield {k: v for k, v in sorted(vars(kind).items()) if k not in _CLASS_TRIVIA}
        else:
            yield from self._origin(kind.__module__, kind.__qualname__)

    def _origin(self, module: str, name: str) -> tuple[str, str]:
        """essaim's own classes and functions count by name alone, so that they may be moved."""
        return ("essaim", "") if is_built_in(module) else self._library(module)

    def _library(self, module: str) -> tuple[str, str]:
        """Compiled code has none of numpy's in it, and numba heeds only its minor version."""
        top = module.partition(".")[0]
        version = str(getattr(sys.modules.get(top), "__dict__", {}).get("__version__", ""))
        return module, NUMPY_SERIES if self._inlined and top == "numpy" else version

    def _uncached(self, state: Any, kind: type) -> Any:
        """Without the values of cached properties, which are there only once they are read."""
        if type(state) is not dict:
            return state
        cached = {k for k in state if isinstance(getattr(kind, str(k), None), cached_property)}
        return {k: v for k, v in state.items() if k not in cached} if cached else state


def _state(thing: Any) -> Iterator[Any]:
    """What pickling would keep of an object. A lock or an open file has only its type."""
    if inspect.getattr_static(thing, "__wrapped__", None) is not None:  # A cache, or numba.
        yield thing.__wrapped__
        return
    if isinstance(thing, BuiltinFunctionType | np.ufunc):
        yield thing.__name__
        return
    yield type(thing)
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        yield getattr(thing, "__dict__", None)
    else:
        yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)


@lru_cache(maxsize=1024)
def _names_in(code: CodeType) -> tuple[dict[str, None], set[str], list[str]]:
    """Every name that some code uses, in order; the globals among them; and what it imports."""
    steps = list(_instructions(code))
    return (
        dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname),
        {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")},
        [step.argval for step in steps if step.opname == "IMPORT_NAME"],
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _source_of(module: str) -> bytes | None:
    """The text of a module that a function imports when it is called, if that is the user's."""
    with suppress(ImportError, ValueError, OSError):
        top = find_spec(module.partition(".")[0])
        if top is not None and not is_built_in(f"{top.name}.") and _is_own_file(top.origin or ""):
            spec = find_spec(module)
            return Path(spec.origin).read_bytes() if spec and spec.origin else None
    return None


@cache
def _is_own_file(file: str) -> bool:
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(file)
    is_installed = "site-packages" in path.parts or any(map(path.is_relative_to, installed))
    return path.is_absolute() and not is_installed
