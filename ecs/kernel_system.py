"""Systems that are compiled: a function whose parameters say what it reads and writes."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple, Unpack, cast, get_args, get_origin

import numpy as np

from .base import Binding, Phase, System, Traits
from .compiler import Compiled
from .component import Component, Kind, Scope
from .errors import EssaimError
from .random import Random
from .threads import over_rows


class Rows(NamedTuple):
    """The rows that a kernel is to work on: in START, those of the new agents.

    In other phases, taking `Rows` lets threads share a large swarm. Such a kernel may write only
    those rows, and may not read other rows of a column that it writes.
    """

    start: int
    stop: int


class KernelSystem(System):
    def __init__(
        self,
        function: Callable[..., None],
        phase: Phase,
        allocates: bool,
        sums: bool,
        traits: Traits,
    ) -> None:
        self.compiled = Compiled(function, allocates=allocates, sums=sums, distinct=not allocates)
        self._entry_point: Callable[..., None] | None = None
        self.__doc__ = function.__doc__
        self._parameters = [
            _access(function.__name__, parameter)
            for parameter in inspect.signature(function, eval_str=True).parameters.values()
        ]
        access = [each for each in self._parameters if each[0] not in (Rows, Random)]
        super().__init__(
            function.__name__,
            phase,
            reads=[kind for kind, written in access if not written],
            writes=[kind for kind, written in access if written],
            per_swarm=any(kind.layout.scope != Scope.WORLD for kind, _ in access),
            **traits,
        )
        self.register(function.__module__)

    def bind(self, binding: Binding) -> Callable[[], object]:
        arguments = [
            binding.random if kind is Random else kind if kind is Rows else binding.array(kind, mut)
            for kind, mut in self._parameters
        ]

        def bind_rows(start: int, stop: int) -> Callable[[], object]:
            # An unsigned start tells the compiler that no index is negative, so it drops a test
            # of that. The stop stays signed, or else the loop's own counter would not be.
            rows = Rows(cast(int, np.uint32(start)), int(stop))
            return self._call([rows if each is Rows else each for each in arguments])

        table, world = binding.table, binding.world
        if table is None or (Rows, False) not in self._parameters:
            return self._call(arguments)
        if binding.newcomers is not None:
            return bind_rows(*binding.newcomers)
        return over_rows(bind_rows, len(table), max(world.sizes.values(), default=1), world.threads)

    def _call(self, arguments: list[Any]) -> Callable[[], object]:
        # The components fix the types, so one look at them serves every swarm.
        self._entry_point = self._entry_point or self.compiled.entry_point(*arguments)
        return partial(self._entry_point, *arguments)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_entry_point": None}


def _access(system: str, parameter: inspect.Parameter) -> tuple[Any, bool]:
    written = get_origin(parameter.annotation) is Annotated
    kind: Kind = get_args(parameter.annotation)[0] if written else parameter.annotation
    if not (isinstance(kind, type) and issubclass(kind, Component | Rows | Random)):
        raise EssaimError(
            f'{system}: annotate the parameter "{parameter.name}" with a component, '
            "Mut[component], Rows or Random"
        )
    return kind, written


def kernel(
    phase: Phase, *, allocates: bool = False, sums: bool = False, **traits: Unpack[Traits]
) -> Callable[[Callable[..., None]], KernelSystem]:
    """Make a compiled system. Each parameter receives the array of the component that it names.

        @kernel(Phase.MOVE)
        def drift(rows: Rows, position: Mut[Position], velocity: Velocity) -> None:
            for i in range(*rows):
                for axis in range(position.shape[1]):
                    position[i, axis] += velocity[i, axis]

    Only `Mut` arrays can be written. A kernel that creates arrays or assigns slices needs
    `allocates`; `sums` lets it reorder additions, so that they vectorise.
    """
    return lambda function: KernelSystem(function, phase, allocates, sums, traits)
