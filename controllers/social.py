"""Probes of an agent's own motion, and of the others of its species.

`nearest_`, `neighbours_` and `group_` stand for the nearest one, the 6 nearest and the 32 nearest.
Each has a `distance` and a `bearing`, which are those of their centre, a mean `heading`
and a mean `speed`. With nobody there, the distance is infinite and the rest are NaN, on which no
rule fires.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..components.agent import Position, Velocity
from ..components.arena import imitation as senses
from ..components.arena.imitation import LastSpeed, LastTurn, PreviousVelocity, Replicate
from ..ecs import (
    Array,
    Binding,
    Box,
    Mut,
    Phase,
    Rows,
    System,
    build_index,
    inline,
    kernel,
    offset_found,
    row_found,
)
from ..ecs.space.cells import CELLS, SCALE, CellIndex, gather_all, is_seen, may_hide, stand_at
from ..ecs.space.chart import chart_of
from ..ecs.space.senses import bearing_of
from ..support.calls import bind
from ..support.compiler import Compiled

#: How many of the nearest others each word stands for.
KIN = {"nearest": 1, "neighbours": 6, "group": 32}
# What is added up over the others: their offsets and unit headings along three axes, their speeds,
# and how many have a heading.
_OFFSET, _HEADING, _SPEED, _MOVING, _SUMS = 0, 3, 6, 7, 8


class _Seen(NamedTuple):
    distance: Array
    bearing: Array
    heading: Array
    speed: Array


@inline
def _speed(velocity: Array, i: int) -> float:
    total = 0.0
    for axis in range(velocity.shape[1]):
        total += velocity[i, axis] ** 2
    return math.sqrt(total)


@inline
def _add_motion(sums: Array, velocity: Array, j: int) -> None:
    speed = _speed(velocity, j)
    if speed > 0:
        sums[_HEADING] += velocity[j, 0] / speed
        sums[_HEADING + 1] += velocity[j, 1] / speed
        sums[_SPEED] += speed
        sums[_MOVING] += 1


@inline
def _note(seen: _Seen, velocity: Array, i: int, sums: Array, others: int) -> None:
    seen.distance[i] = math.inf
    seen.bearing[i] = seen.heading[i] = seen.speed[i] = math.nan
    if others:
        x, y, z = sums[_OFFSET], sums[_OFFSET + 1], sums[_OFFSET + 2]
        seen.distance[i] = math.sqrt(x * x + y * y + z * z) / others
        seen.bearing[i] = bearing_of(velocity, i, x, y)
    if sums[_MOVING] > 0:
        seen.heading[i] = bearing_of(velocity, i, sums[_HEADING], sums[_HEADING + 1])
        seen.speed[i] = sums[_SPEED] / sums[_MOVING]


@inline
def _end_of_group(replicate: Array, first: int) -> int:
    stop = first + 1
    while stop < len(replicate) and replicate[stop] == replicate[first]:
        stop += 1
    return stop


@inline
def _cell_side(index: CellIndex, axes: int) -> float:
    """The shortest side of the index's cells; infinite if there is a single cell."""
    side = math.inf
    for axis in range(axes):
        if index.axes[CELLS, axis] > 1:
            side = min(side, 1 / index.axes[SCALE, axis])
    return side


@inline
def _add_nearest(sums: Array, index: CellIndex, velocity: Array, found: int, wanted: int) -> int:
    """Sum offsets and motion over the nearest `wanted` visible of `found`; return how many.

    Lines of sight cost the most, so only those of the nearest are tested.
    """
    for place in range(_SUMS):
        sums[place] = 0.0
    taken = 0
    while found and taken < wanted:
        found -= 1
        nearest = found
        for k in range(found if found >= wanted - taken else 0):
            nearest = k if index.gaps[k] < index.gaps[nearest] else nearest
        if not may_hide(index) or is_seen(index, index.found[nearest], 0.0):
            for axis in range(velocity.shape[1]):
                sums[_OFFSET + axis] += offset_found(index, nearest, axis)
            _add_motion(sums, velocity, row_found(index, nearest))
            taken += 1
        index.found[nearest], index.gaps[nearest] = index.found[found], index.gaps[found]
    return taken


@Compiled
def _sense_kin(
    position: Array, velocity: Array, replicate: Array, box: Box, count: int, seen: _Seen
) -> None:
    sums, first = np.empty(_SUMS), 0
    while first < len(position):
        stop = _end_of_group(replicate, first)
        group, motion, others = position[first:stop], velocity[first:stop], stop - first - 1
        index = build_index(group, box, 0.0)
        for i in range(len(group)):
            stand_at(index, group, i)
            radius, taken = _cell_side(index, group.shape[1]), 0
            while radius > 0:  # Search ever wider.
                found = gather_all(index, radius, i)
                is_last = found == others or radius == math.inf
                if is_last or found >= count:
                    taken = _add_nearest(sums, index, motion, found, count)
                radius = 0.0 if is_last or taken == count else 2 * radius
            _note(seen, velocity, first + i, sums, taken)
        first = stop


class _KinProbe(System):
    """Keeps up to date what agents sense of the `count` nearest others."""

    keeps_to_its_swarm = looks_around = True

    def __init__(self, whom: str, count: int) -> None:
        self._count = count
        self._seen = [getattr(senses, whom.title() + what.title()) for what in _Seen._fields]
        reads = [Position, Velocity]
        super().__init__(f"sense_{whom}", Phase.SENSE, reads, adds=[Replicate], provides=self._seen)
        self.register(__name__)

    def bind(self, binding: Binding) -> Callable[[], object]:
        own = map(binding.array, (Position, Velocity, Replicate))
        seen = _Seen(*(binding.array(kind, writable=True) for kind in self._seen))
        chart = chart_of(binding.world)
        return chart.before(bind(_sense_kin, *own, chart.box, self._count, seen))


KIN_PROBES = [_KinProbe(whom, count) for whom, count in KIN.items()]


@kernel(Phase.CONTROL, provides=[PreviousVelocity], last=True)
def remember_velocity(rows: Rows, velocity: Velocity, previous: Mut[PreviousVelocity]) -> None:
    for i in range(*rows):
        for axis in range(velocity.shape[1]):
            previous[i, axis] = velocity[i, axis]


@kernel(Phase.SENSE, provides=[LastSpeed, LastTurn])
def sense_own_motion(
    rows: Rows,
    velocity: Velocity,
    previous: PreviousVelocity,
    speed: Mut[LastSpeed],
    turn: Mut[LastTurn],
) -> None:
    for i in range(*rows):
        speed[i] = _speed(velocity, i)
        turn[i] = bearing_of(previous, i, velocity[i, 0], velocity[i, 1])
