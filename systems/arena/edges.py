"""Agents wrap round periodic edges, and bounce off walls and obstacles like billiard balls."""

import math
from collections.abc import Callable
from typing import Unpack

from ...components.agent import Position, Velocity
from ...components.arena.bookkeeping import LastPosition
from ...ecs import Array, Box, Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ...ecs.base import Binding, System, Traits
from ...ecs.random import Stream
from ...ecs.space.box import clip, shortest, wrapped
from ...ecs.space.shapes import ObstacleOutlines, clearance, from_centre, nearest_shape
from ...support.arenas import HALF_SIDES, RADIUS
from ...support.errors import EssaimError
from ..maths.vectors import copy_point

#: An agent that has bounced this often in one step, as in a corner, stops where it is.
MOST_BOUNCES = 8
_MOST_DRAWS = 10_000
#: How far short of a surface a step ends, as a share of the arena's width.
_SKIN = 1e-9
_ROUND = -1
#: The cheapest call that does nothing.
_NOTHING = bool


@inline
def _fold(position: Array, velocity: Array, i: int, box: Box) -> None:
    """Bring a point into the box, which with no obstacles is the whole of billiards."""
    for axis in range(len(box.lower)):
        lower, width, x = box.lower[axis], box.width[axis], position[i, axis]
        if lower <= x < lower + width:
            continue
        if box.period[axis] < math.inf:
            x = wrapped(x, lower, width)
        else:
            x = (x - lower) % (2 * width)
            velocity[i, axis] *= -1 if x > width else 1
            x = lower + min(x, 2 * width - x)
        position[i, axis] = clip(x, lower, lower + width)


@inline
def _entry(
    outlines: Array, row: int, period: Array, here: Array, step: Array, end: float
) -> tuple[float, int]:
    """The share of a step after which it enters a shape, and the axis of the face that it meets.

    Across periodic edges, the shape is the copy that is nearest after the share `end`.
    """
    radius, face = outlines[row, RADIUS, 0], _ROUND
    a, b, c = 0.0, 0.0, -radius * radius
    enters, leaves = -math.inf, math.inf
    for axis in range(len(period)):
        d, half = step[axis], outlines[row, HALF_SIDES, axis]
        x = from_centre(outlines, row, period, axis, here[axis] + end * d) - end * d
        a, b, c = a + d * d, b + x * d, c + x * x
        if d != 0:  # The slabs of Kay and Kajiya (1986).
            near, far = (-math.copysign(half, d) - x) / d, (math.copysign(half, d) - x) / d
            face = axis if near > enters else face
            enters, leaves = max(enters, near), min(leaves, far)
        elif abs(x) >= half:
            leaves = -math.inf
    if radius == 0:
        return (enters if 0 <= enters < leaves else math.inf), face
    meets = b < 0 and b * b > a * c
    return (max(-b - math.sqrt(b * b - a * c), 0.0) / a if meets else math.inf), _ROUND


@inline
def _mirror(vector: Array, face: int, outlines: Array, row: int, period: Array, at: Array) -> None:
    if face != _ROUND:
        vector[face] = -vector[face]
        return
    along = squared = 0.0
    for axis in range(len(period)):
        normal = from_centre(outlines, row, period, axis, at[axis])
        along, squared = along + vector[axis] * normal, squared + normal * normal
    for axis in range(len(period)):
        vector[axis] -= 2 * along / squared * from_centre(outlines, row, period, axis, at[axis])


@inline
def _travel(here: Array, step: Array, velocity: Array, outlines: Array, box: Box) -> None:
    """Move `here` by `step`, which is used up."""
    for _ in range(MOST_BOUNCES):
        share, face, hit, length = 1.0, _ROUND, -1, 0.0
        for axis in range(len(here)):
            length += (step[axis] / box.width[axis]) ** 2
            if box.period[axis] == math.inf and step[axis] != 0:
                wall = box.lower[axis] + box.width[axis] * (step[axis] > 0)
                reached = (wall - here[axis]) / step[axis]
                if reached < share:
                    share, face = reached, axis
        for row in range(len(outlines)):
            for end in (0.0, 1.0):
                reached, side = _entry(outlines, row, box.period, here, step, end)
                if reached < share:
                    share, face, hit = reached, side, row
        free = share == 1
        share = share if free else max(share - _SKIN / math.sqrt(length), 0.0)
        for axis in range(len(here)):
            here[axis] += share * step[axis]
            step[axis] *= 1 - share
        if free:
            return
        _mirror(step, face, outlines, hit, box.period, here)
        _mirror(velocity, face, outlines, hit, box.period, here)


