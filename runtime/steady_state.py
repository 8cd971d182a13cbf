"""Asynchronous ticks: as many agents move as there are free workers, and one value comes in.

A move leaves with its candidate, and the agent stays at its last evaluated point until the value
arrives. So every position that a system sees has its own fitness, as in a synchronous run.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..components.agent import (
    Behaviour,
    Failures,
    Fitness,
    Move,
    Pending,
    Position,
    SitsOut,
    Ticket,
    Violation,
)
from ..components.evaluation.cache import Repeating
from ..components.evaluation.candidates import (
    CandidateNumber,
    CandidatesIssued,
    Concurrency,
    FruitlessTicks,
    LastMoved,
)
from ..components.run import Evaluations, MaxEvals
from ..ecs import Array, ComponentType, EssaimError, Phase, Scope, System, Table, Tick, World
from ..ecs.component import InternalTable, Newcomers, Resting
from .evaluation.evaluator import Candidates, Evaluator
from .ledger import Batch, Ledger, Part
from .outstanding import Outstanding
from .slots import Slots
from .triage import Triage

#: After the first number of ticks with no new candidate, points are drawn at random; after the
#: second, the loop waits for a value.
_DRAW_AFTER, _WAIT_AFTER = 50, 60
#: The columns of an agent's value, which are restored when its move leaves as a candidate.
_VALUE = (Pending, Fitness, Violation)


def refuse_generational(systems: Iterable[System]) -> None:
    for system in systems:
        if system.generational:
            raise EssaimError(
                f'this algorithm cannot run asynchronously, since its system "{system.name}" needs '
                'a whole generation at once; leave out asynchronous, or choose one such as "auto", '
                '"pso", "de" or "cma-es"'
            )


def make_asynchronous(world: World) -> None:
    refuse_generational(entry.system for entry in world.schedule.entries)
    if not world.query(Pending):
        raise EssaimError("asynchronous concerns evaluations, and this simulation makes none")
    if CandidatesIssued not in world:
        world.add(CandidatesIssued, world[Evaluations][0])


class _Swarm(NamedTuple):
    table: Table
    slots: Slots
    #: The agents' columns that the first half of a tick writes.
    moved: list[ComponentType]
    #: Those of them that leave with a candidate, which the second half does not write.
    carried: list[ComponentType]


class SteadyState:
    def __init__(self, world: World, ledger: Ledger, triage: Triage) -> None:
        #: 1 while the tick waits for a value.
        self.awaited = 0
        self._world, self._ledger, self._triage = world, ledger, triage
        self._version, self._fetched = -1, list[_Swarm]()
        self._slots: dict[int, Slots] = {}
        #: False when the candidates that are out are not in the evaluator's hands.
        self._submitted = False
        self._completed = -1
        world.add(Concurrency)
        world.add(FruitlessTicks)

    def _swarms(self) -> list[_Swarm]:
        world = self._world
        if self._version != world.schedule.version:
            tables = self._ledger.tables()
            self._slots |= {t.index: Slots(t) for t in tables if t.index not in self._slots}
            self._fetched = [_described(table, self._slots[table.index]) for table in tables]
            self._version = world.schedule.version
        return self._fetched

    @cached_property
    def outstanding(self) -> Outstanding:
        index = Outstanding(self._triage.space)
        numbers, positions = self._of_all_slots(Position)
        index.add(numbers.tolist(), self._triage.decode(positions))
        return index

    @cached_property
    def asked(self) -> dict[int, int]:
        """By its row in the last `ask`, the number of each of its candidates."""
        numbers, tickets = self._of_all_slots(Ticket)
        return dict(np.column_stack([tickets, numbers])[tickets >= 0].tolist())

    def _of_all_slots(self, kind: ComponentType) -> tuple[Array, Array]:
        """The candidates' numbers in order, and one of their columns."""
        tables = [swarm.slots.table for swarm in self._swarms()]
        numbers, column = (np.concatenate([t[k] for t in tables]) for k in (CandidateNumber, kind))
        order = np.argsort(numbers)[np.count_nonzero(numbers < 0) :]
        return numbers[order], column[order]

    @property
    def out(self) -> int:
        return len(self.outstanding.points)

    def note_moved(self) -> None:
        """A candidate's position was changed in its slot, so the index must be made again."""
        vars(self).pop("outstanding", None)

    def propose(self, evaluator: Evaluator) -> list[Candidates]:
        """Candidates to fill the evaluator, as far as the swarms can give them in one tick."""
        world, out = self._world, self.out
        remaining = world[MaxEvals][0] - world[Evaluations][0] - out
        capacity = evaluator.capacity(remaining)
        wanted = int(max(min(capacity - out, remaining), 0))
        proposed = [] if self._submitted else self._each_that_is_out()
        self._submitted, new = True, 0
        if not world.in_tick:
            world[Concurrency] = max(capacity, out)  # `tell` has no room, but is asynchronous.
            proposed += self._open_tick(wanted)
            new = self.out - out
            world[FruitlessTicks] = 0 if new else world[FruitlessTicks][0] + (wanted > 0)
        eager = new < wanted and world[FruitlessTicks][0] < _WAIT_AFTER
        self.awaited = int(out + new > 0 and not eager)
        return proposed

    def _each_that_is_out(self) -> list[Candidates]:
        return [Candidates(n, np.array([point])) for n, point in self.outstanding.points.items()]

    def _open_tick(self, wanted: int) -> list[Candidates]:
        world, swarms = self._world, self._swarms()
        # An agent that is pending between ticks awaits a value where it stands, as a new one does.
        standing = []
        for table, slots, _, _ in swarms:
            standing.append(np.flatnonzero(table[Pending] & (slots.counts() == 0))[:wanted])
            wanted -= len(standing[-1])
        movers = _next_to_move(swarms, wanted)
        before = [_make_idle(swarm, rows) for swarm, rows in zip(swarms, movers, strict=True)]
        try:
            world.open_tick()
        except BaseException:
            _take_moves_back(world, swarms, before)
            raise
        proposed = []
        for swarm, rows, moving, old in zip(swarms, standing, movers, before, strict=True):
            table = swarm.table
            _put_back(table, old, table[SitsOut])
            table[SitsOut] = True
            table[SitsOut][moving], table[LastMoved][moving] = False, world[Tick][0]
            table[Behaviour][rows] = Move.ANY
            moved = moving[table[Pending][moving]]
            proposed += self._send(swarm, rows, repeats=True) + self._send(swarm, moved)
            left = moved[table[Pending][moved]]
            _put_back(table, {k: old[k] for k in (*swarm.carried, *_VALUE)}, left)
            table[SitsOut][rows], table[SitsOut][left] = table[Pending][rows], True
        if wanted and (not any(map(len, movers)) or world[FruitlessTicks][0] >= _DRAW_AFTER):
            proposed += self._send_random(wanted - sum(map(len, movers)) or 1, proposed)
        return proposed

    def _send(self, swarm: _Swarm, rows: Array, repeats: bool = False) -> list[Candidates]:
        """Issue these rows as candidates, less those that triage settles."""
        if not len(rows):
            return []
        sifted, points = self._triage.sift([_part(swarm.table, rows)])
        if not sifted:
            return []
        rows = np.asarray(sifted[0].rows)
        if not repeats or (self._triage.cache is not None and Repeating not in swarm.table):
            new = ~self.outstanding.has(points)
            rows, points = rows[new], points[new]
        issued = self._world[CandidatesIssued]
        self.outstanding.add(range(first := issued.item(), first + len(rows)), points)
        swarm.slots.put(rows, first, swarm.carried)
        issued += len(rows)
        return [Candidates(first, points)] if len(rows) else []

    def _send_random(self, count: int, already: Sequence[Candidates]) -> list[Candidates]:
        """Issue random points for workers that no agent can serve, as before the first values."""
        swarm, proposed = self._host(), []
        if (self._world[FruitlessTicks][0] >= _DRAW_AFTER and already) or _rests(swarm.table):
            return []
        table, row = swarm.table, np.array([self._stand_in(swarm.table)])
        old = {kind: column.copy() for kind, column in table.columns()}
        for position in self._triage.random_positions(count):
            table[Position][row], table[Behaviour][row] = position, Move.GIVEN
            proposed += self._send(swarm, row)
        _put_back(table, old, row)
        return proposed

    def _host(self) -> _Swarm:
        return next(s for s in self._swarms() if len(s.table) and InternalTable not in s.table)

    def _stand_in(self, table: Table) -> int:
        """The row for a point that has no owner: that of the agent with the worst value."""
        return int(np.lexsort((table[Fitness], table[Violation], ~table[Pending]))[-1])

    def receive(self, candidates: Candidates) -> Batch:
        """Put a candidate back on its owner's row, and return that row to receive the value."""
        self.awaited = 0
        for table, slots, _, _ in self._swarms():
            if (slot := slots.places.get(candidates.first)) is not None:
                self.outstanding.remove(candidates.first)
                if len(table):
                    row = slots.owner_of(slot)
                    slots.take(slot, row := self._stand_in(table) if row is None else row)
                    return self._woken(table, row)
                slots.free(slot)
                return self.adopt(slots.table[Position][slot])
        raise AssertionError(f"candidate {candidates.first} is not out")

    def adopt(self, position: Array) -> Batch:
        """The row for the value of a point that no living agent proposed."""
        table = self._host().table
        row = self._stand_in(table)
        table[Position][row], table[Behaviour][row] = position, Move.GIVEN
        return self._woken(table, row)

    def _woken(self, table: Table, row: int) -> Batch:
        table[SitsOut][row] = False
        if Resting in table:
            table[Resting] = False
        return [_part(table, np.array([row]))]

    def is_complete(self) -> bool:
        """Whether the tick may end. If so, the agents with no new value sit out the rest of it."""
        if self.awaited:
            return False
        if self._completed == self._world[Tick][0]:  # A system failed in its second half.
            return True
        self._completed = self._world[Tick].item()
        for table, _, _, _ in self._swarms():
            table[SitsOut] |= table[Pending]
            table[Behaviour][table[SitsOut]] = Move.REST
            if Failures in table:  # Keeping personal bests will count one for each of them.
                table[Failures] -= table[SitsOut]
        return True

    def abandon(self) -> None:
        self._submitted = False

    @contextmanager
    def with_the_caller(self) -> Iterator[None]:
        """A context for `ask` and `tell`.

        Afterwards, an evaluator would get all that are pending.
        """
        self._submitted = True
        try:
            yield
        finally:
            self.abandon()

    def hand_out(self, numbers: Sequence[int]) -> None:
        """Record in `Ticket` which row of the result of `ask` each of these candidates is."""
        rows = dict.fromkeys(self.asked.values(), -1) | {n: row for row, n in enumerate(numbers)}
        for _, slots, _, _ in self._swarms():
            own = rows.keys() & slots.places.keys()
            slots.table[Ticket][[slots.places[n] for n in own]] = [rows[n] for n in own]
        self.asked = dict(enumerate(numbers))


