"""Once a generation is complete, the distribution learns from it.

Symbols and equation numbers are those of Hansen's tutorial (2016).
"""

import math

from ...components.gaussian import Covariance, Distribution, Samples
from ...components.run import AxisStep, Width
from ...ecs import Array, Mut, Phase, inline, kernel
from ...support.compiler import summing
from ..ranking.comparison import sort_rows


@inline
def is_complete(samples: Samples) -> bool:
    return bool(samples.gathered[0] >= samples.population[0] > 0)


@inline
def _covariance_rates(n: int, mu_eff: float, diagonal: bool) -> tuple[float, float]:
    """c₁ and c_μ (eq. 57, 58). A diagonal has fewer numbers to learn (Ros and Hansen 2008)."""
    haste = (n + 2.0) / 3.0 if diagonal else 1.0
    c_1 = haste * 2.0 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = haste * 2.0 * (mu_eff - 1.75 + 1.0 / mu_eff) / ((n + 2.0) ** 2 + mu_eff)
    return c_1, min(1.0 - c_1, c_mu)


@inline
def _path_rates(n: int, mu_eff: float) -> tuple[float, float]:
    """c_σ and c_c (eq. 55, 56)."""
    return (mu_eff + 2.0) / (n + mu_eff + 5.0), (4.0 + mu_eff / n) / (n + 4.0 + 2.0 * mu_eff / n)


@inline
def _relative_length(p_sigma: Array) -> float:
    """‖p_σ‖ / E‖N(0, I)‖."""
    n, squares = len(p_sigma), 0.0
    for each in p_sigma:
        squares += each**2
    return math.sqrt(squares / n) / (1.0 - 1.0 / (4 * n) + 1.0 / (21 * n * n))


@inline
def _h_sigma(state: Distribution, c_sigma: float) -> bool:
    """False while σ is far too small, when p_c would stretch C in its place."""
    warm_up = math.sqrt(1.0 - (1.0 - c_sigma) ** (2.0 * state.generation[0]))
    return _relative_length(state.p_sigma) < (1.4 + 2.0 / (len(state.mean) + 1)) * warm_up


@kernel(Phase.REMEMBER, cold=True)
def weigh_samples(samples: Mut[Samples], covariance: Covariance) -> None:
    """wᵢ ∝ ln((λ + 1)/2) − ln i; negative ones are scaled to keep C positive (eq. 49 to 53)."""
    if not is_complete(samples):
        return
    size, n, weights = samples.gathered[0], covariance.shape[1], samples.weights
    sort_rows(samples.fitness, samples.violation, samples.order[:size])
    good = good_squares = bad = bad_squares = 0.0
    for k in range(size):
        w = weights[k] = math.log(0.5 * (size + 1) / (k + 1))
        good, good_squares = good + max(w, 0.0), good_squares + max(w, 0.0) ** 2
        bad, bad_squares = bad - min(w, 0.0), bad_squares + min(w, 0.0) ** 2
    mu_eff = samples.mu_eff[0] = good**2 / good_squares
    c_1, c_mu = _covariance_rates(n, mu_eff, len(covariance) < n)
    mu_eff_minus = bad**2 / bad_squares
    alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    for k in range(size):
        weights[k] *= 1.0 / good if weights[k] > 0 else alpha / bad


@inline
def _recombined(samples: Samples, steps: Array, axis: int) -> float:
    """The weighted mean of the μ best steps (eq. 41)."""
    total = 0.0
    for k in range(samples.gathered[0] // 2):
        total += samples.weights[k] * steps[samples.order[k], axis]
    return total


@kernel(Phase.REMEMBER, cold=True)
def move_gaussian(samples: Samples, state: Mut[Distribution]) -> None:
    """Update the mean, the two evolution paths and the step size."""
    if not is_complete(samples):
        return
    n, mu_eff, p_sigma, p_c = len(state.mean), samples.mu_eff[0], state.p_sigma, state.p_c
    c_sigma, c_c = _path_rates(n, mu_eff)
    state.generation[0] += 1
    for d in range(n):  # eq. 43
        z = _recombined(samples, samples.z, d)
        p_sigma[d] = (1 - c_sigma) * p_sigma[d] + math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * z
    h_sigma = _h_sigma(state, c_sigma)
    for d in range(n):  # eq. 42, 45
        y = _recombined(samples, samples.y, d)
        state.mean[d] += state.sigma[0] * y
        p_c[d] = (1.0 - c_c) * p_c[d] + h_sigma * math.sqrt(c_c * (2 - c_c) * mu_eff) * y
    d_sigma = 1.0 + c_sigma + 2.0 * max(0.0, math.sqrt((mu_eff - 1.0) / (n + 1.0)) - 1.0)
    change = c_sigma / d_sigma * (_relative_length(p_sigma) - 1.0)  # eq. 44
    state.sigma[0] *= math.exp(min(1.0, change))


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
    """Cholesky's. A matrix that is no longer positive leaves a NaN, which ends the run."""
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
    samples: Samples, axis_step: AxisStep, width: Width, state: Mut[Distribution]
) -> None:
    """C ← (1 + c₁ δ(h_σ) − c₁ − c_μ Σw) C + c₁ p_c p_cᵀ + c_μ Σ wᵢ yᵢ yᵢᵀ (eq. 47)."""
    if not is_complete(samples):
        return
    n, mu_eff, covariance = len(width), samples.mu_eff[0], state.covariance
    c_1, c_mu = _covariance_rates(n, mu_eff, len(covariance) < n)
    c_sigma, c_c = _path_rates(n, mu_eff)
    kept = 1.0 - c_1
    for k in range(samples.gathered[0]):
        kept -= c_mu * samples.weights[k]
    if not _h_sigma(state, c_sigma):
        kept += c_1 * c_c * (2.0 - c_c)
    for row in range(len(covariance)):
        for column in range(n):
            covariance[row, column] *= kept
    _add_outer(covariance, c_1, state.p_c)
    for k in range(samples.gathered[0]):
        weight, sample = c_mu * samples.weights[k], samples.order[k]
        if weight < 0:  # eq. 46
            squares = 1e-300
            for d in range(n):
                squares += samples.z[sample, d] ** 2
            weight *= n / squares
        _add_outer(covariance, weight, samples.y[sample])
    # A discrete axis must keep reaching its next value (Marty et al. 2024).
    for d in range(n):
        least = min(0.2, mu_eff / n) * axis_step[d] / (width[d] * state.sigma[0])
        row = d if len(covariance) > 1 else 0
        covariance[row, d] = max(covariance[row, d], least**2)
    _factorise(covariance, state.root)
