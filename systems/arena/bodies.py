"""Bodies that do not overlap: position-based dynamics (Müller et al. 2007).

Each pair that overlaps is moved apart along the line between the centres, the lighter one further,
in Gauss-Seidel sweeps until none overlaps much. A sweep looks only at the bodies that have moved.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import Radius
from ...components.arena.bookkeeping import LastPosition
from ...ecs import (
    Array,
    Binding,
    Box,
    EssaimError,
    Phase,
    System,
    Table,
    World,
    inline,
    swarm_stream,
    uniform,
)
from ...ecs.component import read_only
from ...ecs.random import Random, Stream, substream
from ...ecs.space.box import through_walls
from ...ecs.space.cells import CellIndex, build_index, gather_all, mean_of, stand_in_slot
from ...ecs.space.chart import chart_of
from ...ecs.space.steps import between, end_steps, folded, shove, step_taken
from ...ecs.space.vectors import (
    ZERO,
    along,
    direction,
    dot,
    minus,
    norm,
    point_at,
    put,
    scaled,
    with_axis,
)
from ...ecs.space.walls.calls import nearest_wall
from ...support.calls import Call, bind
from ...support.compiler import Compiled, allocating

#: The overlap that is left alone, as a share of the smaller body's diameter.
TOLERANCE = 0.03
#: The overlap that a jam may be left with, once all the sweeps are spent.
MOST_OVERLAP = 0.1
#: Pairs are listed until they are this share of their radii apart, and listed again once a body
#: has moved as far (Verlet 1967).
_MARGIN = 0.5
_MOST_SWEEPS, _MOST_LISTS = 200, 40
#: After the first sweeps only jams are left, which over-relaxation loosens sooner.
_PLAIN_SWEEPS, _OVER_RELAXATION = 4, 1.5
#: The longest stride, as a share of the radius, with which no two centres pass each other.
_STRIDE, MOST_STRIDES = 0.9, 1_000
#: The share of the space that discs and balls fill in their densest packing.
_DENSEST = {2: math.pi / math.sqrt(12), 3: math.pi / math.sqrt(18)}


class _Crowd(NamedTuple):
    """Bodies in the order of their cells."""

    points: Array
    radius: Array
    #: Each body's last point clear of the walls, and the clearance that is left round that point.
    safe: Array
    room: Array
    #: The last sweep that moved each body, and the bodies that the current sweep has moved.
    moved_in: Array
    moved: Array


@allocating
def _near_pairs(index: CellIndex, radius: Array) -> Array:
    """The Verlet list: the slots of each pair that may touch, found from its larger body."""
    pairs, count = np.empty((4 * len(radius), 2), np.int32), 0
    for a in range(len(radius)):
        stand_in_slot(index, a)
        for k in range(gather_all(index, 2 * (1 + _MARGIN) * radius[a], index.rows[a])):
            b = index.found[k]
            is_smaller = 0 < radius[b] < radius[a] or (0 < radius[b] == radius[a] and b > a)
            if is_smaller and index.gaps[k] < ((1 + _MARGIN) * (radius[a] + radius[b])) ** 2:
                if count == len(pairs):
                    full, pairs = pairs, np.empty((2 * count, 2), np.int32)
                    for pair in range(count):
                        pairs[pair, 0], pairs[pair, 1] = full[pair, 0], full[pair, 1]
                pairs[count, 0], pairs[count, 1] = a, b
                count += 1
    return pairs[:count]


@inline
def _part(crowd: _Crowd, a: int, b: int, box: Box, factor: float, stream: Stream) -> bool:
    """Move two bodies apart if they overlap, and say whether they did."""
    points, r, s = crowd.points, crowd.radius[a], crowd.radius[b]
    step = between(box, point_at(points, a), point_at(points, b))
    if not dot(step, step) < (r + s - 2 * TOLERANCE * s) ** 2:
        return False
    overlap, lots = factor * (r + s - norm(step)), substream(stream, a * len(points) + b)
    for axis in range(points.shape[1] if step == ZERO else 0):
        step = with_axis(step, axis, uniform(lots, axis) - 0.5)
    masses = (s / r) ** 2 * (s / r if points.shape[1] > 2 else 1.0)
    put(points, a, along(point_at(points, a), direction(step), -overlap * masses / (1 + masses)))
    put(points, b, along(point_at(points, b), direction(step), overlap / (1 + masses)))
    return True


@inline
def _keep_off_walls(crowd: _Crowd, body: int, box: Box) -> None:
    here, there, radius = (
        point_at(crowd.safe, body),
        point_at(crowd.points, body),
        crowd.radius[body],
    )
    step = minus(there, here)
    if norm(step) >= crowd.room[body]:
        crowd.room[body] = min(nearest_wall(box, here, 5 * radius).at, 5 * radius) - radius
    if norm(step) > crowd.room[body]:
        most = max(crowd.room[body], radius / 8)
        there = shove(box, here, scaled(step, min(1.0, most / norm(step))), radius)[0]
        put(crowd.points, body, there)
    crowd.room[body] -= norm(step)
    put(crowd.safe, body, there)


@inline
def _relax(crowd: _Crowd, pairs: Array, box: Box, stream: Stream) -> bool:
    """Run Gauss-Seidel sweeps over the pairs, and return whether all overlaps were resolved."""
    for sweep in range(1, _MOST_SWEEPS):
        count, factor = 0, 1.0 if sweep <= _PLAIN_SWEEPS else _OVER_RELAXATION
        for turn in range(len(pairs)):
            pair = turn if sweep % 2 else len(pairs) - 1 - turn
            a, b = pairs[pair, 0], pairs[pair, 1]
            is_due = max(crowd.moved_in[a], crowd.moved_in[b]) >= sweep - 1
            if is_due and _part(crowd, a, b, box, factor, stream):
                for body in (a, b):
                    crowd.moved[count] = body
                    count += crowd.moved_in[body] != sweep
                    crowd.moved_in[body] = sweep
        if not count:
            return True
        for k in range(count):
            _keep_off_walls(crowd, crowd.moved[k], box)
    return False


@Compiled
def _separate(position: Array, radius: Array, box: Box, random: Random) -> bool:
    """Resolve all overlaps. Returns false if some exceed `MOST_OVERLAP` when the sweeps run out."""
    size = len(position)
    for _ in range(_MOST_LISTS):
        index = build_index(position, through_walls(box), 2 * (1 + _MARGIN) * mean_of(radius))
        rows, points = index.rows, index.points
        lists = np.empty(size, np.int32), np.empty(size + 1, np.int32)
        crowd = _Crowd(points, np.empty(size), np.empty(points.shape), np.empty(size), *lists)
        for slot in range(size):
            crowd.radius[slot], crowd.room[slot], crowd.moved_in[slot] = radius[rows[slot]], 0, 0
            put(crowd.safe, slot, point_at(points, slot))
        pairs = _near_pairs(index, crowd.radius)
        is_done = _relax(crowd, pairs, box, swarm_stream(random))
        for slot in range(size):
            if crowd.moved_in[slot]:
                here, there = point_at(position, rows[slot]), point_at(points, slot)
                is_done &= norm(between(box, here, there)) <= _MARGIN * crowd.radius[slot]
                put(position, rows[slot], folded(box, there))
        if is_done:
            return True
    for pair in range(len(pairs)):
        a, b = pairs[pair, 0], pairs[pair, 1]
        gap = norm(between(box, point_at(points, a), point_at(points, b))) - crowd.radius[a]
        if gap < (1 - 2 * MOST_OVERLAP) * crowd.radius[b]:
            return False
    return True


class _Collide(System):
    """Push bodies apart so that none overlaps another, of any species that has this system.

    Each agent is a disc or a ball of its `Radius`, and yields in inverse proportion to its size.
    Velocities stay as they are.
    """

    def bind(self, binding: Binding) -> Call:
        tables = colliding(binding.world)  # The first species' system moves them all.
        return partial(push_apart, binding, tables) if binding.table is tables[0] else bool

    def connect(self, world: World) -> None:
        if not world.is_arena:
            raise EssaimError("bodies collide only in an Arena")


def colliding(world: World) -> list[Table]:
    tables = [entry.table for entry in world.schedule.entries if entry.system is collide]
    return [table for table in tables if table is not None and len(table)]


def push_apart(binding: Binding, tables: list[Table]) -> None:
    (chart := chart_of(binding.world)).update()
    kinds, box = (Position, Velocity, LastPosition, Radius), chart.box
    position, velocity, last, radius = (np.concatenate([t[k] for t in tables]) for k in kinds)
    _check_they_fit(radius, box)
    separate = bind(_separate, position, radius, box, binding.random)
    for _ in _strides(position, velocity, last, radius, box) if binding.world.in_tick else [None]:
        if not separate():
            raise EssaimError(
                "collide cannot part the bodies: too many are shut in together, or they press too "
                "hard. Use fewer, a smaller Radius or shorter steps"
            )
    for table, stop in zip(tables, accumulate(map(len, tables)), strict=True):
        table[Position] = table[LastPosition] = position[stop - len(table) : stop]
        table[Velocity] = velocity[stop - len(table) : stop]


def _strides(
    position: Array, velocity: Array, last: Array, radius: Array, box: Box
) -> Iterator[None]:
    """Take the steps in equal parts, bouncing off walls, and pause after each."""
    stride, radius = np.empty_like(position), read_only(radius)
    count = bind(_measure_steps, position, velocity, last, radius, box, stride)()
    if count > MOST_STRIDES:
        raise EssaimError(
            f"collide follows steps of up to {_STRIDE * MOST_STRIDES:g} times a body's Radius; "
            "shorten them, or to teleport a body write its LastPosition too"
        )
    if count <= 1:
        bind(end_steps, position, velocity, last, radius, box, True)()
        yield
        return
    stride /= count
    position[:] = last
    for _ in range(count):
        last[:] = position
        position += stride
        # Walls turn the stride as they turn the velocity.
        bind(end_steps, position.copy(), velocity, last.copy(), radius, box, True)()
        bind(end_steps, position, stride, last, radius, box, True)()
        yield


@partial(Compiled, allocates=False, cold=True)
def _measure_steps(
    position: Array, velocity: Array, last: Array, radius: Array, box: Box, steps: Array
) -> int:
    """Fill `steps`, and return how many strides the longest needs."""
    longest = 0.0
    for i in range(len(position)):
        step = step_taken(box, point_at(last, i), point_at(position, i), point_at(velocity, i))
        step = step if dot(step, step) < math.inf else ZERO
        put(steps, i, step)
        longest = max(longest, norm(step) / radius[i] if radius[i] > 0 else 0.0)
    return math.ceil(min(longest / _STRIDE, MOST_STRIDES + 1))


def _check_they_fit(radius: Array, box: Box) -> None:
    dimensions = len(box.width)
    filled = math.pi * (radius**dimensions).sum() * (4 / 3 if dimensions == 3 else 1)
    if not (radius >= 0).all():
        raise EssaimError("collide needs each Radius to be a number, 0 or more")
    if box.walled and filled > _DENSEST[dimensions] * box.width.prod():
        raise EssaimError(
            f"{len(radius):,} bodies would fill {filled / box.width.prod():.0%} of the arena, and "
            "cannot fit without overlapping; use fewer, or a smaller Radius"
        )


collide = _Collide("collide", Phase.CONFINE, writes=[Position], adds=[Radius, LastPosition])
collide.register(__name__)
collide.__doc__ = _Collide.__doc__
