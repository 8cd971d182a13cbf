"""The neighbour index as numpy systems use it: one search for a whole swarm."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ...support.memory import check_memory
from ..base import read_only
from ..component import Array, Id, Leaving
from ..random import substream
from ..store import Store
from .box import Box, Period, box_of
from .cells import NOBODY, build_index, find_within, mean_of, offset_found, row_found
from .nearest import claim_nearest, find_nearest, shuffled

if TYPE_CHECKING:
    from ..table import Table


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


@Compiled
def _list_pairs(
    position: Array,
    others: Array,
    box: Box,
    radius: Array,
    own: bool,
    count: Array,
    rows: Array,
    offsets: Array,
) -> int:
    """Returns how many pairs there are. Those that do not fit in `rows` are only counted."""
    index, pairs = build_index(others, box, mean_of(radius)), 0
    for i in range(len(position)):
        count[i] = find_within(index, position, i, radius[i], i if own else NOBODY)
        for k in range(count[i] if pairs + count[i] <= len(rows) else 0):
            rows[pairs + k] = row_found(index, k)
            for axis in range(position.shape[1]):
                offsets[pairs + k, axis] = offset_found(index, k, axis)
        pairs += count[i]
    return pairs


@Compiled
def _pick(
    position: Array,
    others: Array,
    box: Box,
    within: Array,
    own: bool,
    taken: Array,
    stream: np.uint64,
    rows: Array,
    offsets: Array,
) -> None:
    """The nearest of each; with a `stream`, as claims."""
    index, order = build_index(others, box, 0.0), shuffled(len(position), stream)
    for place in range(len(position)):
        i = order[place] if stream else place
        skip = i if own else NOBODY
        if not stream:
            k = find_nearest(index, position, i, within[i], skip)
        elif own and taken[i]:
            k = NOBODY
        else:
            k = claim_nearest(index, position, i, within[i], skip, taken, substream(~stream, i))
            if own and k != NOBODY:  # Two agents of one swarm make a pair, and join no other.
                taken[i] = True
        rows[i] = NOBODY if k == NOBODY else row_found(index, k)
        for axis in range(position.shape[1]):
            offsets[i, axis] = 0.0 if k == NOBODY else offset_found(index, k, axis)


class Search:
    """Searches from the agents of one swarm among those of another, or of the same."""

    def __init__(self, table: "Table", among: "Table") -> None:
        self._table, self._among, box = table, among, box_of(table.world)
        self._box = box._replace(unit=read_only(np.ones_like(box.unit)))  # On a problem too.
        self._pairs_each = 8.0

    def _arguments(self, radius: Any) -> tuple[Array, Array, Box, Array, bool]:
        radii = np.empty(len(self._table))
        try:
            radii[:] = radius
            usable = bool((radii >= 0).all())
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise EssaimError(
                f"a radius must be 0 or more, as one number or one for each of the {len(radii)} "
                f"agents of {self._table.name}, not {radius!r}"
            )
        own = self._table is self._among
        return self._table["position"], self._among["position"], self._box, radii, own

    def within(self, radius: Any) -> Neighbours:
        arguments = self._arguments(radius)
        size, dimensions = arguments[0].shape
        count, room = np.empty(size, np.int64), round(1.5 * self._pairs_each * size)
        while True:
            check_memory(
                f"{room:,} neighbours", 8 * room * (1 + dimensions), "use a smaller radius"
            )
            rows, offsets = np.empty(room, np.int64), np.empty((room, dimensions))
            pairs = _list_pairs.call(*arguments, count, rows, offsets)
            if pairs <= room:
                self._pairs_each = pairs / max(size, 1)
                return Neighbours(count, rows[:pairs], offsets[:pairs], self._among[Id])
            room = pairs

    def nearest(self, within: Any) -> Nearest:
        return self._picked(self._arguments(within), np.empty(0, np.bool_), np.uint64(0))

    def claim(self, within: Any, where: Any, stream: np.uint64) -> Nearest:
        arguments, claiming = self._arguments(within), np.asarray(where)
        if claiming.dtype != np.bool_ or claiming.shape not in ((), (len(self._table),)):
            raise EssaimError(f"where must be true or false for each agent of {self._table.name}")
        arguments[3][~claiming | self._table[Leaving]] = -1
        return self._picked(arguments, self._among[Leaving].copy(), stream)

    def _picked(self, arguments: tuple[Any, ...], taken: Array, stream: np.uint64) -> Nearest:
        rows, offsets = np.empty(len(self._table), np.int64), np.empty_like(arguments[0])
        _pick.call(*arguments, taken, stream, rows, offsets)
        found = rows != NOBODY
        distance = np.where(found, np.sqrt(np.einsum("ij,ij->i", offsets, offsets)), np.inf)
        return Nearest(found, np.append(self._among[Id], NOBODY)[rows], rows, offsets, distance)