def _described(table: Table, slots: Slots) -> _Swarm:
    for kind in (SitsOut, Behaviour, LastMoved):
        table.add(kind)
    halves: list[dict[ComponentType, None]] = [dict.fromkeys((Position, Behaviour, *_VALUE)), {}]
    for entry, system in table.world.schedule.running():
        if entry.table in (table, None) and system.phase != Phase.START:
            # A column of rows is left as it is written, since rows may change in the meantime.
            own = [k for k in system.writes if k.layout.scope == Scope.AGENT and k in table]
            own = [table.kinds[kind.name] for kind in own if not kind.layout.indexes]
            halves[system.phase > Phase.CONFINE].update(dict.fromkeys(own))
    moved, staying = list(halves[0]), {*halves[1], *_VALUE} - {Position, Behaviour}
    return _Swarm(table, slots, moved, [kind for kind in moved if kind not in staying])


def _next_to_move(swarms: Sequence[_Swarm], wanted: int) -> list[Array]:
    """For each swarm, the rows whose turn it is. An agent with a candidate out comes last."""
    keys = []
    for place, (table, slots, _, _) in enumerate(swarms):
        rows = np.flatnonzero(~table[Pending] & (InternalTable not in table))
        resting = np.full(len(rows), _rests(table))
        order = [table[LastMoved][rows], slots.counts()[rows], resting]
        keys.append(np.array([np.full(len(rows), place), rows, *order], np.int64))
    places, rows, *order = np.hstack(keys)
    chosen = np.sort(np.lexsort(order)[:wanted])
    return [rows[chosen][places[chosen] == place] for place in range(len(swarms))]


