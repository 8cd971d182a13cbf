"""The candidates that one swarm has out, each with the columns that its move wrote."""

from collections.abc import Iterable

import numpy as np

from ..components.agent import Position, Ticket
from ..components.evaluation.candidates import CandidateNumber, Owner, OwnersTable
from ..ecs import Array, ComponentType, Id, Table
from ..ecs.component import Internal, Leaving

_BOOKKEEPING = (Id, Leaving, CandidateNumber, Owner, Ticket)


class Slots:
    """They are the rows of an internal table, so checkpoints hold them like any other."""

    def __init__(self, owners: Table) -> None:
        self.owners, world = owners, owners.world
        own = [each for each in world.query(OwnersTable) if each[OwnersTable][0] == owners.index]
        self.table = (
            own[0] if own else world.add_table(f"candidates of {owners.name}", owners.sizes)
        )
        for kind in (Internal, CandidateNumber, Owner, Ticket, Position):
            self.table.add(kind)
        self.table.add(OwnersTable, owners.index)

    @property
    def used(self) -> Array:
        return np.flatnonzero(self.table[CandidateNumber] >= 0)

    def counts(self) -> Array:
        """How many candidates each agent has out."""
        out, ids = np.sort(self.table[Owner][self.used]), self.owners[Id]
        return np.asarray(out.searchsorted(ids, "right") - out.searchsorted(ids))

    def put(self, rows: Array, first: int, carried: Iterable[ComponentType]) -> Array:
        """Copy some agents' rows as candidates, numbered on from `first`. Returns their slots."""
        table, owners = self.table, self.owners
        if len(rows) > len(table) - len(self.used):
            table.spawn(len(table) + len(rows))
            table.settle()
        slots = np.flatnonzero(table[CandidateNumber] < 0)[: len(rows)]
        self._follow_sizes()
        for kind in carried:
            table.add(kind)
            table[kind][slots] = owners[kind][rows]
        table[CandidateNumber][slots] = first + np.arange(len(rows))
        table[Owner][slots], table[Ticket][slots] = owners[Id][rows], -1
        return slots

    def owner_of(self, slot: int) -> int | None:
        """The owner's row, unless it has been removed."""
        rows = np.flatnonzero(self.owners[Id] == self.table[Owner][slot])
        return int(rows[0]) if len(rows) else None

    def take(self, slot: int, row: int) -> None:
        """Put a candidate back on an agent's row, and free its slot."""
        self._follow_sizes()
        for kind, column in self.table.columns():
            if kind not in _BOOKKEEPING:
                self.owners[kind][row] = column[slot]
        self.table[CandidateNumber][slot] = -1

    def _follow_sizes(self) -> None:
        for name, size in self.owners.sizes.items():
            self.table.resize(name, size)
