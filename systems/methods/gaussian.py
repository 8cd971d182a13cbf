"""One generation of active CMA-ES (Hansen, "The CMA Evolution Strategy: a tutorial", 2016).

Symbols and equation numbers are the tutorial's, and the box is scaled to run from 0 to 1. The root
of the covariance is its Cholesky factor (Krause, Arbonès and Igel 2016), which needs no
eigenvectors.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...ecs import Array, inline
from ...ecs.random import normal_pair, substream
from ...support.compiler import summing
from ..maths.folding import fold, mirror, unfold
from ..maths.vectors import copy_point
from ..ranking.comparison import better, lead, sort_rows
from .contract import Stop
from .queue import Monomorphic, cold

#: In box units: the σ of a run that only refines a point, and of one that has all but converged.
NARROW, TINY = 1e-3, 1e-4
#: A wider distribution would fold onto itself, and learn nothing.
_WIDEST = 0.3

#: What `learn` may find, by number.
STOPS = (None, Stop.CONVERGED, Stop.STALLED, Stop.OUTDONE, Stop.FAILED)
_CONVERGED, _STALLED, _OUTDONE, _FAILED = range(1, 5)


class Distribution(NamedTuple):
    """What a run has learned. C and its root A are lower triangles; or in one row, diagonals."""

    mean: Array
    covariance: Array
    root: Array
    p_sigma: Array
    p_c: Array
    sigma: Array
    generation: Array
    population: Array
    #: The key of the next sample's random numbers.
    stream: Array


class Evidence(NamedTuple):
    """Of a run's end."""

    #: The fitness and true violation of the best median of a generation, and the generations since.
    median: Array
    stall: Array
    #: The recent difference between a generation's best sample and its median.
    fitness_range: Array
    #: σ times the longest axis.
    reach: Array
    #: The best feasible sample since the run has all but converged, and then its fitness.
    optimum: Array
    stop: Array


