"""Synchronous ticks: all agents move, and the tick ends when each has its value."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..components.agent import Position, Ticket
from ..components.run import Evaluations, LastEvaluation, MaxEvals
from ..ecs import Array, Tick, World
from ..problems.space import Space
from .evaluation.evaluator import Candidates, Evaluator
from .ledger import Batch, Ledger, subset
from .outstanding import Outstanding
from .triage import Triage

#: After this many ticks with no new point, a cache's candidates are moved to new, random ones.
IDLE_TICKS = 5


class Handout:
    """The candidates of the last `ask`, numbered from 0, so that each `tell` costs little."""

    def __init__(self, space: Space, batch: Batch, tickets: Array, points: Array) -> None:
        self._space, self._batch, self._tickets, self.points = space, batch, tickets, points
        self.waits, self.told = np.ones(len(points), bool), 0

    @cached_property
    def outstanding(self) -> Outstanding:
        index = Outstanding(self._space)
        index.add(np.flatnonzero(self.waits).tolist(), self.points[self.waits])
        return index

    @cached_property
    def asked(self) -> dict[int, int]:
        """Each one's number, by its row in `ask`."""
        return {row: number for number, row in enumerate(self._tickets.tolist())}

    def take(self, numbers: Array) -> Batch:
        """The agents' rows for these, which are in order. They wait no longer."""
        for number in numbers.tolist() if "outstanding" in vars(self) else ():
            self.outstanding.remove(number)
        self.waits[numbers], self.told = False, self.told + len(numbers)
        return subset(self._batch, numbers)


class Generational:
    """The synchronous scheme. Its candidates are the pending rows, so no position is copied."""

    def __init__(self, world: World, ledger: Ledger, triage: Triage) -> None:
        #: How many candidates the tick has yet to wait for.
        self.awaited = 0
        self._world, self._ledger, self._triage = world, ledger, triage
        # Every tick reads these, and a memoryview is several times quicker to index.
        self._evaluations, self._max_evals = world[Evaluations].data, world[MaxEvals].data
        self._batch: Batch = []
        self._proposed = Candidates(0, np.empty(0))
        self._handout: Handout | None = None
        self._stamp = 0, 0, 0
        self.is_complete = self._sifted_out if triage.is_active else ledger.none_waiting

    def propose(self, evaluator: Evaluator) -> list[Candidates]:
        """The pending points, as far as the budget allows, after opening a tick if need be."""
        world, triage, first = self._world, self._triage, self._evaluations[0]
        if opening := not world.in_tick:
            world.open_tick()
        if triage.is_active:
            batch, points = self._sifted(opening, self._max_evals[0] - first)
        else:
            batch = self._ledger.waiting(self._max_evals[0] - first)
            points = triage.decode(self._ledger.positions(batch))
        if not batch:
            self.awaited = 0
            return []
        self._batch, self._proposed, self.awaited = batch, Candidates(first, points), len(points)
        return [self._proposed]

    def _sifted(self, opening: bool, budget: float) -> tuple[Batch, Array]:
        world, batch = self._world, self._ledger.waiting()
        idle = world[Tick][0] - world[LastEvaluation][0] > IDLE_TICKS
        if opening and idle and self._triage.cache is not None:
            for index, rows, size in batch:
                position, drawn = world.tables[index][Position], self._triage.random_positions(size)
                position[np.arange(len(position), dtype=int)[rows][: len(drawn)]] = drawn
        batch, points = self._triage.sift(batch)
        if len(points) <= budget:
            return batch, points
        allowed = np.arange(int(budget))
        return subset(batch, allowed), points[allowed]

    def receive(self, candidates: Candidates) -> Batch:
        """The rows that these candidates' values go to."""
        self.awaited -= (count := len(candidates.points))
        if candidates is self._proposed:
            return self._batch
        return subset(self._batch, np.arange(count) + candidates.first - self._proposed.first)

    def _sifted_out(self) -> bool:
        if self._triage.cache is not None and (waiting := self._ledger.waiting()):
            self._triage.sift(waiting)  # A point may have come twice in one batch.
        return self._ledger.none_waiting()

    def abandon(self) -> None:
        """Nothing to undo: rows that were not evaluated stay pending, and are proposed again."""

    def hand_out(self, numbers: Sequence[int]) -> None:
        """Record in `Ticket` which row of the result of `ask` each proposed agent is."""
        for table in self._world.query(Position):
            table.add(Ticket, -1)
        start, self._handout = 0, None
        for index, rows, size in self._batch if len(numbers) else ():
            self._world.tables[index][Ticket][rows] = np.arange(start, start + size)
            start += size

    def handed_out(self) -> Handout:
        """The candidates that await `tell`. They are looked up again if anything else happened."""
        world, known = self._world, self._handout
        told = 0 if known is None else known.told
        stamp = world[Tick].item(), world.schedule.version, self._evaluations[0] - told
        if known is None or stamp != self._stamp:
            tables, waiting = world.tables, self._ledger.waiting() if world.in_tick else []
            rows = [
                tables[t][Ticket][r] if Ticket in tables[t] else [-1] * n for t, r, n in waiting
            ]
            tickets = np.concatenate([np.empty(0, np.int64), *rows])
            batch = subset(waiting, np.flatnonzero(tickets >= 0))
            points = self._triage.points(batch).copy()
            known = self._handout = Handout(
                self._triage.space, batch, tickets[tickets >= 0], points
            )
            self._stamp = *stamp[:2], self._evaluations[0]
        return known
