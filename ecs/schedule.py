"""Running a world's systems, bound to its arrays, and going on after one has failed."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from ..support.calls import Guarded, bind
from ..support.compiler import Compiled
from ..support.errors import EssaimError
from .base import Binding, Phase, System, is_built_in_system
from .component import Array, ComponentType, Newcomers, Resting, Tick
from .entries import Entry as Entry
from .entries import Turn
from .pipeline import Call, Pipeline, Step, Wrapper
from .random import system_key
from .roster import Roster
from .space.lattice import CellCapacity
from .space.shapes import has_walls
from .space.steps import up_to_date
from .starting import run_start
from .undo import Undo

if TYPE_CHECKING:
    from .table import Table
    from .world import World


@partial(Compiled, allocates=False, cold=True)
def _is_awake(resting: Array) -> bool:
    return not resting[0]


class Schedule(Roster):
    def __init__(self, world: "World") -> None:
        super().__init__(world)
        self._wrapper: Wrapper | None = None
        #: What runs once the tick has ended.
        self.measures: list[Step] = []
        #: Whether an error cut the tick short, so that some systems have had their turn.
        self.cut_short = False
        #: Changes whenever an array moves, so that others who hold arrays can fetch them again.
        self.version = 0
        self._first_half, self._second_half = Pipeline(world.esper), Pipeline(world.esper)
        self._bound = self._has_newcomers = self._resized = False
        self._followers: list[tuple[Step, Callable[[], Call]]] | None = None
        #: Bound steps that stay valid when another table changes.
        self._kept: dict[Entry, Step] = {}
        #: For each swarm, until the first tick, a function that restores its given starting values.
        self._imposed: dict[Table, Callable[[], None]] = {}

    def connect(self, entries: Sequence[Entry]) -> None:
        """Check what new entries refer to, and run their START systems. If one fails, drop them."""
        for entry in entries:
            try:
                entry.system.connect(self._world)
            except EssaimError as error:
                self.remove(entries)
                raise EssaimError(f"{entry.label}: {error}") from None
        for entry in entries:
            if entry.system.phase == Phase.START and not entry.started:
                self._start_late(entry)

    def _start_late(self, entry: Entry) -> None:
        """Run a START system that is world-wide, or was added to a swarm before the first tick."""
        table, system = entry.table, entry.system
        if table is None:
            self._bind(entry, system)()
            entry.started = True
        elif self._world.at_start and not self.cut_short:
            # Ours that come last, such as the one that avoids obstacles, depend on the positions.
            moves = any(kind.name == "position" for kind in system.writes)
            last = [e for e in self.entries if e.system.last and is_built_in_system(e.system)]
            impose = self._imposed.get(table, lambda: None)
            self.start(table, (0, len(table)), impose, only=[entry, *last * moves])

    def call(self, system: System, table: "Table | None" = None) -> Call:
        """Bind a system that is not scheduled, for the caller to run."""
        self._add_components(system, table)
        return self._bind(Entry(system, table, system.name), system)

    def probed(self, table: "Table", kind: ComponentType) -> Array:
        """A component's values as its probes would set them now. The world is left unchanged."""
        world, undo = self._world, Undo()
        store = world if kind.layout.of_world else table
        store[kind]  # This brings its providers, if the swarm lacks it.
        try:
            for probe in self.probes_for(table, kind, set()):
                for written in probe.writes:
                    undo.keep(world if written.layout.of_world else table, written.name)
                up_to_date(world)
                self.call(probe, table)()
            return store[kind].copy()
        finally:
            undo.put_all_back()

    @contextmanager
    def wrapped(self, wrapper: Wrapper) -> Iterator[None]:
        """Within this context, wrap each system's call, to time it or to trace it."""
        self._wrapper = wrapper
        self.unbind()
        try:
            yield
        finally:
            self._wrapper = None
            self.unbind()

    def note_lengths(self) -> None:
        """Note that columns have changed length within their buffers, so no array has moved."""
        self._resized = True
        self.version += 1

    def unbind(self, table: "Table | None" = None) -> None:
        """Rebind the systems before they next run; with `table`, only those that may use it."""
        if table is None:
            self._plan, self._kept = None, {}
        elif self._bound or self._kept:
            self._kept = {e: step for e, step in self._kept.items() if e.table is not table}
        self._bound = False
        self.version += 1

    def _reschedule(self, changed: Sequence[Entry]) -> None:
        """Bound systems stay valid while the engine's own world-wide ones come and go."""
        kept = self._kept
        self.unbind()
        if not self._world.is_arena and not any(e.added or e.table is not None for e in changed):
            self._kept = {entry: step for entry, step in kept.items() if entry not in changed}

    def start(
        self,
        table: "Table",
        rows: tuple[int, int],
        impose: Callable[[], None],
        only: Collection[Entry] = (),
    ) -> None:
        """Set up the new agents in `rows`. `impose` puts back the values given for them."""
        own = [(entry, system) for entry, system in self.running() if entry.table is table]
        fixed = {name for entry, _ in own for name in entry.yielded}
        if self._world.at_start:
            self._imposed[table] = impose
        impose()
        for entry, system in own if len(table) else ():
            if only and entry not in only:
                continue
            if system.phase == Phase.START and (rows[1] > rows[0] or not self._world.is_arena):
                run_start(system, self._binding(entry, rows), fixed, first=not entry.started)
                entry.started = True
                impose()
            elif system.refresh:
                self._bind(entry, system)()

    def measure_the_start(self) -> None:
        """Until the first tick begins, take or retake the measures that ask for tick 0."""
        if self._awaits_first_measures() and not self._world.in_tick:
            self.halves()
            for step in self.measures:
                if step.system.measures_the_start:
                    step.process()

    def _awaits_first_measures(self) -> bool:
        at_start = self._world.at_start and not self.cut_short
        return at_start and any(entry.system.measures_the_start for entry in self.entries)

    def halves(self) -> tuple[list[Step], list[Step]]:
        """The steps before and after evaluation, bound to the arrays as they are now."""
        if not self._bound:
            self._bind_all()
        if self._resized:
            self._follow_lengths()
        return self._first_half.steps, self._second_half.steps

    def is_plain(self) -> bool:
        """Whether the next tick is only its steps in order, so that it can be fused."""
        self.halves()
        return not (self._has_newcomers or self._awaits_first_measures())

    def run_first_half(self) -> None:
        self.halves()
        if self._has_newcomers:
            self._run_around_newcomers()
        else:
            self._run(self._first_half)

    def run_second_half(self) -> None:
        if not self._bound:
            self._bind_all()
        self._run(self._second_half)

    def run_measures(self) -> None:
        for step in self.measures:
            self._take_turn(step)
        if self.cut_short:
            self.give_new_turns(self.entries)

    def _run(self, half: Pipeline) -> None:
        try:
            half.run()
        except BaseException as error:
            if half.current is not None:
                self._note_failure(half.current.entry, error)
            raise

    def _take_turn(self, step: Step) -> None:
        try:
            step.process()
        except BaseException as error:
            self._note_failure(step.entry, error)
            raise

    def note_failed_call(self, call: object, error: BaseException) -> None:
        """Record the failure of a call that a fused tick made."""
        for step in (*self._first_half.steps, *self._second_half.steps, *self.measures):
            if step.makes(call):
                self._note_failure(step.entry, error)
                return

    def _note_failure(self, failed: Entry, error: BaseException) -> None:
        """Mark the systems before the failed one as done, so that the tick resumes from it."""
        ordered = sorted(self.entries, key=lambda entry: entry.order)
        self._end_turns(list(takewhile(lambda entry: entry is not failed, ordered)))
        failed.note_failure(error)

    def note_failed_ending(self) -> None:
        """Mark every system as done but the measures, after a birth or a measure has failed."""
        self._end_turns([entry for entry in self.entries if entry.system.phase < Phase.MEASURE])

    def _end_turns(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            entry.turn = Turn.TAKEN
        self.cut_short = True
        self.unbind()

    def give_new_turns(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            entry.turn = Turn.DUE
        self.cut_short = any(entry.turn is not Turn.DUE for entry in self.entries)
        self.unbind()

    def _follow_lengths(self) -> None:
        self._resized = False
        if self._followers is None:
            steps = (*self._first_half.steps, *self._second_half.steps)
            self._followers = [(step, step.binder) for step in steps if step.binder]
        for step, bind_again in self._followers:
            step.process = bind_again()

    def _run_around_newcomers(self) -> None:
        """Run the first half of a tick, but keep new agents in place, to be evaluated first."""
        tables = self._world.tables
        starting: list[Table | None] = [t for t in tables if t[Newcomers][0] == len(t)]
        if self._world[Tick][0] == 0:
            starting.append(None)
        held = [
            (rows := column[len(table) - table[Newcomers][0] :], rows.copy())
            for table in tables
            if table not in starting
            for _, column in table.columns()
        ]
        steps = self._first_half.steps
        try:
            for step in steps:
                if step.phase < Phase.CONFINE and step.table not in starting:
                    self._take_turn(step)
        finally:
            for rows, values in held:
                np.copyto(rows, values)
        for step in steps:
            if step.phase == Phase.CONFINE:
                self._take_turn(step)
        for table in tables:
            table[Newcomers] = 0
        self._has_newcomers = False

    def _bind(self, entry: Entry, system: System) -> Call:
        return system.bind(self._binding(entry))

    def _binding(self, entry: Entry, rows: tuple[int, int] | None = None) -> Binding:
        world, table = self._world, entry.table
        key = system_key(world.seed, -1 if table is None else table.index, entry.label)
        return Binding(world, table, key, rows)

    def _bind_all(self) -> None:
        steps = []
        for entry, system in self.running():
            table = entry.table
            if system.phase == Phase.START or (table is not None and not len(table)):
                continue
            entry.refuse_if_broken()
            if entry.turn is Turn.TAKEN:
                continue
            steps.append(step := self._kept.get(entry) or self._step(entry, system))
            if system.keeps_to_its_swarm:
                self._kept[entry] = step
        steps = list(self._confined(steps)) if self._world.is_arena else steps
        self._first_half.load([step for step in steps if step.phase <= Phase.CONFINE])
        self._second_half.load(
            [step for step in steps if Phase.CONFINE < step.phase < Phase.MEASURE]
        )
        self.measures = [step for step in steps if step.phase == Phase.MEASURE]
        self._has_newcomers = any(table[Newcomers][0] for table in self._world.tables)
        self._bound, self._followers = True, None

    def _confined(self, steps: list[Step]) -> Iterator[Step]:
        """The steps, with confinement inserted again wherever a move would be left unconfined.

        That is after a move late in the tick, and among walls or on a grid, also before a kernel
        that queries space.
        """

        def confinement(phase: Phase) -> Iterator[Step]:
            for entry, system in self.running():
                if system.confines and entry.table is not None and len(entry.table):
                    (again := self._step(entry, system)).phase = phase
                    yield again

        under_way, walled = False, has_walls(self._world) or CellCapacity in self._world
        for step in steps:
            system = step.system
            if under_way and walled and system.looks_around and step.phase < Phase.CONFINE:
                yield from confinement(step.phase)
                under_way = False
            yield step
            written = (*system.writes, *(of.kind for of in system.writes_of))
            if not system.confines and any(kind and kind.name == "position" for kind in written):
                under_way = True
                if step.entry.order >= (Phase.CONFINE, 1):
                    yield from confinement(step.phase)

    def _step(self, entry: Entry, system: System) -> Step:
        table, wrapper = entry.table, self._wrapper
        resting = table[Resting] if table is not None and Resting in table else None

        def wrap(call: Call) -> Call:
            awake = call if resting is None else Guarded(bind(_is_awake, resting), call)
            return awake if wrapper is None else wrapper(entry.label, table, awake)

        return Step(
            entry, system, self._binding(entry), wrap if wrapper or resting is not None else None
        )
