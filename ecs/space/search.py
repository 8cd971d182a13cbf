"""The neighbour index as numpy systems use it: one search for a whole swarm."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ...support.memory import check_memory
from ..component import Array, Id, Leaving
from ..random import substream
from ..store import SwarmStore
from .box import Box
from .cells import NOBODY, build_index, find_within, mean_of, offset_found, row_found, set_view
from .glances import note_glance
from .nearest import claim_nearest, find_nearest, shuffled
from .neighbours import Nearest, Neighbours
from .senses import check_has_heading
from .steps import up_to_date

_ALL_ROUND = np.empty(0)


@Compiled
def _list_pairs(
    position: Array,
    others: Array,
    box: Box,
    radius: Array,
    own: bool,
    velocity: Array,
    angle: Array,
    count: Array,
    rows: Array,
    offsets: Array,
) -> int:
    """List neighbours and offsets, and return the number of pairs, even if `rows` is too short."""
    index, pairs = build_index(others, box, mean_of(radius)), 0
    for i in range(len(position)):
        if len(angle):
            set_view(index, velocity, i, angle[i])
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
    velocity: Array,
    angle: Array,
    taken: Array,
    stream: np.uint64,
    rows: Array,
    offsets: Array,
) -> None:
    """Find each agent's nearest neighbour; with a `stream`, as exclusive claims in random order."""
    index, order = build_index(others, box, 0.0), shuffled(len(position), stream)
    for place in range(len(position)):
        i = order[place] if stream else place
        skip = i if own else NOBODY
        if len(angle):
            set_view(index, velocity, i, angle[i])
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


def for_each_agent(table: SwarmStore, what: str, given: Any, most: float = math.inf) -> Array:
    numbers = np.empty(len(table))
    try:
        numbers[:] = given
        if isinstance(given, int | float):
            usable = 0 <= given <= most
        else:
            usable = bool(((numbers >= 0) & (numbers <= most)).all())
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise EssaimError(
            f"{what}, as one number or one for each of the {len(numbers)} agents of {table.name}, "
            f"not {given!r}"
        )
    return numbers


class Search:
    """Searches from the agents of one swarm among those of another, or of the same."""

    def __init__(self, table: SwarmStore, among: SwarmStore) -> None:
        self._table, self._among = table, among
        self._pairs_each = 8.0
        #: The machine code of `_list_pairs`. Looking it up costs as much as a small search.
        self._list: Callable[..., int] | None = None

    def arguments(self, radius: Any, angle: Any, through_walls: bool) -> tuple[Any, ...]:
        """The checked arguments that `within`, `nearest` and `claim` share."""
        table, box = self._table, up_to_date(self._table.world).plain_box
        radii = for_each_agent(table, "a radius must be 0 or more", radius)
        position, own = table["position"], table is self._among
        view = position, _ALL_ROUND
        if angle is not None:
            what = "angle is the field of view's whole width in radians, from 0 to 2π"
            view = table["velocity"], for_each_agent(table, what, angle, math.tau + 1e-6)
            check_has_heading(table, "a field of view")
        box = box._replace(opaque=0) if through_walls else box
        note_glance("view", table, radii, None if angle is None else view[1], (), bool(box.opaque))
        return position, position if own else self._among["position"], box, radii, own, *view

    def within(self, arguments: tuple[Any, ...]) -> Neighbours:
        size, dimensions = arguments[0].shape
        count, room = np.empty(size, np.int64), round(1.5 * self._pairs_each * size)
        while True:
            check_memory(
                f"{room:,} neighbours", 8 * room * (1 + dimensions), "use a smaller radius"
            )
            rows, offsets = np.empty(room, np.int64), np.empty((room, dimensions))
            self._list = self._list or _list_pairs.entry_point(*arguments, count, rows, offsets)
            pairs = self._list(*arguments, count, rows, offsets)
            if pairs <= room:
                self._pairs_each = pairs / max(size, 1)
                return Neighbours(count, rows[:pairs], offsets[:pairs], self._among[Id])
            room = pairs

    def nearest(self, arguments: tuple[Any, ...]) -> Nearest:
        return self._picked(arguments, np.empty(0, np.bool_), np.uint64(0))

    def claim(self, arguments: tuple[Any, ...], where: Any, stream: np.uint64) -> Nearest:
        claiming = np.asarray(where)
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
