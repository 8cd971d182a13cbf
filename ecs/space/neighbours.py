"""What searches for neighbours give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ..base import read_only
from ..component import Array
from ..store import Store
from .box import Period
from .cells import NOBODY

#: From the rows of pairs of agents, the steps between them.
Offsets: TypeAlias = Callable[[Array, Array], Array]


def offsets_between(table: Store, among: Store, world: Store) -> Offsets:
    """For a search that does not need them itself. They are from the positions as of now."""
    starts = table["position"].copy()
    ends = starts if among is table else among["position"].copy()

    def offsets(agents: Array, rows: Array) -> Array:
        steps = ends[rows] - starts[agents]
        for axis in np.flatnonzero(world[Period] < math.inf) if Period in world else ():
            period = world[Period][axis]
            steps[:, axis] -= period * np.round(steps[:, axis] / period)
        return np.asarray(steps)

    return offsets


class Neighbours:
    """Each agent's neighbours. `agent`, `row`, `id`, `offset` and `distance` are by pair."""

    def __init__(self, count: Array, row: Array, offset: "Array | Offsets", ids: Array) -> None:
        #: How many neighbours each agent has.
        self.count = count
        #: The neighbour's row in its own swarm.
        self.row = row
        self._offset, self._ids = offset, ids

    @cached_property
    def offset(self) -> Array:
        """The shortest step from the agent to the neighbour."""
        return self._offset(self.agent, self.row) if callable(self._offset) else self._offset

    @cached_property
    def agent(self) -> Array:
        """The row of the agent whose neighbour it is, in rising order."""
        return np.repeat(np.arange(len(self.count)), self.count)

    @cached_property
    def id(self) -> Array:
        return np.asarray(self._ids[self.row])

    @cached_property
    def distance(self) -> Array:
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", self.offset, self.offset)))

    def sum(self, values: Any) -> Array:
        """For each agent, the sum of a column of the neighbours' swarm over its neighbours."""
        hint = "agent of the neighbours' swarm (for a value for each pair, use sum_pairs)"
        return self._totals(values, self.row, len(self._ids), hint)

    def mean(self, values: Any) -> Array:
        """As `sum`; 0 for an agent with no neighbour."""
        return np.asarray((self.sum(values).T / np.maximum(self.count, 1)).T)

    def sum_pairs(self, values: Any) -> Array:
        """For each agent, the sum of what is given for each of its pairs, such as `offset`."""
        return self._totals(values, self.row[:0], len(self.row), "pair")

    def choose(self, random: np.random.Generator) -> Array:
        """For each agent, the row of one of its neighbours at random; -1 if it has none."""
        pairs = (
            np.cumsum(self.count) - 1 - (random.random(len(self.count)) * self.count).astype(int)
        )
        return np.asarray(np.append(self.row, NOBODY)[np.where(self.count > 0, pairs, -1)])

    def _totals(self, values: Any, rows: Array, length: int, each: str) -> Array:
        given = np.asarray(values)
        if given.shape[:1] != (length,):
            raise EssaimError(f"give {length} values, one for each {each}, not shape {given.shape}")
        given = np.ascontiguousarray(given, complex if given.dtype.kind == "c" else float)
        totals = np.zeros((len(self.count), *given.shape[1:]), given.dtype)
        width = math.prod(given.shape[1:])
        columns = (a.reshape(len(a), width).view(np.float64) for a in (read_only(given), totals))
        _add_up(self.count, rows, *columns)
        return totals

    def __repr__(self) -> str:
        return f"<Neighbours: {len(self.row):,} pairs for {len(self.count):,} agents>"


@dataclass(frozen=True, eq=False)
class Nearest:
    """One other agent for each. Where none is `found`: -1, no offset, and an infinite distance."""

    found: Array
    id: Array
    row: Array
    offset: Array
    distance: Array


@Compiled
def _add_up(count: Array, rows: Array, values: Array, totals: Array) -> None:
    first = 0
    for i in range(len(count)):
        for column in range(values.shape[1]):
            total = 0.0
            for pair in range(first, first + count[i]):
                total += values[rows[pair] if len(rows) else pair, column]
            totals[i, column] = total
        first += count[i]
