"""Ranking by hypervolume, and dividing effort by what each behaviour adds to the front."""

import math

import numpy as np

from ...components.agent import Behaviour, Fitness, Move
from ...components.pareto.front import Evaluated, Remembered
from ...components.pareto.moves import (
    FRONT_MOVES,
    Children,
    FrontGain,
    FrontGains,
    FrontWeights,
    GoodStepCount,
    GoodSteps,
    ParentPoint,
    Parents,
    PerturbationSize,
)
from ...components.portfolio import Offer, Offers
from ...components.run import Width
from ...ecs import Array, Mut, Phase, inline, kernel
from ...support.compiler import allocating
from ..maths.vectors import squared_distance
from .dominance import pooled, sort_into_fronts
from .thinning import EXACT_UP_TO, thin

#: The reference point lies far beyond the nadir point, so that the ends of a front stay.
_REFERENCE = 1.5
#: What a point gains that only survives; and what each evaluation leaves of the earlier gains.
_LEAST_GAIN, _FADING = 1e-6, 0.997
#: Each behaviour keeps this much weight, where the one that gains most has 1 more.
_LEAST_SHARE = 0.1
_SUCCESS_RATE = 0.2


@allocating
def _scaled(values: Array, order: Array, first: Array) -> Array:
    """From the ideal to the nadir point of the first front, or where that is flat, of all.

    The difference of two halves cannot overflow.
    """
    unit = np.empty(values.shape)
    for k in range(values.shape[1]):
        low, high, highest = math.inf, -math.inf, -math.inf
        for row in first:
            low, high = min(low, values[row, k] / 2), max(high, values[row, k] / 2)
        for row in order:
            highest = max(highest, values[row, k] / 2)
        span = high - low if high > low else highest - low if highest > low else 1.0
        for row in range(len(values)):
            unit[row, k] = min((values[row, k] / 2 - low) / span, 1e100)
    return unit


@inline
def _mark_ends(unit: Array, rows: Array, ends: Array) -> None:
    """The best in each objective, with the others counting a little, to keep to proper trades."""
    for k in range(unit.shape[1]):
        best, least = rows[0], math.inf
        for row in rows:
            score = unit[row, k]
            for other in range(unit.shape[1]):
                score += 1e-3 * unit[row, other]
            best, least = (row, score) if score < least else (best, least)
        ends[best] = True


@inline
def _advance(unit: Array, row: int, first: Array) -> float:
    """The additive ε by which a point is ahead of every one of `first`."""
    least = 1.0
    for other in first:
        ahead = -math.inf
        for k in range(unit.shape[1]):
            ahead = max(ahead, unit[other, k] - unit[row, k])
        least = min(least, ahead)
    return least


@kernel(Phase.EVALUATE, allocates=True, role="ranking")
def rank_by_hypervolume(
    new: Evaluated,
    behaviour: Behaviour,
    parents: Parents,
    fitness: Mut[Fitness],
    memory: Mut[Remembered],
    gain: Mut[FrontGain],
) -> None:
    """The fitness is the front, plus a half for those that thinning leaves out of the parents."""
    count, absent = len(fitness), np.empty(len(fitness), np.bool_)
    for i in range(count):
        absent[i], gain[i] = new.idle[i] or behaviour[i] == Move.REST.value, 0.0
        memory.fitness[i] = fitness[i] = math.inf
    values, violation = pooled(memory, new, absent)
    order, starts = sort_into_fronts(values, violation)
    if not len(order):
        return
    unit, room = _scaled(values, order, order[: starts[1]]), int(min(parents[0], count))
    ends, old, known = np.empty(2 * count, np.bool_), np.empty(count, np.int64), 0
    for row in range(2 * count):
        ends[row] = False
        if row < count and violation[row] <= 0:
            old[known], known = row, known + 1
    for front in range(len(starts) - 1):
        rows, left = order[starts[front] : starts[front + 1]], room - starts[front]
        if 0 < left < len(rows):
            if values.shape[1] > EXACT_UP_TO:
                _mark_ends(unit, rows, ends)
            thin(unit, rows, ends, left, _REFERENCE)
        for place in range(len(rows)):
            row = rows[place]
            rank = front + 0.5 * (place >= left)
            if row < count:
                memory.fitness[row] = rank
                continue
            fitness[row - count] = rank
            if place < left:
                ahead = _advance(unit, row, old[:known]) if violation[row] <= 0 else 0.0
                gain[row - count] = max(ahead, _LEAST_GAIN)


@kernel(Phase.EVALUATE, last=True)
def learn_from_gains(
    new: Evaluated,
    behaviour: Behaviour,
    gain: FrontGain,
    start: ParentPoint,
    width: Width,
    gains: Mut[FrontGains],
    steps: Mut[GoodSteps],
    step_count: Mut[GoodStepCount],
    sigma: Mut[PerturbationSize],
) -> None:
    """Credit each behaviour, keep the steps that gained, and steer σ by its success rate."""
    for i in range(len(behaviour)):
        move = behaviour[i] - Move.RECOMBINE.value
        if not 0 <= move < FRONT_MOVES:
            continue
        for each in range(FRONT_MOVES):
            gains[each, 0] *= _FADING
            gains[each, 1] *= _FADING
        gains[move, 0] += gain[i] ** 0.75  # Below 1, so that one leap does not decide all.
        gains[move, 1] += 1.0
        gained = gain[i] > _LEAST_GAIN
        if behaviour[i] == Move.PERTURB.value:
            sigma[0] = min(max(sigma[0] * math.exp(0.1 * (gained - _SUCCESS_RATE)), 1e-12), 1.0)
        length = math.sqrt(squared_distance(new.position[i], start[i], width))
        if gained and length > 0 and behaviour[i] >= Move.BLEND.value:  # Not along the axes.
            step = steps[step_count[0] % len(steps)]
            for d in range(len(width)):
                step[d] = (new.position[i, d] - start[i, d]) / (width[d] * length)
            step_count[0] += 1


@kernel(Phase.CONTROL, last=True)
def offer_front_moves(
    weights: FrontWeights, gains: FrontGains, children: Children, offers: Mut[Offers]
) -> None:
    """Probability matching: a weight counts by its behaviour's gain for an evaluation.

    Model steps have no capacity until `pace_model_steps` gives them some.
    """
    best = 1e-300
    for move in range(FRONT_MOVES):
        best = max(best, gains[move, 0] / (gains[move, 1] + 1.0))
    total = most = 1e-300
    for move in range(FRONT_MOVES):
        code = Move.RECOMBINE.value + move
        share = _LEAST_SHARE + gains[move, 0] / (gains[move, 1] + 1.0) / best
        offers[code, Offer.FACTOR.value] = share
        offers[code, Offer.CAPACITY.value] = 0.0 if code == Move.FIT.value else math.inf
        weight = max(weights[move][0], 0.0) * share
        total, most = total + weight, max(most, weight)
    for move in range(FRONT_MOVES):
        offers[Move.RECOMBINE.value + move, Offer.ROUND.value] = children[0] * most / total
