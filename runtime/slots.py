"""One swarm's asynchronous candidates that await values, with the columns their moves wrote."""

import heapq
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..components.agent import Position, Ticket
from ..components.evaluation.candidates import CandidateNumber, Owner, OwnersTable
from ..ecs import Array, ComponentType, Id, Table
from ..ecs.component import InternalTable, Leaving

_BOOKKEEPING = (Id, Leaving, CandidateNumber, Owner, Ticket)


class Slots:
    """A slot for each candidate: a row of an internal table, so checkpoints hold it."""

    def __init__(self, owners: Table) -> None:
        self.owners, world = owners, owners.world
        own = [each for each in world.query(OwnersTable) if each[OwnersTable][0] == owners.index]
        self.table = (
            own[0] if own else world.add_table(f"candidates of {owners.name}", owners.sizes)
        )
        for kind in (InternalTable, CandidateNumber, Owner, Ticket, Position):
            self.table.add(kind)
        self.table.add(OwnersTable, owners.index)
        numbers = self.table[CandidateNumber].tolist()
        #: Each candidate's slot, by its number.
        self.places = {number: slot for slot, number in enumerate(numbers) if number >= 0}
        self._free = [slot for slot, number in enumerate(numbers) if number < 0]  # A heap.
        self._counts = Counter(self.table[Owner][list(self.places.values())].tolist())

    def counts(self) -> Array:
        """How many candidates each agent has out."""
        counts = self._counts
        return np.array([counts.get(each, 0) for each in self.owners[Id].tolist()], np.int64)

    def put(self, rows: Array, first: int, carried: Iterable[ComponentType]) -> None:
        """Copy some agents' rows as candidates, numbered on from `first`."""
        table, owners = self.table, self.owners
        if len(rows) > len(self._free):
            size = len(table)
            table.spawn(size + len(rows))
            table.settle()
            self._free += range(size, len(table))
        places = [heapq.heappop(self._free) for _ in rows]
        slots, numbers = np.array(places, np.int64), range(first, first + len(rows))
        self._follow_sizes()
        for kind in carried:
            table.add(kind)
            table[kind][slots] = owners[kind][rows]
        table[CandidateNumber][slots] = numbers
        table[Owner][slots], table[Ticket][slots] = (ids := owners[Id][rows]), -1
        self.places.update(zip(numbers, places, strict=True))
        self._counts.update(ids.tolist())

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
        self.free(slot)

    def free(self, slot: int) -> None:
        del self.places[self.table[CandidateNumber].item(slot)]
        self.table[CandidateNumber][slot] = -1
        self._counts[self.table[Owner].item(slot)] -= 1
        heapq.heappush(self._free, slot)

    def _follow_sizes(self) -> None:
        for name, size in self.owners.sizes.items():
            self.table.resize(name, size)
