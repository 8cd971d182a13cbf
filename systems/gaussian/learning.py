"""Once a generation is complete, the distribution learns from it. Symbols are Hansen's (2016)."""

import math

from ...components.gaussian import (
    Brood,
    Covariance,
    CovarianceRoot,
    DescentAge,
    GaussianMean,
    GaussianStep,
    SampleCount,
    SampleFitness,
    SampleOrder,
    SampleSteps,
    SampleViolation,
    SampleWeights,
    SelectionMass,
    ShapePath,
    StepPath,
    WhiteSteps,
)
from ...components.run import Grain, Width
from ...ecs import Array, Mut, Phase, inline, kernel
from ...ecs.compiler import summing
from ..comparison import sort_rows


@inline
def is_complete(count: Array, brood: Array) -> bool:
    return bool(count[0] >= brood[0] > 0)


@inline
def _shape_rates(n: int, mass: float, diagonal: bool) -> tuple[float, float]:
    """c₁ and c_μ. A diagonal has fewer numbers to learn (Ros and Hansen 2008)."""
    haste = (n + 2.0) / 3.0 if diagonal else 1.0
    c_1 = haste * 2.0 / ((n + 1.3) ** 2 + mass)
    return c_1, min(1.0 - c_1, haste * 2.0 * (mass - 1.75 + 1.0 / mass) / ((n + 2.0) ** 2 + mass))


@inline
def _path_rate(n: int, mass: float) -> float:
    return (4.0 + mass / n) / (n + 4.0 + 2.0 * mass / n)


@kernel(Phase.REMEMBER)
def weigh_samples(
    count: SampleCount,
    brood: Brood,
    fitness: SampleFitness,
    violation: SampleViolation,
    covariance: Covariance,
    order: Mut[SampleOrder],
    weights: Mut[SampleWeights],
    mass: Mut[SelectionMass],
) -> None:
    """wᵢ ∝ ln((λ + 1)/2) − ln i; the negative ones are scaled so that C stays positive."""
    if not is_complete(count, brood):
        return
    size, n = count[0], covariance.shape[1]
    sort_rows(fitness, violation, order[:size])
    good = good_squares = bad = bad_squares = 0.0
    for k in range(size):
        w = weights[k] = math.log(0.5 * (size + 1) / (k + 1))
        good, good_squares = good + max(w, 0.0), good_squares + max(w, 0.0) ** 2
        bad, bad_squares = bad - min(w, 0.0), bad_squares + min(w, 0.0) ** 2
    mass[0] = good**2 / good_squares
    c_1, c_mu = _shape_rates(n, mass[0], len(covariance) < n)
    bad_mass = bad**2 / bad_squares
    against = min(1 + c_1 / c_mu, 1 + 2 * bad_mass / (mass[0] + 2), (1 - c_1 - c_mu) / (n * c_mu))
    for k in range(size):
        weights[k] *= 1.0 / good if weights[k] > 0 else against / bad


@kernel(Phase.REMEMBER)
def move_gaussian(
    count: SampleCount,
    brood: Brood,
    order: SampleOrder,
    weights: SampleWeights,
    mass: SelectionMass,
    steps: SampleSteps,
    white_steps: WhiteSteps,
    mean: Mut[GaussianMean],
    step: Mut[GaussianStep],
    step_path: Mut[StepPath],
    shape_path: Mut[ShapePath],
    age: Mut[DescentAge],
) -> None:
    """Move the mean to the better samples; σ grows if such moves add up, and shrinks if not."""
    if not is_complete(count, brood):
        return
    n, mu, parents = len(mean), mass[0], count[0] // 2
    c_s, c_c = (mu + 2.0) / (n + mu + 5.0), _path_rate(n, mu)
    age[0] += 1
    squares = 0.0
    for d in range(n):
        z = 0.0
        for k in range(parents):
            z += weights[k] * white_steps[order[k], d]
        step_path[d] = (1.0 - c_s) * step_path[d] + math.sqrt(c_s * (2.0 - c_s) * mu) * z
        squares += step_path[d] ** 2
    length = math.sqrt(squares / n) / (1.0 - 1.0 / (4 * n) + 1.0 / (21 * n * n))
    # While σ is far too small, the path would stretch C in its place.
    steady = length < (1.4 + 2.0 / (n + 1)) * math.sqrt(1.0 - (1.0 - c_s) ** (2.0 * age[0]))
    for d in range(n):
        y = 0.0
        for k in range(parents):
            y += weights[k] * steps[order[k], d]
        mean[d] += step[0] * y
        shape_path[d] = (1.0 - c_c) * shape_path[d] + steady * math.sqrt(c_c * (2 - c_c) * mu) * y
    damping = 1.0 + c_s + 2.0 * max(0.0, math.sqrt((mu - 1.0) / (n + 1.0)) - 1.0)
    step[0] *= math.exp(min(1.0, c_s / damping * (length - 1.0)))


@summing
def _add_outer(covariance: Array, weight: float, vector: Array) -> None:
    if len(covariance) == 1:
        for d in range(len(vector)):
            covariance[0, d] += weight * vector[d] ** 2
        return
    for row in range(len(vector)):
        scaled = weight * vector[row]
        for column in range(row + 1):
            covariance[row, column] += scaled * vector[column]


@summing
def _factorise(covariance: Array, root: Array) -> None:
    """Cholesky's. A matrix that is no longer positive leaves a NaN, which ends the descent."""
    if len(covariance) == 1:
        for d in range(covariance.shape[1]):
            root[0, d] = math.sqrt(covariance[0, d])
        return
    for row in range(len(covariance)):
        for column in range(row + 1):
            rest = covariance[row, column]
            for k in range(column):
                rest -= root[row, k] * root[column, k]
            root[row, column] = math.sqrt(rest) if column == row else rest / root[column, column]


@kernel(Phase.REMEMBER, sums=True)
def shape_gaussian(
    count: SampleCount,
    brood: Brood,
    order: SampleOrder,
    weights: SampleWeights,
    mass: SelectionMass,
    steps: SampleSteps,
    white_steps: WhiteSteps,
    shape_path: ShapePath,
    step: GaussianStep,
    grain: Grain,
    width: Width,
    covariance: Mut[Covariance],
    root: Mut[CovarianceRoot],
) -> None:
    """C ← (1 − c₁ − c_μ Σw) C + c₁ p pᵀ + c_μ Σ wᵢ yᵢ yᵢᵀ."""
    if not is_complete(count, brood):
        return
    n = len(width)
    c_1, c_mu = _shape_rates(n, mass[0], len(covariance) < n)
    kept = 1.0 - c_1
    for k in range(count[0]):
        kept -= c_mu * weights[k]
    for row in range(len(covariance)):
        for column in range(n):
            covariance[row, column] *= kept
    _add_outer(covariance, c_1, shape_path)
    for k in range(count[0]):
        weight = c_mu * weights[k]
        if weight < 0:
            squares = 1e-300
            for d in range(n):
                squares += white_steps[order[k], d] ** 2
            weight *= n / squares
        _add_outer(covariance, weight, steps[order[k]])
    # A discrete axis must keep reaching its next value (Marty et al. 2024).
    for d in range(n):
        least = min(0.2, mass[0] / n) * grain[d] / (width[d] * step[0])
        row = d if len(covariance) > 1 else 0
        covariance[row, d] = max(covariance[row, d], least**2)
    _factorise(covariance, root)