@summing
def _dot(first: Array, second: Array, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += first[k] * second[k]
    return total


@partial(Monomorphic, allocates=False, sums=True)
def sample(
    state: Distribution, lower: Array, upper: Array, x: Array, notes: Array, count: Array
) -> None:
    """x ← fold(m + σ A z), with z standard normal and A Aᵀ = C (eq. 38 to 40)."""
    n, root = len(lower), state.root
    for k in range(count[0]):
        z, state.stream[0] = notes[k], substream(state.stream[0], -1)
        for d in range(0, n, 2):
            z[d], z[d + 1] = normal_pair(state.stream[0], d)
        z[n] = state.sigma[0]
        for d in range(n - 1, -1, -1):  # Backwards, so that the draw can take z's place.
            y = root[0, d] * z[d] if len(root) == 1 else _dot(root[d], z, d + 1)
            z[d] = state.mean[d] + state.sigma[0] * y
            x[k, d] = min(lower[d] + (upper[d] - lower[d]) * fold(z[d]), upper[d])


@cold
def note_best(evidence: Evidence, x: Array, fitness: Array, violation: Array, count: Array) -> None:
    if not evidence.reach[0] < TINY:
        evidence.optimum[-1] = math.inf
        return
    for k in range(count[0]):
        if violation[k] <= 0 and fitness[k] < evidence.optimum[-1]:
            copy_point(x[k], evidence.optimum)
            evidence.optimum[-1] = fitness[k]


@partial(Monomorphic, sums=True)
def learn(
    state: Distribution,
    evidence: Evidence,
    tolerances: tuple[Array, Array, Array],
    best: tuple[Array, Array, Array],
    box: tuple[Array, Array, Array],
    x: Array,
    fitness: Array,
    true_violation: Array,
    notes: Array,
    count: Array,
) -> None:
    """One generation. `best` is the swarm's best fitness and violation, and the ε-level.

    `box` is each axis's lower end, width and step.
    """
    size, n = int(count[0]), len(state.mean)
    order, violation = np.empty(size, np.int64), np.empty(size)
    y, z = np.empty((size, n)), np.empty((size, n))
    _rank(fitness, true_violation, best[2][0], violation, order)
    for rank in range(size):
        _step_of(x[order[rank]], notes[order[rank]], state, box[0], box[1], y[rank], z[rank])
    _update(state, y, z, np.empty(size), box[1], box[2])
    radius = _factorise(state.covariance, state.root)
    state.sigma[0] = min(state.sigma[0], _WIDEST / radius)
    evidence.reach[0] = state.sigma[0] * radius
    evidence.stop[0] = _reason_to_stop(evidence, fitness, violation, order, n, tolerances, best)


@inline
def _rank(
    fitness: Array, true_violation: Array, epsilon: float, violation: Array, order: Array
) -> None:
    for k in range(len(order)):
        violation[k] = max(true_violation[k] - epsilon, 0.0)
    sort_rows(fitness, violation, order)


@partial(Monomorphic, cold=True)
def centre_integers(
    state: Distribution,
    axes: Array,
    box: tuple[Array, Array, Array],
    epsilon: Array,
    x: Array,
    fitness: Array,
    true_violation: Array,
    count: Array,
) -> None:
    """Before `learn`, if some axes take whole numbers."""
    order = np.empty(count[0], np.int64)
    _rank(fitness, true_violation, epsilon[0], np.empty(count[0]), order)
    for d in axes:
        _centre(x[:, d], order[: count[0] // 2], box[0][d] + box[1][d] * fold(state.mean[d]))


@inline
def _centre(x: Array, best: Array, mean: float) -> None:
    """Integer centring (Marty et al. 2024), of the best samples on one axis.

    One that reached another whole number than the mean's counts as a step to the middle of that.
    The others move towards their own middle, as far as will keep their mean where it was.
    """
    bias = spare = 0.0
    for k in best:
        bias += (np.rint(x[k]) - x[k]) * (np.rint(x[k]) != np.rint(mean))
    for k in best:
        shift = np.rint(x[k]) - x[k]
        spare += shift * (np.rint(x[k]) == np.rint(mean) and shift * bias < 0)
    for k in best:
        shift = np.rint(x[k]) - x[k]
        if np.rint(x[k]) != np.rint(mean):
            x[k] += shift
        elif shift * bias < 0:
            x[k] += shift * min(1.0, -bias / spare)


@inline
def _step_of(
    x: Array, note: Array, state: Distribution, lower: Array, width: Array, y: Array, z: Array
) -> None:
    """y = (x − m) / σ and z = A⁻¹ y.

    A sample that was moved, or that comes from an earlier generation, is shortened if it is far
    out (Hansen, "Injecting external solutions into CMA-ES", 2011).
    """
    n, root, is_foreign = len(x), state.root, note[len(x)] != state.sigma[0]
    for d in range(n):
        free, inside = note[d], (x[d] - lower[d]) / width[d]
        if abs(inside - fold(free)) > 1e-15 * (4.0 + abs(lower[d]) / width[d]):
            near, direction = mirror(free)
            free, is_foreign = free + direction * (unfold(inside) - near), True
        y[d] = (free - state.mean[d]) / state.sigma[0]
        z[d] = y[d] / root[0, d] if len(root) == 1 else (y[d] - _dot(root[d], z, d)) / root[d, d]
    if is_foreign:
        shortening = min(1.0, (math.sqrt(n) + 2 * n / (n + 2)) / math.sqrt(_dot(z, z, n)))
        for d in range(n):
            y[d] *= shortening
            z[d] *= shortening


@inline
def _weigh(w: Array, n: int, is_diagonal: bool) -> tuple[float, float, float]:
    """wᵢ ∝ ln((λ + 1)/2) − ln i, with the negative ones scaled to keep C positive (eq. 49 to 53).

    Returns μ_eff, and c₁ and c_μ (eq. 57, 58).
    """
    good = good_squares = bad = bad_squares = 0.0
    for k in range(len(w)):
        w[k] = math.log(0.5 * (len(w) + 1) / (k + 1))
        good, good_squares = good + max(w[k], 0.0), good_squares + max(w[k], 0.0) ** 2
        bad, bad_squares = bad - min(w[k], 0.0), bad_squares + min(w[k], 0.0) ** 2
    mu_eff, mu_eff_minus = good**2 / good_squares, bad**2 / bad_squares
    haste = (n + 2) / 3 if is_diagonal else 1.0
    c_1 = haste * 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, haste * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    for k in range(len(w)):
        w[k] *= 1 / good if w[k] > 0 else alpha / bad
    return mu_eff, c_1, c_mu


@inline
def _recombined(w: Array, steps: Array, axis: int) -> float:
    """The weighted mean of the μ best steps (eq. 41)."""
    total = 0.0
    for k in range(len(w) // 2):
        total += w[k] * steps[k, axis]
    return total


@summing
def _update(state: Distribution, y: Array, z: Array, w: Array, width: Array, step: Array) -> None:
    """The paths, m, σ, and C ← (1 + c₁ δ(h_σ) − c₁ − c_μ Σw) C + c₁ p_c p_cᵀ + c_μ Σ wᵢ yᵢ yᵢᵀ."""
    n, p_sigma, p_c, covariance = len(width), state.p_sigma, state.p_c, state.covariance
    mu_eff, c_1, c_mu = _weigh(w, n, len(covariance) < n)
    c_sigma, c_c = (mu_eff + 2) / (n + mu_eff + 5), (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    state.generation[0] += 1
    for d in range(n):  # eq. 43
        gain = math.sqrt(c_sigma * (2 - c_sigma) * mu_eff)
        p_sigma[d] = (1 - c_sigma) * p_sigma[d] + gain * _recombined(w, z, d)
    # ‖p_σ‖ / E‖N(0, I)‖. h_σ is 0 while σ is far too small, when p_c would stretch C in its place.
    length = math.sqrt(_dot(p_sigma, p_sigma, n) / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n))
    warm_up = math.sqrt(1 - (1 - c_sigma) ** (2.0 * state.generation[0]))
    h_sigma = length < (1.4 + 2 / (n + 1)) * warm_up
    for d in range(n):  # eq. 42, 45
        y_w = _recombined(w, y, d)
        state.mean[d] += state.sigma[0] * y_w
        p_c[d] = (1 - c_c) * p_c[d] + h_sigma * math.sqrt(c_c * (2 - c_c) * mu_eff) * y_w
    d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    state.sigma[0] *= math.exp(min(1.0, c_sigma / d_sigma * (length - 1)))  # eq. 44
    kept = 1 - c_1 + (not h_sigma) * c_1 * c_c * (2 - c_c)
    for k in range(len(w)):
        kept -= c_mu * w[k]
    _add_outer(covariance, kept, c_1, p_c)  # eq. 47
    for k in range(len(w)):  # eq. 46
        weight = w[k] * n / (_dot(z[k], z[k], n) + 1e-300) if w[k] < 0 else w[k]
        _add_outer(covariance, 1.0, c_mu * weight, y[k])
    for d in range(n):  # A discrete axis must keep reaching its next value (Marty et al. 2024).
        least = min(0.2, mu_eff / n) * step[d] / (width[d] * state.sigma[0])
        covariance[d % len(covariance), d] = max(covariance[d % len(covariance), d], least**2)


@summing
def _add_outer(covariance: Array, kept: float, weight: float, v: Array) -> None:
    """C ← kept C + weight v vᵀ."""
    for row in range(len(v)):
        if len(covariance) == 1:
            covariance[0, row] = kept * covariance[0, row] + weight * v[row] ** 2
        else:
            for column in range(row + 1):
                covariance[row, column] = (
                    kept * covariance[row, column] + weight * v[row] * v[column]
                )


@summing
def _factorise(covariance: Array, root: Array) -> float:
    """Cholesky's. Returns the longest axis, or NaN if the shape is too thin for floating point."""
    thinnest, widest = math.inf, 0.0
    for d in range(root.shape[1]):
        row = d if len(root) > 1 else 0
        for column in range(row):
            rest = covariance[row, column] - _dot(root[row], root[column], column)
            root[row, column] = rest / root[column, column]
        root[row, d] = math.sqrt(covariance[row, d] - _dot(root[row], root[row], row))
        thinnest, widest = min(thinnest, root[row, d]), max(widest, root[row, d])
        if not root[row, d] > 1e-100:
            return math.nan
    return widest if thinnest > 1e-9 * widest else math.nan


@inline
def _reason_to_stop(
    evidence: Evidence,
    f: Array,
    v: Array,
    order: Array,
    n: int,
    tolerances: tuple[Array, Array, Array],
    swarms_best: tuple[Array, Array, Array],
) -> int:
    restarts, tenacity, persistence = tolerances[0][0], tolerances[1][0], tolerances[2][0]
    best, median, upper = order[0], order[(len(order) - 1) // 2], order[3 * len(order) // 4]
    stall, fitness_range, epsilon = evidence.stall, evidence.fitness_range, swarms_best[2][0]
    stall[0] += 1
    if better(f[median], v[median], evidence.median[0], evidence.median[1] - epsilon):
        evidence.median[0], evidence.median[1], stall[0] = f[median], v[median] + epsilon, 0
    earlier = 0.7 * fitness_range[0] if fitness_range[0] < math.inf else 0.0
    fitness_range[0] = max(lead(f[best], v[best], f[median], v[median]), earlier)
    if not evidence.reach[0] > 1e-15:
        return _FAILED if math.isnan(evidence.reach[0]) else _CONVERGED
    if not restarts:
        return 0
    if v[best] <= 0 and fitness_range[0] < 1e-13 * abs(f[best]):
        return _CONVERGED
    patience = (30 + 30 * n**1.5 / len(order)) * (tenacity if evidence.reach[0] < NARROW else 1.0)
    is_flat = lead(f[best], v[best], f[upper], v[upper]) <= 0
    if stall[0] > patience or (is_flat and stall[0] > 2):
        return _STALLED
    behind = lead(swarms_best[0][0], swarms_best[1][0], f[best], v[best])
    return _OUTDONE if fitness_range[0] * 10.0**persistence < behind < math.inf else 0
