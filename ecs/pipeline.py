"""Systems that are bound to their arrays, run in order as esper processors."""

from collections.abc import Callable, Iterator
from functools import cached_property
from operator import length_hint
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeAlias

from ..support.calls import Call as Call
from ..support.calls import Guarded
from .base import Binding, System
from .entries import Entry

if TYPE_CHECKING:
    from .table import Table

#: Given a system's label, its swarm and its call, the call to make instead.
Wrapper: TypeAlias = Callable[[str, "Table | None", Call], Call]


class Step:
    """An esper processor. `process` is the bound system itself, so no Python frame lies between."""

    def __init__(
        self, entry: Entry, system: System, binding: Binding, wrap: Callable[[Call], Call] | None
    ) -> None:
        self.entry, self.phase, self.table = entry, system.phase, binding.table
        self.system, self.binding, self._wrap = system, binding, wrap
        self.process = wrap(system.bind(binding)) if wrap else system.bind(binding)

    @cached_property
    def binder(self) -> Callable[[], Call] | None:
        """A function that remakes `process` after columns change length within their buffers."""
        bind, wrap = self.system.binder(self.binding), self._wrap
        return bind if bind is None or wrap is None else lambda: wrap(bind())

    def makes(self, call: object) -> bool:
        """Whether `call` is this step's call, or one of the conditions that guard it."""
        own = self.process
        while type(own) is Guarded and own.condition is not call:
            own = own.call
        return type(own) is Guarded or own is call


class Pipeline:
    """esper's `process`, over a list of processors of its own."""

    def __init__(self, esper: Any) -> None:
        self.steps: list[Step] = []
        self.run: Call = FunctionType(esper.process.__code__, vars(esper) | {"_processors": self})
        self._to_come = iter(self.steps)

    def __iter__(self) -> Iterator[Step]:
        self._to_come = iter(self.steps)
        return self._to_come

    @property
    def current(self) -> Step | None:
        """The step that is running, or that raised."""
        begun = len(self.steps) - length_hint(self._to_come)
        return self.steps[begun - 1] if begun else None

    def load(self, steps: list[Step]) -> None:
        self.steps[:] = steps
