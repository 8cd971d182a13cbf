"""The queue of candidates: numbered points that wait for an agent, and then for their values.

An agent carries a point as its `Position`, with the point's number as its `Task`. So walls, the
cache, workers and checkpoints treat it as they treat a move. Kernels do the carrying, and Python
runs only when a method has something to ask or to be told.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...components.agent import Pending, Position
from ...components.evaluation.outputs import Output
from ...components.portfolio import Task
from ...components.run import EpsilonLevel, Spent
from ...ecs import Array, Compiled, Table
from ...support.calls import BoundKernel, Calls, bind
from ...support.machine_code import MachineCode
from ..maths.vectors import copy_point

WAITING, OUT, ANSWERED = range(3)
# The entries of `counts`: the rows in each of those states, and in all; a sampler's next round; the
# points that have been asked for, and evaluated; and the tick of the method's next review.
USED, WANTED, ASKED, SPENT, REVIEW = range(3, 8)

NO_NOTES = np.empty(0)
#: A method's waiting points, with their outputs, are to be about this many numbers at most.
MOST_NUMBERS = 500_000


class Monomorphic(Compiled[..., Any]):
    """A kernel that is always given the same types, so that binding it need not look at them."""

    def code_for(self, *examples: Any) -> MachineCode:
        return next(iter(self._codes.values()), None) or super().code_for(*examples)


cold = partial(Monomorphic, allocates=False, cold=True)


class Answers(NamedTuple):
    """What some points turned out to be worth, a row each, in the order in which they were asked.

    `points` are as they were evaluated: walls or linear equalities may have moved them. `fitness`
    is always minimised, and `violation` is 0 if the point is feasible. After a failure, both are
    infinite. `outputs` has a matrix for each of the method's `needs`.
    """

    points: Array
    fitness: Array
    violation: Array
    #: What `ask` returned beside the points, if anything.
    notes: Array = NO_NOTES
    outputs: Sequence[Array] = ()

    @property
    def scores(self) -> list[tuple[float, float]]:
        """For each point, a pair that is less if the point is better: feasible ones first."""
        return list(zip(self.violation.tolist(), self.fitness.tolist(), strict=True))

    def take(self, rows: Array | slice) -> "Answers":
        notes = self.notes[rows] if len(self.notes) else self.notes
        outputs = [each[rows] for each in self.outputs]
        return Answers(self.points[rows], self.fitness[rows], self.violation[rows], notes, outputs)


@dataclass(init=False)
class Queue:
    """One method's candidates, in the first rows of each array, by increasing number."""

    def __init__(self, dimensions: int, room: int) -> None:
        #: The `Behaviour` of the agents that carry them.
        self.move = 0
        self.counts = np.zeros(REVIEW + 1, np.int64)
        #: Each row's number, its state, and the swarm's evaluations when an agent took it.
        self.tickets: Array = np.zeros((room, 3), np.int64)
        self.points: Array = np.zeros((room, dimensions))
        self.fitness: Array = np.zeros(room)
        self.violation: Array = np.zeros(room)
        self.outputs: list[Array] = []
        self.notes: Array = NO_NOTES
        #: The fitness and violation of the swarm's best point when this tick began.
        self.to_beat = np.full(2, np.inf)

    def _columns(self) -> list[Array]:
        return [self.tickets, self.points, self.fitness, self.violation, self.notes, *self.outputs]

    def put(self, points: Array, notes: Array) -> bool:
        """Returns whether the arrays had to grow, so that kernels must be bound to them again."""
        first, stop = (used := self.counts.item(USED)), used + len(points)
        if len(notes) and not first:
            self.expect_notes(notes.shape[1:], notes.dtype)
        if grows := stop > min(map(len, [self.points, *self.outputs])):
            grown = [np.resize(c, (2 * stop * bool(len(c)), *c.shape[1:])) for c in self._columns()]
            self.tickets, self.points, self.fitness, self.violation, self.notes, *self.outputs = (
                grown
            )
            self.counts, outdated = self.counts.copy(), self.counts
            outdated[:] = 0  # Kernels that still hold the old arrays find nothing in them.
        self.points[first:stop] = points
        if len(notes):
            self.notes[first:stop] = notes
        _number(self.counts, self.tickets, len(points))
        return grows

    def expect_notes(self, shape: tuple[int, ...], dtype: Any) -> None:
        if self.notes.shape != (shape := (len(self.points), *shape)) or self.notes.dtype != dtype:
            self.notes = np.zeros(shape, dtype)

    def renewing(self) -> BoundKernel:
        """A call that makes new candidates of all rows, once a kernel has put points in them."""
        return bind(_number, self.counts, self.tickets, -1)

    def take_answers(self) -> Answers:
        used = self.counts.item(USED)
        answers = Answers(
            self.points[:used].copy(),
            self.fitness[:used].copy(),
            self.violation[:used].copy(),
            self.notes[:used].copy() if len(self.notes) else NO_NOTES,
            [each[:used].copy() if each.size else each[:used] for each in self.outputs],
        )
        if self.counts.item(ANSWERED) == used:
            self.clear()
            return answers
        left = self.tickets[:used, 1] != ANSWERED
        for column in filter(len, self._columns()):
            column[: left.sum()] = column[:used][left]
        self.counts[USED], self.counts[ANSWERED] = left.sum(), 0
        return answers.take(~left)

    def clear(self) -> None:
        """Drop every candidate. Values that come for them later are ignored."""
        self.counts[:WANTED] = 0

    def carrying(self, swarm: Table, behaviour: Array) -> BoundKernel:
        """A call that gives waiting points to the agents whose behaviour is its `move`."""
        agents = behaviour, swarm[Task], swarm[Position], swarm[Spent]
        return bind(_carry, self.counts, self.tickets, self.points, self.move, *agents)

    def collecting(
        self,
        swarm: Table,
        behaviour: Array,
        values: Sequence[Array],
        needs: Sequence[type[Output]],
    ) -> Calls:
        """A call that takes in what those agents found. `values` are fitness and violation."""
        columns = [swarm[kind] if kind in swarm else np.empty((len(swarm), 0)) for kind in needs]
        if [each.shape[1] for each in columns] != [each.shape[1] for each in self.outputs]:
            width = 1 + sum(each.shape[1] for each in columns)
            rows = min(max(MOST_NUMBERS // width, self.counts.item(USED), 1), len(self.points))
            self.outputs = [np.full((rows, each.shape[1]), np.nan) for each in columns]
        places, own = np.empty(len(swarm), np.int64), (self.fitness, self.violation)
        agents = behaviour, swarm[Task], swarm[Pending], *values, swarm.world[EpsilonLevel]
        calls = Calls([bind(_collect, self.counts, self.tickets, *own, self.move, *agents, places)])
        for column, kept in zip(
            [swarm[Position], *columns], [self.points, *self.outputs], strict=True
        ):
            calls += [bind(_copy_rows, column, places, kept)] if column.size else []
        return calls


@cold
def _number(counts: Array, tickets: Array, count: int) -> None:
    """So many rows after those in use become candidates; or with -1, all those in use anew."""
    if count < 0:
        count, counts[USED], counts[ANSWERED] = counts[USED], 0, 0
    for k in range(count):
        tickets[counts[USED] + k, 0], tickets[counts[USED] + k, 1] = counts[ASKED] + k, WAITING
    for tally in (USED, WAITING, ASKED):
        counts[tally] += count


@cold
def _carry(
    counts: Array,
    tickets: Array,
    points: Array,
    move: int,
    behaviour: Array,
    task: Array,
    position: Array,
    spent: Array,
) -> int:
    """Returns how many agents were left with no point."""
    row = unserved = 0
    for i in range(len(task)):
        if behaviour[i] != move or task[i] >= 0:
            continue
        if not counts[WAITING]:
            unserved += 1
            continue
        while tickets[row, 1] != WAITING:
            row += 1
        copy_point(points[row], position[i])
        task[i], tickets[row, 1], tickets[row, 2] = tickets[row, 0], OUT, spent[0]
        counts[WAITING] -= 1
        counts[OUT] += 1
    return unserved


@cold
def _collect(
    counts: Array,
    tickets: Array,
    kept_fitness: Array,
    kept_violation: Array,
    move: int,
    behaviour: Array,
    task: Array,
    pending: Array,
    fitness: Array,
    violation: Array,
    epsilon: Array,
    places: Array,
) -> None:
    """`places` gets the row of the queue that each agent has answered, or -1."""
    for i in range(len(task)):
        places[i] = -1
        if behaviour[i] != move or pending[i]:
            continue
        row = min(task[i] - tickets[0, 0], counts[USED] - 1)
        while row > 0 and tickets[row, 0] > task[i]:
            row -= 1
        if row >= 0 and tickets[row, 0] == task[i] and tickets[row, 1] != ANSWERED:
            counts[tickets[row, 1]] -= 1
            counts[ANSWERED] += 1
            places[i], tickets[row, 1] = row, ANSWERED
            kept_fitness[row], kept_violation[row] = fitness[i], max(violation[i] + epsilon[0], 0.0)


@cold
def _copy_rows(column: Array, places: Array, kept: Array) -> None:
    for i in range(len(places)):
        if places[i] >= 0:
            copy_point(column[i], kept[places[i]])
