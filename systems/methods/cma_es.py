"""Active CMA-ES with restarts (Hansen, "The CMA Evolution Strategy: a tutorial", 2016).

Symbols and equation numbers are the tutorial's, and the box is scaled to run from 0 to 1. The root
of the covariance is its Cholesky factor (Krause, Arbonès and Igel 2016), which needs no
eigenvectors. Restarts grow the population (IPOP: Auger and Hansen 2005).
"""

import math
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np

from ...components import portfolio as options
from ...components.agent import Move
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.first_guess import START_SHARE, FirstGuess, StartScale
from ...components.portfolio import Headcount, Offer, Offers
from ...components.run import AxisStep, Progress, RegionSize, RegionStart, Spent
from ...ecs import Array, Compiled, ComponentType, Tick, inline
from ...support.compiler import summing
from ..maths.folding import fold, mirror, unfold
from ..ranking.comparison import better, lead
from .contract import Answers, Sampler, Stop, Success
from .optima import note_optimum
from .scheduler import as_system

#: In box units: the σ of a run that only refines a point, and of one that has converged.
_NARROW, _CONVERGED = 1e-3, 1e-4
#: A wider distribution would fold onto itself, and learn nothing.
_WIDEST = 0.3
#: The least ratio of the shortest axis to the longest, in a shape that is given.
_THINNEST = 1e-6
#: The searchers whose gains a narrow run refines.
_COARSE = [Move.FLY, Move.JUMP, Move.DIFFER, Move.SCAN]


def default_population(dimensions: int) -> int:
    return 4 + int(3.0 * math.log(dimensions))


