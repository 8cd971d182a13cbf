"""Kernels with their arguments, to be called from Python or by other machine code."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from .compiler import Compiled
from .machine_code import MachineCode
from .packing import call_packed, pack
from .pointers import pointer

Call: TypeAlias = Callable[[], object]

# A link of a chain: the entry, or 0 for Python; its block; and how many links a condition guards.
_ENTRY, _BLOCK, _GUARDED, _LINK = range(4)


@Compiled
def _launch(entry: int, block: int) -> int:
    return call_packed(entry, block)  # type: ignore[no-any-return]


@cache
def _launcher() -> Callable[[int, int], int]:
    return _launch.entry_point(0, 0)


class BoundKernel:
    """A call that returns the kernel's whole number, or 0. It is compiled when first needed."""

    def __init__(self, code: MachineCode, arguments: Sequence[Any]) -> None:
        self.code = code
        #: All that the block points to.
        self.held = [arguments]
        self._words = array("Q", pack(arguments, []))
        self.block = self._words.buffer_info()[0]
        self._call: Callable[[], int] | None = None

    def __call__(self) -> int:
        if self._call is None:
            address = self.code.address or self.code.link()  # First, since that starts helpers.
            self._call = partial(_launcher(), address, self.block)
        try:
            return self._call()
        except IndexError as error:
            raise self.named(error) from None

    def named(self, error: IndexError) -> IndexError:
        """numba's error says only "index is out of bounds"."""
        return IndexError(
            f"in the kernel {self.code.compiled.function.__name__}: {error}. A column has a row "
            "for each agent, and a single number is an array of length one"
        )


def bind(compiled: Compiled[..., Any], *arguments: Any) -> BoundKernel:
    return BoundKernel(compiled.code_for(*arguments), arguments)


class Partial:
    """A kernel whose first arguments are packed once. The rest must never change in type.

    Given examples of the rest as `like`, it can be compiled on an idle core before its first call.
    """

    def __init__(self, compiled: Compiled[..., Any], *first: Any, like: Sequence[Any] = ()) -> None:
        self._compiled, self._first = compiled, first
        self._kernel: BoundKernel | None = None
        if like:
            compiled.code_for(*first, *like)

    def __call__(self, *rest: Any) -> int:
        if self._kernel is None:
            self._kernel = bind(self._compiled, *self._first, *rest)
        words = array("Q", pack(rest, []))
        self._kernel._words[-len(words) :] = words
        return self._kernel()


@dataclass(slots=True)
class Guarded:
    """A call that is made only if a kernel returns true."""

    condition: BoundKernel
    call: Any

    def __call__(self) -> object:
        return self.condition() and self.call()


class Calls(list[Any]):
    """Calls that are made in turn. In a chain, each is a link of its own."""

    def __call__(self) -> None:
        for call in self:
            call()


@Compiled
def _run_chain(address: int) -> int:
    words = pointer(address, np.int64)
    place, length = words[0], words[1]
    while True:
        link = 2 + _LINK * place
        words[0] = place
        if words[link + _ENTRY] == 0:
            return int(place)
        passed = call_packed(words[link + _ENTRY], words[link + _BLOCK])
        place += 1 if passed else 1 + words[link + _GUARDED]
        place *= place < length


@cache
def _chain_runner() -> Callable[[int], int]:
    return _run_chain.entry_point(0)


class Chain:
    """Calls in a circle. Machine code goes round it, and comes back for each that needs Python."""

    def __init__(self, parts: Iterable[Iterable[Any]]) -> None:
        self._calls: list[Any] = []
        self._words = array("q", [0, 0])
        #: The place of each part's first call.
        self.starts = []
        for part in parts:
            self.starts.append(len(self._calls))
            for call in part:
                self._append(call)
        self._words[1] = len(self._calls)
        self._run = partial(_chain_runner(), self._words.buffer_info()[0])

    def _append(self, call: Any) -> None:
        if type(call) is Calls:
            for each in call:
                self._append(each)
            return
        first = call.condition if type(call) is Guarded else call
        self._calls.append(first)
        native = type(first) is BoundKernel
        self._words.extend((first.code.address, first.block, 0) if native else (0, 0, 0))
        if first is not call:
            before, last = len(self._calls), len(self._words) - 1
            self._append(call.call)
            self._words[last] = len(self._calls) - before

    @property
    def place(self) -> int:
        """Where it is, as after an error."""
        return self._words[0]

    @property
    def current(self) -> Any:
        """The call at that place."""
        return self._calls[self.place]

    def run_from(self, place: int | None = None) -> Any:
        """Run kernels up to the next other thing, and return that. With no place, go on past it."""
        words = self._words
        words[0] = words[0] + 1 if place is None else place
        while True:
            try:
                call = self._calls[self._run()]
            except IndexError as error:
                raise self.current.named(error) from None
            if type(call) is not BoundKernel:
                return call
            words[2 + _LINK * words[0] + _ENTRY] = call.code.link()
