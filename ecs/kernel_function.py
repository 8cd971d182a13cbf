"""A compiled function whose parameters say what it reads and writes."""

import inspect
from collections.abc import Callable
from functools import cache, cached_property
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from ..support.calls import BoundKernel
from ..support.compiler import Compiled
from ..support.errors import EssaimError
from ..support.fingerprint import is_built_in
from ..support.machine_code import MachineCode
from ..support.packing import Cell, Live
from .base import Binding, Of
from .component import Component, ComponentType, Id, Tick, read_only
from .random import Random
from .space.box import Box
from .space.chart import chart_of
from .space.field_grid import CellFlags, FieldGrid
from .space.fields import Fields
from .space.lattice import Lattice
from .space.places import Place
from .space.seating import lattice_of
from .space.shapes import Places

#: How to build each kind of parameter that is not a component, from the world, the name in its
#: `Of`, and whether it is written.
WORLD_PARTS: dict[Any, Callable[[Any, str, bool], Any]] = {
    Box: lambda world, name, written: chart_of(world).box,
    CellFlags: lambda world, name, written: CellFlags(chart_of(world).flags),
    FieldGrid: lambda world, name, written: Fields(world, written)[name].grid,
    Lattice: lambda world, name, written: lattice_of(world),
    Place: lambda world, name, written: Places(world, written).for_kernels(name),
}
_NO_IDS = np.empty(0, np.int64)


class Rows(NamedTuple):
    """The rows that a kernel is to work on: in START, those of the new agents.

    In other phases, taking `Rows` lets threads share a large swarm. Such a kernel may write only
    those rows, and may not read other rows of a column that it writes.
    """

    start: int
    stop: int


class Sensed(np.ndarray[Any, Any]):
    """A kernel's parameter for a sense, as of now: `near: Annotated[Sensed, Of("ray_ahead")]`."""


def rows_between(start: int, stop: "int | Cell") -> Rows:
    # An unsigned start tells the compiler that no index is negative, so it drops a test of that.
    # The stop stays signed, or else the loop's own counter would not be.
    first: Any = np.uint32(start)
    last: Any = stop if isinstance(stop, int) else Live(0, stop)
    return Rows(first, last)


class KernelArgument(NamedTuple):
    annotation: Any
    written: bool
    #: The species, field or place that it names.
    owner: str | None

    def declared(self) -> list[ComponentType | Of]:
        kinds = _members(self.annotation)
        return [kind if self.owner is None else Of(self.owner, kind) for kind in kinds]

    def argument(self, binding: Binding) -> Any:
        annotation, written, owner = self
        if annotation is Random:
            random = binding.random
            live = binding.table is not None and binding.world.is_arena
            return random._replace(ids=_column(binding, Id, True)) if live else random
        if annotation is Sensed:
            assert binding.table is not None and binding.sensed is not None
            return Live(read_only(binding.sensed[str(owner)]), binding.table.live_length)
        if annotation in WORLD_PARTS:
            return WORLD_PARTS[annotation](binding.world, str(owner), written)
        binding = binding if owner is None else binding.of(owner)
        columns = [_column(binding, kind, written) for kind in _members(annotation)]
        return columns[0] if issubclass(annotation, Component) else annotation(*columns)


def _column(binding: Binding, kind: ComponentType, writable: bool) -> Any:
    """A component's array. In an arena its length is live, so births need no rebinding."""
    array, table = binding.array(kind, writable), binding.table
    if table is not None and kind.layout.of_agent and binding.world.is_arena:
        return Live(array, table.live_length)
    return array


class KernelFunction:
    def __init__(
        self,
        function: Callable[..., Any],
        allocates: bool = False,
        checked: bool = True,
        **options: bool,
    ) -> None:
        self.parameters = [
            _access(function.__name__, parameter)
            for parameter in inspect.signature(function, eval_str=True).parameters.values()
        ]
        self.takes_rows = any(each.annotation is Rows for each in self.parameters)
        # What is named may be what another parameter holds too.
        distinct = not allocates and not any(each.owner for each in self.parameters)
        checked = checked and not is_built_in(function.__module__ or "")
        self.compiled = Compiled(
            function, allocates=allocates, distinct=distinct, checked=checked, **options
        )
        self._code: MachineCode | None = None

    def renew_if_stale(self) -> None:
        if self.compiled.renew_if_stale():
            self._code = None

    def bind(self, binding: Binding, rows: Rows | None = None) -> BoundKernel:
        if self._code is not None and self._columns is not None and not binding.world.is_arena:
            try:
                return BoundKernel(self._code, self._plain_arguments(self._columns, binding, rows))
            except KeyError:
                pass  # The swarm has yet to be given a column.
        arguments = [
            rows if each.annotation is Rows else each.argument(binding) for each in self.parameters
        ]
        # The components fix the types, so one look at them serves every swarm.
        self._code = self._code or self.compiled.code_for(*arguments)
        return BoundKernel(self._code, arguments)

    @cached_property
    def _columns(self) -> list[tuple[int, str]] | None:
        """Each argument's holder (0: world, 1: swarm, 2: Rows or Random) and name.

        None if the kernel takes another species, a field, a place or the box.
        """
        columns = []
        for annotation, _, owner in self.parameters:
            if owner is not None or annotation in WORLD_PARTS:
                return None
            kinds = _members(annotation)
            columns += [(int(not kind.layout.of_world), kind.name) for kind in kinds]
            columns += [] if kinds else [(2, annotation.__name__)]
        return columns

    @staticmethod
    def _plain_arguments(
        columns: list[tuple[int, str]], binding: Binding, rows: Rows | None
    ) -> list[Any]:
        """The bare arrays for a kernel that is already compiled, which is quicker to bind."""
        world, table = binding.world, binding.table
        ids = _NO_IDS if table is None else table.arrays[Id.name]
        others = {"Rows": rows, "Random": (binding.key, world.arrays[Tick.name], ids)}
        holders: Any = world.arrays, (world if table is None else table).arrays, others
        return [holders[holder][name] for holder, name in columns]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_code": None}


@cache
def _members(annotation: Any) -> list[ComponentType]:
    """The components that a parameter stands for: one, or the fields of a NamedTuple."""
    group = hasattr(annotation, "_fields")
    members = list(get_type_hints(annotation).values()) if group else [annotation]
    fit = all(isinstance(each, type) and issubclass(each, Component) for each in members)
    return members if fit else []


def _access(system: str, parameter: inspect.Parameter) -> KernelArgument:
    marked = get_origin(parameter.annotation) is Annotated
    kind, *marks = get_args(parameter.annotation) if marked else [parameter.annotation]
    owner = next((mark.name for mark in marks if isinstance(mark, Of)), None)
    if kind in (FieldGrid, Place, Sensed) and owner is None:
        raise EssaimError(
            f'{system}: say which "{parameter.name}" is: Annotated[{kind.__name__}, Of("name")]'
        )
    if kind not in (Rows, Random, Sensed, *WORLD_PARTS) and not _members(kind):
        raise EssaimError(
            f'{system}: annotate the parameter "{parameter.name}" with a component, '
            "a NamedTuple of components, Mut[either], Rows or Random"
        )
    return KernelArgument(kind, any(not isinstance(mark, Of) for mark in marks), owner)
