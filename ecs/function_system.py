"""Systems written in plain Python."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..support.errors import EssaimError
from .base import Binding, Of, Phase, System, Traits, is_built_in_system
from .component import COMPONENTS, ComponentType, Id
from .space.lattice import GridCell
from .space.senses import check_senses
from .table import Table
from .undo import Undo
from .views import SwarmView, WorldView
from .world import World


class FunctionSystem(System):
    keeps_to_its_swarm = True  # Its views fetch a column again when that has moved.

    def __init__(
        self,
        function: Callable[..., object],
        phase: Phase,
        reads: Iterable[ComponentType | Of | str],
        writes: Iterable[ComponentType | Of],
        traits: Traits,
    ) -> None:
        name = getattr(function, "__name__", type(function).__name__)
        parameters = inspect.signature(function).parameters
        whole_world = list(parameters) == ["world"]
        if not whole_world and len(parameters) < 2:
            raise EssaimError(f"{name} must take (swarm, world), or (world) to run once a tick")
        listed: list[Any] = [reads] if isinstance(reads, type | str | Of) else list(reads)
        #: The arena's senses that it names. Each is taken when the function asks for it.
        self.senses = [each for each in listed if isinstance(each, str) and each not in COMPONENTS]
        reads = [_probe_named(each) for each in listed if each not in self.senses]
        super().__init__(name, phase, reads, writes, per_swarm=not whole_world, **traits)
        self.function = function
        self.__doc__ = function.__doc__
        self.register(getattr(function, "__module__", None) or "")

    @property
    def identity(self) -> object:
        if self.name != "<lambda>":
            return self.name
        return self.function.__code__.replace(co_firstlineno=1, co_linetable=b"")

    def fingerprint_parts(self) -> Iterable[Any]:
        return [self.name] if is_built_in_system(self) else (self.declaration, self.function)

    def connect(self, world: World) -> None:
        super().connect(world)
        check_senses(self.senses, world)

    def bind(self, binding: Binding) -> Callable[[], object]:
        undo = None if is_built_in_system(self) or binding.undo else Undo()
        binding = replace(binding, undo=undo) if undo else binding
        views: list[SwarmView | WorldView] = [WorldView(self, binding)]
        if binding.table is not None:
            views.insert(0, SwarmView(binding.table, self, binding))

        tables = binding.world.tables if binding.table is None else [binding.table]
        written = () if is_built_in_system(self) else self.writes
        row_numbers = [kind for kind in written if Id.name in kind.layout.indexes]
        moves = binding.world.is_arena and any(kind.name == "position" for kind in written)

        def run() -> None:
            try:
                returned = self.function(*views)
            except ValueError as error:
                if "read-only" not in str(error):
                    raise
                declared = ", ".join(kind.__name__ for kind in self.writes)
                which = "".join(f". {note}" for note in getattr(error, "__notes__", ()))
                raise EssaimError(
                    f"{self.name} wrote to a read-only column; add that component to its "
                    f'writes=[{declared}], as Of("name", Component) if another species has it'
                    + which
                ) from error
            if isinstance(returned, np.ndarray):
                raise EssaimError(
                    f"{self.name} returned an array, which nothing reads; assign it to a column, "
                    "as in swarm[Position] = ..., and return nothing"
                )
            for table in tables if moves else ():
                self._check_positions(table)
            for kind in row_numbers:
                for table in tables:
                    self._check_rows(table, kind)

        def run_or_undo() -> None:
            assert undo is not None
            try:
                run()
            except BaseException:
                undo.put_all_back()
                raise
            finally:
                undo.forget()

        return self.guarded(run_or_undo if undo else run, binding)

    def binder(self, binding: Binding) -> None:
        return None

    def _check_positions(self, table: Table) -> None:
        """Refuse NaN, which the edges would clip to a corner, and on a grid any fraction."""
        on_grid = GridCell in table and self.phase != Phase.START
        if on_grid and not np.count_nonzero((position := table["position"]) != np.rint(position)):
            return
        if "position" in table and math.isnan(table["position"].sum()):
            raise EssaimError(
                f"{self.name} set a Position of {table.name} to NaN; look for a division by a "
                "distance, a speed or a count that is 0"
            )
        if on_grid:
            wrong = position[position != np.rint(position)][0]
            raise EssaimError(
                f"{self.name} set a Position of {table.name} to {wrong:g}; "
                "on a grid, positions and steps are whole numbers, as np.rint gives"
            )

    def _check_rows(self, table: Table, kind: ComponentType) -> None:
        """Refuse row numbers that are out of range, since kernels do not check their indices."""
        if kind not in table:
            return
        rows = table[kind]
        if (wrong := (rows < -1) | (rows >= len(table))).any():
            first, rows[wrong] = rows[wrong][0], 0
            raise EssaimError(
                f"{self.name} set {kind.__name__} to {first}, where the rows are 0 to "
                f"{len(table) - 1}; write rows, not ids"
            )


def _probe_named(given: Any) -> Any:
    kind = COMPONENTS.get(given) if isinstance(given, str) else None
    return kind if kind and kind.providers else given


def system(
    phase: Phase,
    *,
    reads: Iterable[ComponentType | Of | str] = (),
    writes: Iterable[ComponentType | Of] = (),
    **traits: Unpack[Traits],
) -> Callable[[Callable[..., object]], FunctionSystem]:
    """Make a system from a function `(swarm, world)`, or `(world)` to run once a tick.

        @system(Phase.CONTROL, reads=[Rank], writes=[Inertia])
        def brake_the_leaders(swarm, world):
            swarm[Inertia][:] = np.where(swarm[Rank] < len(swarm) / 2, 0.4, 0.9)

    Keep state in components, which `adds=[...]` brings along, and draw from `swarm.random`.
    """
    if not isinstance(phase, Phase):
        raise EssaimError("a system needs a phase: write @essaim.system(essaim.Phase.CONTROL, ...)")
    return lambda function: FunctionSystem(function, phase, reads, writes, traits)