@inline
def _push_out(position: Array, i: int, outlines: Array, row: int, box: Box) -> None:
    """Through the nearest face of a block, or straight away from a disc's centre."""
    depth, radius = -clearance(outlines, row, box.period, position, i), outlines[row, RADIUS, 0]
    for axis in range(len(box.lower)):
        x = from_centre(outlines, row, box.period, axis, position[i, axis])
        skin = _SKIN * box.width[axis]
        if radius > 0:
            position[i, axis] += x / (radius - depth) * (depth + skin)
        elif outlines[row, HALF_SIDES, axis] - abs(x) <= depth:
            position[i, axis] += math.copysign(depth + skin, x)
            return


@inline
def draw_free_point(position: Array, i: int, outlines: Array, box: Box, stream: Stream) -> None:
    """Unless the agent stands clear of the obstacles, put it anywhere that is."""
    axes = len(box.lower)
    for draw in range(_MOST_DRAWS):
        if nearest_shape(outlines, box.period, position, i)[1] >= 0:
            return
        for axis in range(axes):
            share = uniform(stream, draw * axes + axis)
            position[i, axis] = box.lower[axis] + box.width[axis] * share
    raise EssaimError("the obstacles cover the arena, so agents have nowhere to stand")


@inline
def keep_inside(
    position: Array, velocity: Array, last: Array, i: int, outlines: Array, box: Box, stream: Stream
) -> None:
    """End the step from `last[i]` to `position[i]` inside the arena and outside its obstacles."""
    length = 0.0
    for axis in range(len(box.lower)):
        length += (position[i, axis] - last[i, axis]) ** 2
    gap = nearest_shape(outlines, box.period, last, i)[1]
    walled = False
    for axis in range(len(box.lower)):
        outside = not 0 <= position[i, axis] - box.lower[axis] <= box.width[axis]
        walled |= outside and box.period[axis] == math.inf
    if gap >= 0 and length < math.inf and (walled or length >= gap * gap):
        for axis in range(len(box.lower)):
            step = shortest(position[i, axis] - last[i, axis], box.period[axis])
            position[i, axis], last[i, axis] = last[i, axis], step
        _travel(position[i], last[i], velocity[i], outlines, box)
    _fold(position, velocity, i, box)
    row, gap = nearest_shape(outlines, box.period, position, i)
    if gap < 0:  # It was put there, or the obstacle came to it.
        _push_out(position, i, outlines, row, box)
        _fold(position, velocity, i, box)
        draw_free_point(position, i, outlines, box, stream)
    copy_point(position[i], last[i])


@kernel(Phase.SENSE)
def copy_position(rows: Rows, position: Position, last: Mut[LastPosition]) -> None:
    for i in range(*rows):
        for axis in range(position.shape[1]):
            last[i, axis] = position[i, axis]


@kernel(Phase.CONFINE)
def fold_into_box(rows: Rows, position: Mut[Position], velocity: Mut[Velocity], box: Box) -> None:
    for i in range(*rows):
        _fold(position, velocity, i, box)


@kernel(Phase.CONFINE)
def bounce_off_obstacles(
    rows: Rows,
    position: Mut[Position],
    velocity: Mut[Velocity],
    last: Mut[LastPosition],
    outlines: ObstacleOutlines,
    box: Box,
    random: Random,
) -> None:
    for i in range(*rows):
        keep_inside(position, velocity, last, i, outlines, box, agent_stream(random, i))


@kernel(Phase.START)
def redraw_from_obstacles(
    rows: Rows, position: Mut[Position], outlines: ObstacleOutlines, box: Box, random: Random
) -> None:
    for i in range(*rows):
        draw_free_point(position, i, outlines, box, agent_stream(random, i))


class _AmongObstacles(System):
    """Runs a kernel while there are obstacles. An open arena neither compiles nor calls it."""

    keeps_to_its_swarm = True

    def __init__(
        self, name: str, among: System, otherwise: System | None = None, **traits: Unpack[Traits]
    ) -> None:
        super().__init__(name, among.phase, among.reads, among.writes, **traits)
        self._among, self._otherwise = among, otherwise
        self.register(__name__)

    def _chosen(self, binding: Binding) -> System | None:
        return self._among if len(binding.world[ObstacleOutlines]) else self._otherwise

    def bind(self, binding: Binding) -> Callable[[], object]:
        chosen = self._chosen(binding)
        return _NOTHING if chosen is None else chosen.bind(binding)

    def binder(self, binding: Binding) -> Callable[[], Callable[[], object]] | None:
        chosen = self._chosen(binding)
        return None if chosen is None else chosen.binder(binding)


confine = _AmongObstacles("confine", bounce_off_obstacles, fold_into_box, last=True)
#: What every swarm of an arena has.
EDGES = (
    _AmongObstacles("start_clear_of_obstacles", redraw_from_obstacles, last=True),
    _AmongObstacles("note_position", copy_position),
    confine,
)