def _rests(table: Table) -> bool:
    return Resting in table and bool(table[Resting][0])


def _make_idle(swarm: _Swarm, movers: Array) -> dict[ComponentType, Array]:
    """Mark agents idle, but for the movers and the new ones.

    Returns copies of the moved columns.
    """
    table = swarm.table
    table[SitsOut] = np.arange(len(table)) < len(table) - table[Newcomers][0]
    table[SitsOut][movers] = False
    table[Behaviour] = np.where(table[SitsOut], Move.REST, Move.ANY)
    return {kind: table[kind].copy() for kind in swarm.moved}


def _take_moves_back(
    world: World, swarms: Sequence[_Swarm], before: Sequence[dict[ComponentType, Array]]
) -> None:
    """Undo a tick's moves after an error, so that no agent stays at an unevaluated point."""
    for swarm, old in zip(swarms, before, strict=True):
        _put_back(swarm.table, old, np.arange(len(swarm.table)))
    entries = world.schedule.entries
    world.schedule.give_new_turns(
        entry for entry in entries if any(kind.layout.of_agent for kind in entry.system.writes)
    )


def _put_back(table: Table, columns: dict[ComponentType, Array], rows: Array) -> None:
    for kind, old in columns.items():
        table[kind][rows] = old[rows]


def _part(table: Table, rows: Array) -> Part:
    return Part(table.index, rows, len(rows))