class GaussianJumps(Sampler):
    """Active CMA-ES with restarts (Hansen 2016). Its weight is `sampling`."""

    weight, behaviour, heeds_noise = options.Sampling, Move.SAMPLE, True
    uses: ClassVar[tuple[ComponentType, ...]] = (
        *(options.Spread, options.FirstBrood, options.BroodGrowth, options.Foresight),
        *(options.Restarts, options.QuickRestarts, options.Persistence, options.Tenacity),
        options.FullCovarianceUpTo,
    )
    sampling_success = Success()

    #: This generation's samples so far. Their notes are each draw before folding, and its σ.
    samples: list[Answers]
    #: λ of the latest run that searched the whole box; 0 until there is one.
    largest = 0
    #: The tick in which a run last began to refine another searcher's gain.
    refined = 0
    knows_noise = False

    def start(self, x: Array, scale: Array, population: float = 0) -> None:
        """`scale` may also be a matrix: a lower triangular root of σ² C."""
        n, root = len(x), (scale.T / self.width).T
        self.mean = np.array([unfold(each) for each in ((x - self.lower) / self.width).tolist()])
        self.sigma = float(np.abs(root).max())
        # With one row, these are only the diagonal (Ros and Hansen 2008).
        is_full = root.ndim == 1 and n <= self.setting(options.FullCovarianceUpTo)
        self.root = np.array(np.diag(root) if is_full else root, ndmin=2, order="C") / self.sigma
        self.covariance = self.root**2 if root.ndim == 1 else np.tril(self.root @ self.root.T)
        self.p_sigma, self.p_c, self.generation = np.zeros(n), np.zeros(n), 0
        self.population, self.samples = int(population or default_population(n)), []
        # The best median of a generation, the generations since, and the recent range of fitness.
        self.median, self.stall, self.fitness_range = (math.inf, math.inf), 0, 0.0
        # The best feasible sample since the run has all but converged.
        self.is_converging, self.optimum = False, (math.inf, self.mean)
        self._set_headcount()

    def wants(self) -> int:
        return max(self.population - sum(len(each.points) for each in self.samples), 1)

    def ask(self, room: int) -> tuple[Array, Array]:
        if self.is_noisy != self.knows_noise:  # What it has learned may be of the noise.
            self.largest = 0
            self.restart()
        z = self.random.standard_normal((room, len(self.mean)))
        points, notes = np.empty_like(z), np.empty((room, len(self.mean) + 1))
        _sample(z, self.mean, self.sigma, self.root, self.lower, self.upper, points, notes)
        return points, notes

    def tell(self, answers: Answers) -> Stop | None:
        self._follow_optimum(answers)
        return self._gather(answers)

    def _gather(self, answers: Answers) -> Stop | None:
        self.samples.append(answers)
        if sum(len(each.points) for each in self.samples) < self.population:
            return None
        parts = zip(*(each[:4] for each in self.samples), strict=True)
        points, fitness, violation, notes = (
            map(np.concatenate, parts) if len(self.samples) > 1 else answers[:4]
        )
        self.samples, self.generation = [], self.generation + 1
        if epsilon := self.epsilon:
            violation = np.maximum(violation - epsilon, 0.0)
        order, steps = np.lexsort((fitness, violation)), np.empty((2, *points.shape))
        _steps(
            points, notes, order, self.mean, self.sigma, self.root, self.lower, self.width, steps
        )
        constants = _constants(len(order), len(self.mean), len(self.root) < len(self.mean))
        state = self.mean, self.p_sigma, self.p_c, self.covariance, self.root
        grid = self.world[AxisStep], self.width
        self.sigma, radius = _update(*state, self.sigma, self.generation, steps, *constants, *grid)
        places = order.item(0), order.item((len(order) - 1) // 2), order.item(3 * len(order) // 4)
        best, median, upper = ((fitness.item(k), violation.item(k)) for k in places)
        if self.knows_noise and self._outgrows_noise(len(order)):
            return None
        return self._reason_to_stop(best, median, upper, radius, len(order))

    def _reason_to_stop(
        self,
        best: tuple[float, float],
        median: tuple[float, float],
        upper: tuple[float, float],
        radius: float,
        size: int,
    ) -> Stop | None:
        """By the fitness and violation at three ranks, and the longest axis of C."""
        self.stall, epsilon = self.stall + 1, self.epsilon
        if better(*median, self.median[0], self.median[1] - epsilon):
            self.median, self.stall = (median[0], median[1] and median[1] + epsilon), 0
        earlier = 0.7 * self.fitness_range if self.fitness_range < math.inf else 0.0
        self.fitness_range = max(lead(*best, *median), earlier)
        self.sigma = min(self.sigma, _WIDEST / radius)
        if not self.sigma * radius > 1e-15:
            return Stop.FAILED if math.isnan(radius) else Stop.CONVERGED
        self.is_converging = self.sigma * radius < _CONVERGED
        if not self.setting(options.Restarts):
            return None
        if best[1] <= 0 and self.fitness_range < 1e-13 * abs(best[0]):
            return Stop.CONVERGED
        patience = 30 + 30 * len(self.mean) ** 1.5 / size
        patience *= self.setting(options.Tenacity) if self.sigma * radius < _NARROW else 1.0
        if self.stall > patience or (self.stall > 2 and lead(*best, *upper) <= 0):
            return Stop.STALLED
        persistence = self.setting(options.Persistence)
        tolerated = self.fitness_range * 10**persistence if persistence < 300 else math.inf
        return Stop.OUTDONE if tolerated < lead(*self.best[1:], *best) < math.inf else None

    def _follow_optimum(self, answers: Answers) -> None:
        if not self.is_converging:
            self.optimum = math.inf, self.mean
        elif (fitness := np.where(answers.violation, np.inf, answers.fitness)).min() < self.optimum[
            0
        ]:
            self.optimum = fitness.min().item(), answers.points[fitness.argmin()].copy()

    def _outgrows_noise(self, size: int) -> bool:
        """Double λ where a restart would be, to average noise away (Hellwig and Beyer 2016)."""
        if self.stall < 4 + 0.5 * len(self.mean):
            return False
        self.median, self.stall = (math.inf, math.inf), 0
        grown = int(min(2 * size, self._evaluations_left() / 10, self._largest_population()))
        if grows := grown > self.population:
            self.population, self.sigma = grown, 1.5 * self.sigma
            self._set_headcount()
        return grows

    def restart(self) -> None:
        """Start at the best point the first time, and to refine another searcher's gain.

        Otherwise make a quick run, there or anywhere; or start anywhere with a larger population.
        """
        if self.searches and self.optimum[0] < math.inf:
            note_optimum(self.world, self.optimum[1], self.optimum[0])
        n, world, self.knows_noise = len(self.width), self.world, self.is_noisy
        size = max(4.0, self.setting(options.FirstBrood) * default_population(n) + 0.5)
        spread, anywhere = max(self.setting(options.Spread), 1e-12), False
        gains, room = self.swarm[Offers][:, Offer.LAST_GAIN], self._largest_population()
        if not self.largest:
            self.largest = int(min(size, room))
            if self._is_first_guess_good():
                return self.take_over(0.5 * world[StartScale])
        elif gains[_COARSE].max() > max(gains[Move.SAMPLE], self.refined):
            spread, self.refined = _NARROW, world[Tick].item()
        elif self.random.random() < self.setting(options.QuickRestarts):
            size, anywhere = default_population(n), self.random.random() < 0.5
            spread *= 10.0 ** -self.random.random()
        else:
            growth, foresight = self.setting(options.BroodGrowth), self.setting(options.Foresight)
            most = self._evaluations_left() / (foresight * n**0.5) if foresight > 0 else math.inf
            # If no larger run could follow this one, it may as well use all that is left.
            grown = self.largest * growth
            size = max(size, most if most < grown * (1.0 + growth) else grown)
            self.largest, anywhere = int(min(size, room)), True
        size = max(size, self.setting(Concurrency))  # Or most samples would be generations late.
        x, region = self.best.x, self.width * world[RegionSize]
        if anywhere:
            x = self.lower + self.width * world[RegionStart]
            x += region * self.random.uniform(0.1, 0.9, n)
        return self.start(x, spread * region, min(size, room))

    def take_over(self, spread: Array) -> None:
        """Start at the best point. `spread` is a root of the covariance, or its deviations."""
        spread = (spread.T / self.width).T
        axes, lengths = np.linalg.svd(spread)[:2] if spread.ndim == 2 else (None, spread)
        shape = np.maximum(lengths / lengths.max(), _THINNEST)
        root = shape if axes is None else np.linalg.cholesky((axes * shape**2) @ axes.T)
        self.queue.clear()
        self.start(self.best.x, (min(max(lengths.max(), 1e-14), 0.1) * root.T * self.width).T)

    def _is_first_guess_good(self) -> bool:
        """If it beat the first swarm, the first run keeps to its scale, however wide the box."""
        if StartScale not in self.world or self._has_the_swarm():
            return False
        scale, apart = self.world[StartScale], np.abs(self.best.x - self.world[FirstGuess])
        return bool((apart <= 5 * scale).all() and (scale < START_SHARE * self.width).any())

    def _evaluations_left(self) -> float:
        return self.setting(Spent) * (1.0 / max(self.setting(Progress), 1e-12) - 1.0)

    def _largest_population(self) -> int:
        return max(min(512, 250_000 // len(self.width)), len(self.swarm))

    def _has_the_swarm(self) -> bool:
        return (
            Headcount in self.swarm
            and len(self.swarm.records) == 1
            and options.Differing not in self.swarm
        )

    def _set_headcount(self) -> None:
        """Alone in a swarm that can change its size, it has an agent for each sample."""
        if self._has_the_swarm():
            self.swarm[Headcount] = self.population


gaussian_jumps = as_system(GaussianJumps)


@lru_cache(maxsize=64)
def _constants(size: int, n: int, is_diagonal: bool) -> tuple[Array, Array]:
    """The weights (eq. 49 to 53); and μ_eff, c_σ, d_σ, c_c, c₁ and c_μ (eq. 55 to 58)."""
    w = np.log(0.5 * (size + 1) / np.arange(1, size + 1))
    good, bad = w[w > 0], -w[w < 0]
    mu_eff, mu_eff_minus = good.sum() ** 2 / (good @ good), bad.sum() ** 2 / (bad @ bad)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 5)
    d_sigma = 1 + c_sigma + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)
    haste = (n + 2) / 3 if is_diagonal else 1.0  # A diagonal has fewer numbers to learn.
    c_1 = haste * 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, haste * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))
    alpha = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu))
    weights = w * np.where(w > 0, 1 / good.sum(), alpha / bad.sum())
    return weights, np.array([mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu])


