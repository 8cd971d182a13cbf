"""Systems that are compiled."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, Unpack

import numpy as np

from ..support.calls import Call
from ..support.errors import EssaimError
from ..support.threads import SMALLEST_BLOCK, over_rows
from .base import Binding, Of, Phase, System, Traits, is_built_in_system
from .component import Id
from .kernel_function import WORLD_PARTS, KernelFunction, Sensed, rows_between
from .space.chart import chart_of
from .space.senses import check_senses
from .table import Table
from .world import World

_S = TypeVar("_S", bound=System)


class KernelSystem(System):
    is_compiled = True

    def __init__(
        self,
        function: Callable[..., None],
        phase: Phase,
        options: dict[str, bool],
        traits: Traits,
    ) -> None:
        self.__doc__ = function.__doc__
        self._function = KernelFunction(function, **options)
        self.compiled, self.takes_rows = self._function.compiled, self._function.takes_rows
        parameters = self._function.parameters
        access = [(kind, each.written) for each in parameters for kind in each.declared()]
        own = [kind for kind, _ in access if not isinstance(kind, Of)]
        super().__init__(
            function.__name__,
            phase,
            reads=[kind for kind, written in access if not written],
            writes=[kind for kind, written in access if written],
            per_swarm=any(not kind.layout.of_world for kind in own),
            **traits,
        )
        self.keeps_to_its_swarm = not self.species
        self.looks_around = any(each.annotation in WORLD_PARTS for each in parameters)
        self._senses = [str(each.owner) for each in parameters if each.annotation is Sensed]
        self.register(function.__module__)

    def resolved(self, table: Table) -> System:
        if not is_built_in_system(self):
            self._function.renew_if_stale()
        return self

    def connect(self, world: World) -> None:
        super().connect(world)
        check_senses(self._senses, world)
        for each in self._function.parameters:
            if each.annotation in WORLD_PARTS:
                each.argument(Binding(world, None, np.uint64(0)))

    def fingerprint_parts(self) -> Iterable[Any]:
        named = [each.owner for each in self._function.parameters if each.owner]
        own = (self.declaration, self.compiled, *named)
        return [self.name] if is_built_in_system(self) else own

    def bind(self, binding: Binding) -> Call:
        if not self._senses:
            return self._bind(binding)
        if (table := binding.table) is None:
            raise EssaimError(f"{self.name} takes a sense, so it must take a swarm's column too")
        sensed = {name: np.empty(len(table.buffer(Id))) for name in self._senses}
        call = self._bind(replace(binding, sensed=sensed))

        def sense_and_call() -> object:
            for name, values in sensed.items():
                values[: len(table)] = table.sense(name)
            return call()

        return sense_and_call

    def _bind(self, binding: Binding) -> Call:
        table, world = binding.table, binding.world
        bind = partial(self._function.bind, binding)
        if table is None or not self.takes_rows:
            call: Call = bind()
        elif binding.newcomers is not None:
            call = bind(rows_between(*binding.newcomers))
        elif self._may_be_shared(binding):
            call = over_rows(
                lambda *span: bind(rows_between(*span)), len(table), world.widest_row, world.threads
            )
        else:
            call = bind(rows_between(0, table.live_length))
        call = self.guarded(call, binding)
        return chart_of(world).before(call) if self.looks_around else call

    def binder(self, binding: Binding) -> Callable[[], Call] | None:
        return partial(self.bind, binding) if self._may_be_shared(binding) else None

    def _may_be_shared(self, binding: Binding) -> bool:
        table, world = binding.table, binding.world
        if table is None or not self.takes_rows or world.threads == 1:
            return False
        return len(table.buffer(Id)) * world.widest_row >= 2 * SMALLEST_BLOCK


def run_if(condition: Callable[..., Any]) -> Callable[[_S], _S]:
    """Run a system only when a function, with parameters like a kernel's, returns true.

    While it is false, a fused tick need not come back to Python for that system.
    """

    def guard(system: _S) -> _S:
        system.condition = KernelFunction(condition, cold=True)
        return system

    return guard


def kernel(
    phase: Phase,
    *,
    allocates: bool = False,
    sums: bool = False,
    cold: bool = False,
    checked: bool = True,
    **traits: Unpack[Traits],
) -> Callable[[Callable[..., None]], KernelSystem]:
    """Make a compiled system. Each parameter receives the array of the component that it names.

        @kernel(Phase.MOVE)
        def drift(rows: Rows, position: Mut[Position], velocity: Velocity) -> None:
            for i in range(*rows):
                for axis in range(position.shape[1]):
                    position[i, axis] += velocity[i, axis]

    A NamedTuple whose fields are annotated with components brings them as one parameter.
    `Annotated[Position, Of("sheep")]` is another species' column.
    Only `Mut` arrays can be written. A kernel that creates arrays or assigns slices needs
    `allocates`; `sums` lets it reorder additions, so that they vectorise. A `cold` one, which
    does little work, is optimised lightly and so compiles sooner. An index out of bounds raises
    `IndexError`; with `checked=False` the kernel is faster, and such an index corrupts memory.
    """
    options = {"allocates": allocates, "sums": sums, "cold": cold, "checked": checked}
    return lambda function: KernelSystem(function, phase, options, traits)
