"""Which candidates await a value, across all swarms, and where a value goes when it comes."""

from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..components.agent import Fitness, Origin, Pending, Position, Unscored, Violation
from ..components.evaluation.outputs import (
    Equalities,
    Inequalities,
    ObjectiveVector,
    Output,
    Residuals,
)
from ..components.pareto.front import Senses
from ..components.portfolio import Task
from ..components.run import ImprovementCount, Improvements
from ..ecs import Array, Compiled, Table, World
from ..problems.outcomes import Outcomes
from ..problems.returns import uneven
from ..support.calls import bind
from ..systems.methods.aides import spare_guesses
from ..systems.pareto.archive import archiving
from ..systems.ranking.scoring import record_values, score_values

_ALL = slice(None)


@partial(Compiled, allocates=False)
def count_pending(pending: Array) -> int:
    """`np.count_nonzero`, at a fifth of the cost of a call."""
    count = 0
    for flag in pending:
        count += flag
    return count


class Account:
    """One swarm's columns and scoring calls, fetched once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.position, self.pending = table[Position], table[Pending]
        self.fitness, self.violation = table[Fitness], table[Violation]
        self.unscored = table[Unscored]
        self.size = len(self.pending)
        self.whole = Part(table.index, _ALL, self.size)
        self.scores = self.fitness, self.violation, self.unscored
        self.count_pending = bind(count_pending, self.pending)
        if Senses in table.world:
            table.add(ObjectiveVector)
        self.outputs = [kind for kind in table.kinds.values() if issubclass(kind, Output)]
        self.outputs_in_use = [kind for kind in self.outputs if table[kind].shape[1]]
        self.record = table.world.schedule.call(record_values, table)
        if Senses in table.world:
            self.record = archiving(table, self.record)
        self.score = table.world.schedule.call(score_values, table)


class Part(NamedTuple):
    """Some rows of one swarm: all of them as a slice, which spares a copy, or else by number."""

    table: int
    rows: Array | slice
    size: int


Batch: TypeAlias = list[Part]


def subset(batch: Batch, chosen: Array) -> Batch:
    """The candidates at some increasing places of a batch."""
    parts, start = [], 0
    for table, rows, size in batch:
        places = chosen[(chosen >= start) & (chosen < start + size)] - start
        if len(places):
            parts.append(
                Part(table, places if isinstance(rows, slice) else rows[places], len(places))
            )
        start += size
    return parts


class Ledger:
    def __init__(self, world: World) -> None:
        self._world = world
        self._version, self._residuals = -1, 0
        self._accounts: dict[int, Account] = {}
        self._recorded, self._room = world[ImprovementCount].data, len(world[Improvements])
        self.make_room(1)  # Growing it in the first tick would bind every system twice.

    def tables(self) -> list[Table]:
        """The tables whose rows are evaluated, in the order in which the budget serves them."""
        # Guesses are spare only once they fill the first swarm, so they all go first, in order.
        tables = self._world.query(Pending)
        return sorted(tables, key=lambda t: t.index and t.name != spare_guesses.table_name)

    def _fetch_arrays(self) -> None:
        world = self._world
        tables = [table for table in self.tables() if len(table)]
        self._accounts = {table.index: Account(table) for table in tables}
        self._version = world.schedule.version

    def accounts(self) -> list[Account]:
        if self._version != self._world.schedule.version:
            self._fetch_arrays()
        return list(self._accounts.values())

    def waiting(self, limit: float = np.inf) -> Batch:
        """The first candidates that have no value yet, `limit` at most."""
        if self._version != self._world.schedule.version:
            self._fetch_arrays()
        batch = []
        for table, account in self._accounts.items():
            size = account.count_pending()
            if size > limit:
                size = int(limit)
            if size == account.size:
                batch.append(account.whole)
            elif size > 0:
                batch.append(Part(table, account.pending.nonzero()[0][:size], size))
            limit -= size
        return batch

    def none_waiting(self) -> bool:
        if self._version != self._world.schedule.version:
            self._fetch_arrays()
        for account in self._accounts.values():  # noqa: SIM110 (a generator costs more)
            if account.count_pending():
                return False
        return True

    def positions(self, batch: Batch) -> Array:
        """A row for each candidate. It may be the live column."""
        if self._version != self._world.schedule.version:
            self._fetch_arrays()
        if len(batch) == 1:
            table, chosen, _ = batch[0]
            position = self._accounts[table].position
            return position if isinstance(chosen, slice) else position.take(chosen, axis=0)
        rows = [self._accounts[table].position[rows] for table, rows, _ in batch]
        return np.concatenate(rows) if rows else np.empty((0, self._world.sizes["dimensions"]))

    def enter(self, batch: Batch, outcomes: Outcomes, origin: Origin = Origin.OBJECTIVE) -> None:
        """Give candidates their values, as the objective returned them."""
        values, violations = outcomes.values, outcomes.violations
        if batch:
            self.make_room(len(values))
        if outcomes.vectors:
            self._check_residuals(outcomes)
            self._add_outputs(batch, outcomes)
        if self._version != self._world.schedule.version:
            self._fetch_arrays()
        start = 0
        for table, rows, size in batch:
            account, stop = self._accounts[table], start + size
            account.fitness[rows] = values[start:stop]
            account.violation[rows] = violations[start:stop]
            account.unscored[rows] = int(origin)
            for kind in account.outputs if outcomes.vectors else account.outputs_in_use:
                _fill(account.table, kind, rows, outcomes.vector(kind.key)[start:stop])
            account.record()
            account.score()
            start = stop

    def _check_residuals(self, outcomes: Outcomes) -> None:
        """Refuse a change in the number of residuals: fewer squares would pass for a better fit."""
        count = outcomes.vector(Residuals.key).shape[1]
        if count not in (0, self._residuals) and np.isfinite(outcomes.values).any():
            if self._residuals:
                raise uneven(Residuals.key, self._residuals, count)
            self._residuals = count

    def _add_outputs(self, batch: Batch, outcomes: Outcomes) -> None:
        """A swarm with methods gets a column for each vector that the objective gives."""
        for table in (self._world.tables[part.table] for part in batch):
            for kind in (Inequalities, Equalities, Residuals) if Task in table else ():
                if kind.key in (outcomes.vectors or ()):
                    table.add(kind)

    def make_room(self, candidates: int) -> bool:
        """Grow `Improvements`, which a kernel cannot, to hold so many more.

        Returns whether it grew.
        """
        used = self._recorded[0]
        if is_short := used + candidates > self._room:
            self._room = 2 * used + candidates + 1024
            grown = np.zeros((self._room, 3))
            grown[:used] = self._world[Improvements][:used]
            self._world.replace(Improvements, grown)
        return is_short


def _fill(table: Table, kind: type[Output], rows: Array | slice, vectors: Array) -> None:
    """Write some rows of an output's column, whose width the first outcome that has it sets."""
    if not table[kind].shape[1]:
        table.resize(str(kind.layout.shape[0]), vectors.shape[1])
    table[kind][rows] = vectors if vectors.shape[1] == table[kind].shape[1] else np.nan
