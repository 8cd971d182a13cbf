"""Keeping the distinct local optima that searches converge to."""

import math

from ..components.agent import Behaviour, Fitness, Move, Position, Violation
from ..components.gaussian import CovarianceRoot, Sigma
from ..components.optima import Optima, RunBest, RunBestValue
from ..components.run import EpsilonLevel, RegionSize, Width
from ..ecs import Array, Mut, Phase, inline, kernel
from .gaussian.restarts import widest_radius
from .maths.vectors import copy_point

#: Points are one optimum if they are within this share of the searched region along every axis.
_SAME = 0.01
#: Values are a tie within this share of the largest one.
_TIE = 1e-6
#: A run of CMA-ES has converged once its longest axis is below this share of the box.
_NARROW = 1e-4


@inline
def is_same_optimum(first: Array, second: Array, width: Array, region: Array) -> bool:
    same = True
    for d in range(len(width)):
        same &= abs(first[d] - second[d]) <= _SAME * width[d] * region[d]
    return same


@inline
def _row_of_a_tie(values: Array, fitness: float) -> int:
    """The worst row whose value another row, or `fitness`, has too; -1 if there is none."""
    scale, row = abs(fitness), -1
    for value in values:
        scale = max(scale, abs(value))
    for k in range(len(values)):
        tied = abs(values[k] - fitness) <= _TIE * scale
        for j in range(len(values)):
            tied |= j != k and abs(values[k] - values[j]) <= _TIE * scale
        row = k if tied and (row < 0 or values[k] > values[row]) else row
    return row


@inline
def note_optimum(
    optima: Optima, position: Array, fitness: float, width: Array, region: Array
) -> None:
    """It takes the place of the same optimum if that is known, or else of a tie or the worst.

    Variables with no effect make ties without end, which must not crowd out the other optima.
    """
    row, is_known = 0, False
    for k in range(len(optima.fitness)):
        known = optima.fitness[k] < math.inf
        if known and is_same_optimum(optima.positions[k], position, width, region):
            row, is_known = k, True
            break
        row = k if optima.fitness[k] > optima.fitness[row] else row
    is_full = optima.fitness[row] < math.inf and not is_known
    tie = _row_of_a_tie(optima.fitness, fitness) if is_full and fitness < math.inf else -1
    if tie >= 0:
        row, optima.fitness[tie] = tie, math.inf
    if fitness < optima.fitness[row]:
        optima.fitness[row] = fitness
        copy_point(position, optima.positions[row])


@kernel(Phase.SHARE, last=True, cold=True)
def note_converged_runs(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    behaviour: Behaviour,
    sigma: Sigma,
    root: CovarianceRoot,
    epsilon: EpsilonLevel,
    width: Width,
    region: RegionSize,
    best: Mut[RunBest],
    best_fitness: Mut[RunBestValue],
    optima: Mut[Optima],
) -> None:
    """When a run of CMA-ES that was narrow ends, its best sample is a local optimum."""
    if sigma[0] == 0:
        note_optimum(optima, best, best_fitness[0], width, region)
    if not 0 < sigma[0] * widest_radius(root) < _NARROW:
        best_fitness[0] = math.inf
        return
    for i in range(len(fitness)):
        sampled = behaviour[i] == Move.SAMPLE.value or behaviour[i] == Move.SCREEN.value
        if sampled and violation[i] + epsilon[0] <= 0 and fitness[i] < best_fitness[0]:
            best_fitness[0] = fitness[i]
            copy_point(position[i], best)