_compiled = partial(Compiled, allocates=False, sums=True)


@summing
def _dot(first: Array, second: Array, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += first[k] * second[k]
    return total


@_compiled
def _sample(
    z: Array,
    mean: Array,
    sigma: float,
    root: Array,
    lower: Array,
    upper: Array,
    x: Array,
    notes: Array,
) -> None:
    """x ← fold(m + σ A z), with z standard normal and A Aᵀ = C (eq. 38 to 40)."""
    for k in range(len(z)):
        for d in range(len(mean)):
            y = root[0, d] * z[k, d] if len(root) == 1 else _dot(root[d], z[k], d + 1)
            notes[k, d] = mean[d] + sigma * y
            x[k, d] = min(lower[d] + (upper[d] - lower[d]) * fold(notes[k, d]), upper[d])
        notes[k, len(mean)] = sigma


@_compiled
def _steps(
    points: Array,
    notes: Array,
    order: Array,
    mean: Array,
    sigma: float,
    root: Array,
    lower: Array,
    width: Array,
    steps: Array,
) -> None:
    """y = (x − m) / σ and z = A⁻¹ y, best first.

    A sample that was moved, or that comes from an earlier generation, is shortened if it is far
    out (Hansen, "Injecting external solutions into CMA-ES", 2011).
    """
    n = len(mean)
    for rank, k in enumerate(order):
        y, z, is_foreign = steps[0, rank], steps[1, rank], notes[k, n] != sigma
        for d in range(n):
            free, inside = notes[k, d], (points[k, d] - lower[d]) / width[d]
            if abs(inside - fold(free)) > 1e-15 * (4.0 + abs(lower[d]) / width[d]):
                near, direction = mirror(free)
                free, is_foreign = free + direction * (unfold(inside) - near), True
            y[d] = (free - mean[d]) / sigma
            z[d] = (
                y[d] / root[0, d] if len(root) == 1 else (y[d] - _dot(root[d], z, d)) / root[d, d]
            )
        if is_foreign:
            shortening = min(1.0, (math.sqrt(n) + 2 * n / (n + 2)) / math.sqrt(_dot(z, z, n)))
            for d in range(n):
                y[d] *= shortening
                z[d] *= shortening


@inline
def _cumulate(path: Array, c: float, gain: float, weights: Array, steps: Array, d: int) -> float:
    """p ← (1 − c) p + gain ⟨step⟩ along one axis. Returns ⟨step⟩, the mean of the μ best."""
    step = 0.0
    for k in range(len(weights) // 2):
        step += weights[k] * steps[k, d]
    path[d] = (1 - c) * path[d] + gain * step
    return step


@summing
def _add_outer(covariance: Array, weight: float, vector: Array) -> None:
    for row in range(len(vector)):
        if len(covariance) == 1:
            covariance[0, row] += weight * vector[row] ** 2
        else:
            for column in range(row + 1):
                covariance[row, column] += weight * vector[row] * vector[column]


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


@_compiled
def _update(
    mean: Array,
    p_sigma: Array,
    p_c: Array,
    covariance: Array,
    root: Array,
    sigma: float,
    generation: int,
    steps: Array,
    w: Array,
    constants: Array,
    axis_step: Array,
    width: Array,
) -> tuple[float, float]:
    """One generation (eq. 41 to 47). Returns the new σ, and the longest axis of C.

    C ← (1 + c₁ δ(h_σ) − c₁ − c_μ Σw) C + c₁ p_c p_cᵀ + c_μ Σ wᵢ yᵢ yᵢᵀ
    """
    mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu = constants
    n, y, z = len(mean), steps[0], steps[1]
    for d in range(n):  # eq. 43
        _cumulate(p_sigma, c_sigma, math.sqrt(c_sigma * (2 - c_sigma) * mu_eff), w, z, d)
    # ‖p_σ‖ / E‖N(0, I)‖. h_σ is 0 while σ is far too small, when p_c would stretch C in its place.
    length = math.sqrt(_dot(p_sigma, p_sigma, n) / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n))
    h_sigma = length < (1.4 + 2 / (n + 1)) * math.sqrt(1 - (1 - c_sigma) ** (2.0 * generation))
    for d in range(n):  # eq. 42, 45
        mean[d] += sigma * _cumulate(
            p_c, c_c, h_sigma * math.sqrt(c_c * (2 - c_c) * mu_eff), w, y, d
        )
    sigma *= math.exp(min(1.0, c_sigma / d_sigma * (length - 1)))  # eq. 44
    kept = 1 - c_1 + (not h_sigma) * c_1 * c_c * (2 - c_c)
    for weight in w:
        kept -= c_mu * weight
    for row in range(len(covariance)):
        for column in range(n):
            covariance[row, column] *= kept
    _add_outer(covariance, c_1, p_c)
    for k in range(len(w)):  # eq. 46
        weight = w[k] * n / (_dot(z[k], z[k], n) + 1e-300) if w[k] < 0 else w[k]
        _add_outer(covariance, c_mu * weight, y[k])
    for d in range(n):  # A discrete axis must keep reaching its next value (Marty et al. 2024).
        least, row = min(0.2, mu_eff / n) * axis_step[d] / (width[d] * sigma), d % len(covariance)
        covariance[row, d] = max(covariance[row, d], least**2)
    return sigma, _factorise(covariance, root)
