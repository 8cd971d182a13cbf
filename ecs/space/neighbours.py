"""The results of neighbour searches, and sums over them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ..component import Array, read_only
from ..store import Store
from .box import ArenaPeriod
from .cells import NOBODY

#: From the rows of pairs of agents, the steps between them.
Offsets: TypeAlias = Callable[[Array, Array], Array]


def offsets_between(table: Store, among: Store, world: Store) -> Offsets:
    """A function that computes offsets on demand, from a copy of the present positions."""
    starts = table["position"].copy()
    ends = starts if among is table else among["position"].copy()

    def offsets(agents: Array, rows: Array) -> Array:
        steps = ends[rows] - starts[agents]
        for axis in np.flatnonzero(world[ArenaPeriod] < math.inf) if ArenaPeriod in world else ():
            period = world[ArenaPeriod][axis]
            steps[:, axis] -= period * np.round(steps[:, axis] / period)
        return np.asarray(steps)

    return offsets


_LAST: "WeakKeyDictionary[Store, dict[Any, tuple[Any, list[Array]]]]" = WeakKeyDictionary()


def remembered(
    table: Store, search: Any, inputs: list[Array], find: Callable[[], Iterable[Array]]
) -> list[Array]:
    """The arrays from `find`, read-only, and cached for as long as the `inputs` stay the same."""
    last = _LAST.setdefault(table, {})
    if search not in last or not all(map(_holds, inputs, last[search][0])):
        last[search] = [each.tobytes() for each in inputs], [read_only(each) for each in find()]
    return last[search][1]


def _holds(array: Array, content: bytes) -> bool:
    """Whether an array has these bytes. A copy would cost more than the comparison."""
    return array.nbytes == len(content) and content.startswith(array.data)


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
        drawn = (random.random(len(self.count)) * self.count).astype(int)
        pairs = np.cumsum(self.count) - 1 - drawn
        return np.asarray(np.append(self.row, NOBODY)[np.where(self.count > 0, pairs, -1)])

    def _totals(self, values: Any, rows: Array, length: int, each: str) -> Array:
        given = np.asarray(values)
        if given.shape[:1] != (length,):
            raise EssaimError(f"give {length} values, one for each {each}, not shape {given.shape}")
        if given.dtype == np.bool_ and given.ndim == 1 and len(rows):
            return _count_true(self.count, read_only(rows), read_only(np.ascontiguousarray(given)))
        given = np.ascontiguousarray(given, complex if given.dtype.kind == "c" else float)
        totals = np.zeros((len(self.count), *given.shape[1:]), given.dtype)
        width = math.prod(given.shape[1:])
        columns = (a.reshape(len(a), width).view(np.float64) for a in (read_only(given), totals))
        _add_up(self.count, read_only(rows), *columns)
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
def _count_true(count: Array, rows: Array, mask: Array) -> Array:
    """Count each agent's neighbours in a mask, by a prefix sum, which needs no inner loop."""
    running, totals = np.empty(len(rows) + 1, np.int32), np.empty(len(count))
    running[0] = total = first = 0
    for pair in range(len(rows)):
        total += mask[np.uint64(rows[pair])]
        running[pair + 1] = total
    for i in range(len(count)):
        totals[i] = np.int32(running[first + count[i]] - running[first])
        first += count[i]
    return totals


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
