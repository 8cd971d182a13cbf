"""Moves that make a new point from a parent among the best memories, and from its mates."""

import math

from ...components.agent import (
    Behaviour,
    Memory,
    MemoryOrder,
    Move,
    Position,
)
from ...components.axes import Axes, Kind
from ...components.evaluation.cache import KnownPoints
from ...components.pareto.front import Remembered
from ...components.pareto.moves import (
    FRONT_MOVES,
    GoodStepCount,
    GoodSteps,
    Mates,
    ParentPoint,
    Parents,
    PerturbationSize,
)
from ...components.run import Lower, Width
from ...ecs import (
    Array,
    Mut,
    Phase,
    Random,
    SwarmView,
    WorldView,
    agent_stream,
    inline,
    integer,
    kernel,
    system,
    uniform,
)
from ...ecs.random import Stream, normal, substream, uniform_pair
from ..discrete.solutions import item_count, rounded
from ..maths.vectors import copy_point, squared_distance
from ..movement.genetic import sbx_child, spread_factor
from ..ranking.comparison import beats

#: How often mates are neighbours: mostly for a blend, and seldom where distant ones bring news.
_NEAR_TO_BLEND, _NEAR_OTHERWISE = 0.7, 0.15
#: η_c, the distribution index of SBX.
_CROSSOVER_INDEX = 20.0
#: How many good steps a perturbation mixes, and how often an isotropic one takes the place of one.
_MIXED, _ISOTROPIC = 4, 0.03


@inline
def _nearest_of_some(
    stream: Stream, rows: Array, entrants: int, memory: Remembered, a: int, b: int, width: Array
) -> int:
    """The entrant that is nearest to memory `a`, and is neither that nor `b` if another comes."""
    winner, least = rows[integer(stream, 0, len(rows))], math.inf
    for draw in range(entrants):
        rival = rows[integer(stream, 1 + draw, len(rows))]
        distance = squared_distance(memory.position[rival], memory.position[a], width)
        if rival != a and rival != b and distance < least:
            winner, least = rival, distance
    return int(winner)


@kernel(Phase.MOVE)
def choose_parents(
    behaviour: Behaviour,
    memory: Remembered,
    order: MemoryOrder,
    parents: Parents,
    lower: Lower,
    width: Width,
    x: Mut[Position],
    start: Mut[ParentPoint],
    mates: Mut[Mates],
    random: Random,
) -> None:
    """Each agent that acts goes to the better of two parents, and picks two mates for it."""
    count = int(min(parents[0], len(order)))
    while count > 1 and memory.violation[order[count - 1]] == math.inf:
        count -= 1
    rows = order[:count]
    for i in range(len(behaviour)):
        if not 0 <= behaviour[i] - Move.RECOMBINE.value < FRONT_MOVES:
            continue
        stream = agent_stream(random, i)
        a, rival = rows[integer(stream, 0, count)], rows[integer(stream, 1, count)]
        a = rival if beats(memory.fitness, memory.violation, rival, a) else a
        near = _NEAR_TO_BLEND if behaviour[i] == Move.BLEND.value else _NEAR_OTHERWISE
        entrants = 2 + int(0.4 * count) if uniform(stream, 2) < near else 1
        b = _nearest_of_some(substream(stream, 3), rows, entrants, memory, a, a, width)
        c = _nearest_of_some(substream(stream, 4), rows, entrants, memory, a, b, width)
        mates[i, 0], mates[i, 1], mates[i, 2] = a, b, c
        copy_point(memory.position[a], x[i])
        for d in range(len(width) if memory.violation[a] == math.inf else 0):  # All have failed.
            x[i, d] = lower[d] + width[d] * uniform(stream, 5 + d)
        copy_point(x[i], start[i])


@inline
def _reorder(keys: Array, item: int, stream: Stream) -> None:
    """Reverse a stretch of a permutation, move an item, or swap two, on random keys."""
    other = (item + 1 + integer(stream, 0, len(keys) - 1)) % len(keys)
    here, there, style = keys[item], keys[other], uniform(stream, 1)
    if style < 0.2:
        keys[item], keys[other] = there, here
        return
    low, high = min(here, there), max(here, there)
    for k in range(len(keys)):
        if low <= keys[k] <= high:
            slid = here + (keys[k] - here) * (1.0 - 1.0 / len(keys))  # It leaves room at the end.
            keys[k] = low + high - keys[k] if style < 0.65 else there if k == item else slid


