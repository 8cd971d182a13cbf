"""Schedules: a parameter that follows the run's progress, or chance."""

import copy
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Self

from ..components.parameters import Parameter
from ..components.run import Progress
from ..ecs import (
    Array,
    Binding,
    Compiled,
    EssaimError,
    Phase,
    Random,
    Scope,
    Table,
    agent_stream,
    swarm_stream,
    uniform,
)
from ..support.calls import bind
from .files import StoredController
from .terms import finite
from .wiring import find_number

_LINEAR, _GEOMETRIC, _EACH_AGENT, _WHOLE_SWARM = range(4)


@partial(Compiled, allocates=False)
def _follow(column: Array, law: int, a: float, b: float, progress: Array, random: Random) -> None:
    share = uniform(swarm_stream(random), 0) if law == _WHOLE_SWARM else progress[0]
    value = a * (b / a) ** share if law == _GEOMETRIC else a + (b - a) * share
    for i in range(len(column)):
        column[i] = (
            a + (b - a) * uniform(agent_stream(random, i), 0) if law == _EACH_AGENT else value
        )


class Schedule(StoredController):
    """The base of schedules. Give one as an option, or name its `output` and add it as a system."""

    _law: ClassVar[int]
    _ends: ClassVar[tuple[str, str]] = ("start", "end")

    def __init__(self, start: float, end: float, output: str | None = None) -> None:
        title = type(self).__name__
        self.ends = (
            finite(f"{title}'s {self._ends[0]}", start),
            finite(f"{title}'s {self._ends[1]}", end),
        )
        if not isinstance(output, str | None):
            raise EssaimError(f'{title}: output is a name such as "inertia", not {output!r}')
        self.output = output
        name = f"{self.stored_as}_{output or 'schedule'}".replace("-", "_")
        super().__init__(name, Phase.CONTROL, [Progress])

    def setting(self, output: str) -> Self:
        """The same schedule for this component."""
        aimed = type(self)(*self.ends, output)
        aimed.origin = self.origin
        return aimed

    def resolved(self, table: Table) -> Self:
        if self.output is None:
            raise EssaimError(
                f'{self!r} sets nothing; add output="inertia", or give it as an option'
            )
        kind = find_number(self.name, self.output, table, written=True)
        if issubclass(kind, Parameter):
            low, high = kind.limits
            if min(self.ends) < low or max(self.ends) > high:
                raise EssaimError(f"{kind.name} must be from {low:g} to {high:g}, not {self!r}")
        wired = copy.copy(self)
        wired.writes = (kind,)
        return wired

    def bind(self, binding: Binding) -> Callable[[], object]:
        (kind,) = self.writes
        shared = self._law == _EACH_AGENT and kind.layout.scope != Scope.AGENT
        return bind(
            _follow,
            binding.array(kind, writable=True),
            _WHOLE_SWARM if shared else self._law,
            *self.ends,
            binding.array(Progress),
            binding.random,
        )

    def to_data(self) -> dict[str, Any]:
        output = {"output": self.output} if self.output else {}
        return dict(zip(self._ends, self.ends, strict=True)) | output

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        first, second = cls._ends
        if set(data) - {"output"} != {first, second}:
            raise EssaimError(
                f"a {cls.stored_as} schedule takes {first}, {second} and optionally output, "
                f"not {', '.join(map(str, data)) or 'nothing'}"
            )
        return cls(data[first], data[second], data.get("output"))

    def __repr__(self) -> str:
        output = f", output={self.output!r}" if self.output else ""
        return f"{type(self).__name__}({self.ends[0]!r}, {self.ends[1]!r}{output})"


class Linear(Schedule):
    """A linear schedule from `start` to `end` over the budget: `Linear(0.9, 0.4)`."""

    stored_as = "linear"
    _law = _LINEAR


class Geometric(Schedule):
    """A geometric schedule from `start` to `end` over the budget: `Geometric(0.5, 1e-6)`."""

    stored_as = "geometric"
    _law = _GEOMETRIC

    def __init__(self, start: float, end: float, output: str | None = None) -> None:
        super().__init__(start, end, output)
        if not (min(self.ends) > 0 or max(self.ends) < 0):
            raise EssaimError(f"{self!r} cannot reach or cross 0; use Linear, or a small number")


class Uniform(Schedule):
    """A uniform draw from `low` to `high`, for each agent in each tick: `Uniform(0.5, 1)`."""

    stored_as = "uniform"
    _law = _EACH_AGENT
    _ends = ("low", "high")

    def __init__(self, low: float, high: float, output: str | None = None) -> None:
        super().__init__(low, high, output)
