"""The operators that turn a solution into a neighbour.

A move is an operator, an axis and a random stream, whose 53 bits fit a float. It names items and
not places, so that it means the same when it is made again from another solution.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...components.axes import Axes, Kind, Lattice
from ...ecs import Array, inline, integer, uniform
from ...ecs.random import Stream, normal, substream
from .solutions import item_count, rounded

_LONGEST_RUN, _MOST_CHANGES, _LARGEST_TOURNAMENT = 10, 12, 32


class Operator(IntEnum):
    NONE = -1
    #: Of variables with one axis: change one, a few, or a run of adjacent ones.
    STEP, SEVERAL, RUN = 0, 1, 2
    #: Swap the values of two, or move an amount from one to another.
    EXCHANGE, TRANSFER = 3, 4
    #: Step along an integer null vector of the linear equalities.
    NULL_STEP = 5
    #: Of a permutation: reverse a stretch (2-opt), move an item or a stretch, swap two items.
    REVERSE, INSERT, SHIFT, SWAP = 6, 7, 8, 9
    #: These are never drawn: several moves made together, and the incumbent itself.
    COMBINE, REPEAT = 10, 11


#: How many operators are drawn, and how many numbers a move has.
OPERATORS, MOVE_LENGTH = Operator.COMBINE.value, 3


class Neighbourhoods(NamedTuple):
    #: The axes that are a whole variable, and those that are keys of a permutation.
    singles: Array
    keys: Array
    #: The discrete single axes, and how many turns they have had in the systematic sweep.
    swept: Array
    cursor: Array
    #: The step size of each real axis, as a share of its width.
    real_steps: Array
    #: The Δ of the latest step along each axis; infinite if that changed nothing.
    setbacks: Array


def new_neighbourhoods(kind: Array) -> Neighbourhoods:
    keys, real = kind == Kind.KEY, kind == Kind.REAL
    singles, keys, swept = map(np.flatnonzero, (~keys, keys, ~keys & ~real))
    steps, setbacks = np.full(len(kind), 0.2), np.full(len(kind), np.inf)
    return Neighbourhoods(singles, keys, swept, np.zeros(1, np.int64), steps, setbacks)


def operator_odds(kind: Array, lattice: Lattice) -> Array:
    """The fixed chance of each operator: 0 if the space has no use for it."""
    counts = np.bincount(kind, minlength=len(Kind))
    singles, odds = len(kind) - counts[Kind.KEY], np.zeros(OPERATORS)
    odds[Operator.STEP] = 4 * (singles > 0)
    odds[Operator.SEVERAL] = odds[Operator.RUN] = singles > 1
    odds[Operator.EXCHANGE] = counts[Kind.CATEGORY] > 1 or counts[Kind.INTEGER] > 1
    odds[Operator.TRANSFER] = counts[Kind.INTEGER] > 1
    odds[Operator.NULL_STEP] = 2 * (len(lattice.null_vectors) > 0)
    odds[Operator.REVERSE :] = 2 * (counts[Kind.KEY] > 0)
    return np.asarray(odds / odds.sum())


@inline
def adapt_step(sets: Neighbourhoods, axes: Axes, axis: int, change: float, taken: bool) -> None:
    if axes.kind[axis] == Kind.REAL.value:  # The one-fifth rule, with a third for a single axis.
        step = sets.real_steps[axis] * (1.5 if taken else 1.5**-0.5)
        sets.real_steps[axis] = min(max(step, 1e-12), 0.5)
    else:
        sets.setbacks[axis] = abs(change) or math.inf


@inline
def _log_uniform(stream: Stream, draw: int, most: float) -> int:
    """From 1 to `most`, with small numbers likelier: k has the chance ∝ ln(1 + 1/k)."""
    return int((most + 1.0) ** uniform(stream, draw))


@inline
def draw_axis(operator: int, sets: Neighbourhoods, active: Array, stream: Stream) -> int:
    """A move of several variables tends to start at one whose own step only just failed."""
    pool = sets.keys if operator >= Operator.REVERSE.value else sets.singles
    compound = Operator.STEP.value < operator < Operator.NULL_STEP.value
    entrants = int(min(_LARGEST_TOURNAMENT, len(pool)) ** uniform(stream, 0)) if compound else 1
    chosen = -1
    for draw in range(1, entrants + 16):
        axis = pool[integer(stream, draw, len(pool))]
        if active[axis] and (chosen < 0 or sets.setbacks[axis] < sets.setbacks[chosen]):
            chosen = axis
        if draw >= entrants and chosen >= 0:
            return int(chosen)
    return int(axis)


@inline
def _change(solution: Array, axis: int, axes: Axes, real_steps: Array, stream: Stream) -> None:
    """Give one variable another value."""
    kind, old = axes.kind[axis], solution[axis]
    low, width = axes.lower[axis], axes.upper[axis] - axes.lower[axis]
    style, sign = uniform(stream, 0), 1.0 if uniform(stream, 1) < 0.5 else -1.0
    if kind == Kind.CATEGORY.value or (kind == Kind.INTEGER.value and style < 0.25):
        other = integer(stream, 2, item_count(axes, axis) - 1)
        solution[axis] = other + (other >= old)
        return
    if kind == Kind.REAL.value:
        step = width * real_steps[axis] * normal(stream, 2)
        step = low + width * uniform(stream, 2) - old if style < 0.15 else step
    elif kind == Kind.INTEGER.value:
        step = sign * (1 if style < 0.5 else _log_uniform(stream, 2, width - 1))
    else:
        least = math.log1p(math.exp(-old))
        step = sign * least * max(width / least, 1.0) ** uniform(stream, 2)
    new = rounded(axes, axis, old + step)
    solution[axis] = new if new != old else rounded(axes, axis, old - step)


@inline
def _change_some(
    operator: int, axis: int, stream: Stream, solution: Array, axes: Axes, sets: Neighbourhoods
) -> None:
    count, every = 1, uniform(stream, 0) < 0.5
    if operator == Operator.SEVERAL.value:  # A power law, as in Doerr et al.'s fast GA (2017).
        count = min(1 + int(uniform(stream, 1) ** -0.8), _MOST_CHANGES)
    elif operator == Operator.RUN.value:
        count = 1 + _log_uniform(stream, 1, _LONGEST_RUN - 1)
    for k in range(count):
        draws, other = substream(stream, 8 + k), (axis + k) % len(solution)
        if operator == Operator.SEVERAL.value and k:
            other = sets.singles[integer(draws, 8, len(sets.singles))]
        skipped = operator == Operator.RUN.value and k and not every and uniform(draws, 8) < 0.5
        if axes.kind[other] != Kind.KEY.value and not skipped:
            _change(solution, other, axes, sets.real_steps, draws)


@inline
def _trade(
    operator: int, axis: int, stream: Stream, solution: Array, axes: Axes, singles: Array
) -> None:
    """Keep the counts of values, or the sum, which constraints and balanced loads often need."""
    for draw in range(2, 10):
        other = singles[integer(stream, draw, len(singles))]
        if other == axis or axes.kind[other] != axes.kind[axis]:
            continue
        mine, theirs = solution[axis], solution[other]
        if operator == Operator.EXCHANGE.value:
            alike = axes.lower[other] == axes.lower[axis] and axes.upper[other] == axes.upper[axis]
            if alike and mine != theirs:
                solution[axis], solution[other] = theirs, mine
                return
        elif axes.kind[axis] == Kind.INTEGER.value:
            room = min(mine, item_count(axes, other) - 1 - theirs)
            if room >= 1:
                amount = room if uniform(stream, 0) < 0.2 else _log_uniform(stream, 1, room)
                solution[axis], solution[other] = mine - amount, theirs + amount
                return


@inline
def _null_step(stream: Stream, solution: Array, axes: Axes, vectors: Array) -> bool:
    """Add a multiple of a basis vector or of a few, and say whether that stays in the box."""
    for k in range(_log_uniform(stream, 0, 4)):
        draws = substream(stream, 8 + k)
        vector = vectors[integer(draws, 0, len(vectors))]
        sign, room = 1.0 if uniform(draws, 1) < 0.5 else -1.0, math.inf
        for axis in range(len(solution)):
            step = sign * vector[axis]
            if step:
                wall = axes.upper[axis] - 0.5 if step > 0 else 0.0
                room = min(room, np.floor((wall - solution[axis]) / step))
        times = sign * _log_uniform(draws, 2, max(room, 1.0))
        for axis in range(len(solution)):
            solution[axis] += times * vector[axis]
    inside = True
    for axis in range(len(solution)):
        inside &= axes.lower[axis] <= solution[axis] <= axes.upper[axis]
    return inside


@inline
def _reverse(order: Array, start: int, stop: int) -> None:
    for k in range((stop - start) // 2):
        order[start + k], order[stop - 1 - k] = order[stop - 1 - k], order[start + k]


@inline
def _place_of(order: Array, item: int) -> int:
    place = 0
    for k in range(len(order)):
        place += k * (order[k] == item)
    return place


@inline
def _reorder(operator: int, item: int, stream: Stream, order: Array) -> None:
    n, here = len(order), _place_of(order, item)
    if uniform(stream, 0) < 0.25:  # In a schedule, near places are the likely gains.
        distance = _log_uniform(stream, 1, n // 2)
        there = (here + (distance if uniform(stream, 2) < 0.5 else n - distance)) % n
    else:
        there = _place_of(order, (item + 1 + integer(stream, 1, n - 1)) % n)
    low, high = min(here, there), max(here, there) + 1
    if operator == Operator.SWAP.value:
        order[here], order[there] = order[there], order[here]
    elif operator == Operator.REVERSE.value:  # The two items become adjacent.
        ahead = uniform(stream, 3) < 0.5
        _reverse(order, low + ahead, high - 1 + ahead)
    else:  # A stretch at one end goes to the other, by two or three reversals.
        length = 1
        if operator == Operator.SHIFT.value:
            length = min(1 + _log_uniform(stream, 3, n // 4), high - low - 1)
        _reverse(order, low, high)
        cut = high - length if here < there else low + length
        turned = uniform(stream, 4) < 0.4
        if here < there or not turned:
            _reverse(order, low, cut)
        if here > there or not turned:
            _reverse(order, cut, high)


@inline
def make_move(
    operator: int,
    axis: int,
    stream: Stream,
    solution: Array,
    axes: Axes,
    sets: Neighbourhoods,
    lattice: Lattice,
) -> bool:
    """Change the solution in place, and say whether it is still in the box."""
    if operator <= Operator.RUN.value:
        _change_some(operator, axis, stream, solution, axes, sets)
    elif operator <= Operator.TRANSFER.value:
        _trade(operator, axis, stream, solution, axes, sets.singles)
    elif operator == Operator.NULL_STEP.value:
        return _null_step(stream, solution, axes, lattice.null_vectors)
    else:
        first = axes.first_key[axis]
        _reorder(operator, axis - first, stream, solution[first : first + item_count(axes, axis)])
    return True