@inline
def _mutate(point: Array, axis: int, difference: float, axes: Axes, stream: Stream) -> None:
    """Change one variable, on a scale that is drawn from many."""
    kind, old, width = axes.kind[axis], point[axis], axes.upper[axis] - axes.lower[axis]
    style = uniform(stream, 2)
    if kind == Kind.KEY.value:
        first = axes.first_key[axis]
        _reorder(point[first : first + item_count(axes, axis)], axis - first, stream)
    elif kind == Kind.CATEGORY.value:
        other = integer(stream, 3, item_count(axes, axis) - 1)
        point[axis] = other + (other >= rounded(axes, axis, old))
    elif style < 0.1:
        point[axis] = axes.lower[axis] + width * uniform(stream, 3)
    else:
        step = width * 0.5 * 0.02 ** uniform(stream, 3) * normal(stream, 4)
        step = difference if style < 0.3 and difference else step
        least = 1.0 if kind == Kind.INTEGER.value else 0.0
        point[axis] += math.copysign(max(abs(step), least), step)


@kernel(Phase.MOVE)
def cross_and_mutate(
    behaviour: Behaviour, p: Memory, mates: Mates, axes: Axes, x: Mut[Position], random: Random
) -> None:
    """Recombination is SBX with a mate, and at times a mutation, which changes a few variables."""
    dimensions = x.shape[1]
    for i in range(len(behaviour)):
        crosses, stream = behaviour[i] == Move.RECOMBINE.value, agent_stream(random, i)
        if not (crosses or behaviour[i] == Move.MUTATE.value):
            continue
        a, b, c, same = mates[i, 0], mates[i, 1], mates[i, 2], True
        for d in range(dimensions if crosses else 0):
            if uniform(stream, d) < 0.5 and p[a, d] != p[b, d]:
                u, side = uniform_pair(stream, dimensions + d)
                is_label = axes.kind[d] >= Kind.CATEGORY.value
                beta = 1.0 if is_label else spread_factor(u, _CROSSOVER_INDEX, 2.0)
                x[i, d], same = sbx_child(p[a, d], p[b, d], beta, side), False
        for k in range(dimensions):
            draws = substream(stream, 2 * dimensions + k)
            if not (same and k == 0) and uniform(draws, 8) >= (0.5 if k == 0 else 0.25):
                break
            d = integer(draws, 9, dimensions)
            _mutate(x[i], d, p[b, d] - p[c, d], axes, draws)


@kernel(Phase.MOVE)
def blend_and_perturb(
    behaviour: Behaviour,
    p: Memory,
    mates: Mates,
    steps: GoodSteps,
    step_count: GoodStepCount,
    sigma: PerturbationSize,
    width: Width,
    x: Mut[Position],
    random: Random,
) -> None:
    """Two moves that no rotation of the axes affects.

    To blend is x = a + F (b − c), or a step on the line through a and b. To perturb is a sum of a
    few good steps with normal weights, which has their covariance and costs no matrix.
    """
    dimensions = len(width)
    for i in range(len(behaviour)):
        stream, a, b, c = agent_stream(random, i), mates[i, 0], mates[i, 1], mates[i, 2]
        if behaviour[i] == Move.BLEND.value:
            factor, on_line = 0.2 + 0.6 * uniform(stream, 0), uniform(stream, 1) < 0.3
            factor = -factor if on_line and uniform(stream, 2) < 0.3 else factor
            for d in range(dimensions):
                x[i, d] += factor * (p[b, d] - p[a if on_line else c, d])
        elif behaviour[i] == Move.PERTURB.value:
            size = sigma[0] * math.exp(0.5 * normal(stream, 0)) / math.sqrt(_MIXED)
            for k in range(_MIXED):
                draws = substream(stream, 1 + k)
                row = integer(draws, dimensions, len(steps))
                known = row < step_count[0] and uniform(draws, dimensions + 2) > _ISOTROPIC
                weight = size * normal(draws, dimensions + 1)
                for d in range(dimensions):
                    unit = steps[row, d] if known else normal(draws, d) / math.sqrt(dimensions)
                    x[i, d] += weight * unit * width[d]


@system(Phase.START, adds=[KnownPoints])
def evaluate_no_point_twice(swarm: SwarmView, world: WorldView) -> None:
    """Its component turns the cache on, since discrete moves often come back to a point."""
