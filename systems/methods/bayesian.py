"""Bayesian optimisation of mixed and conditional spaces, for budgets of a few hundred.

The model is a Gaussian process with a Matérn 5/2 kernel over numbers and categories. Equation
numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from collections.abc import Callable

import numpy as np

from ...components.agent import Move
from ...components.axes import AXES, Axes, IntegerPlanes, Kind
from ...components.discrete import Modelling
from ...components.portfolio import Offer, Offers
from ...ecs import Array, Compiled, Mut, Phase, kernel
from ..discrete.solutions import mark_active, read_solution, write_position
from ..surrogate.radial_basis import one_thread
from .contract import Answers, Sampler
from .queue import USED
from .scheduler import as_system

#: A fit's cost grows with the cube of its points, so the method stops at this many.
MOST_OBSERVATIONS = 150
#: The acquisition is maximised by rounds of random candidates, and mutants of the best of them.
_CANDIDATES, _ROUNDS, _PARENTS = 200, 3, 5
#: The squared distance between two categories, where that across a number's range is 1.
_CATEGORY_GAP = 0.5
#: The means and standard deviations of the normal priors on the logs of the hyperparameters.
_SIGNAL, _NOISE = (0.0, 1.0), (-6.0, 2.0)


class ModellingMoves(Sampler):
    """Bayesian optimisation by expected improvement. Its weight is `modelling`."""

    weight, behaviour, uses = Modelling, Move.MODEL, AXES
    heeds_noise, asks_ahead = True, False

    def start(self, x: Array, scale: Array) -> None:
        # Every searcher's points so far, and their fitness and violation.
        self.points, self.outcomes = np.empty((0, len(x))), np.empty((0, 2))
        # The log hyperparameters of the processes of fitness and of feasibility.
        self.logs, self.fitted_on = np.tile(prior(len(x))[0], (2, 1)), 0

    def wants(self) -> int:
        return int(len(self.points) + self.queue.counts[USED] < MOST_OBSERVATIONS)

    def ask(self, room: int) -> Array:
        axes = Axes._make(self.world[kind] for kind in AXES)
        awaited = self.queue.points[: self.queue.counts[USED]]
        with one_thread():
            for _ in range(room):
                awaited = np.vstack([awaited, self._most_promising(awaited, axes)])
        return awaited[-room:]

    def tell(self, answers: Answers) -> None:
        self.observe(answers)

    def observe(self, answers: Answers) -> None:
        if room := MOST_OBSERVATIONS - len(self.points):
            outcomes = np.column_stack([answers.fitness, answers.violation])
            self.points = np.vstack([self.points, answers.points[:room]])
            self.outcomes = np.vstack([self.outcomes, outcomes[:room]])

    def _most_promising(self, awaited: Array, axes: Axes) -> Array:
        units = _coordinates(np.vstack([self.points, awaited]), axes)
        score = self._acquisition(units, axes.kind == Kind.CATEGORY)
        taken = {row.tobytes() for row in units}
        parents = self.points[np.lexsort(self.outcomes.T)[:_PARENTS]]
        kept = self.random.uniform(axes.lower, axes.upper, (_CANDIDATES, len(axes.kind)))
        for _ in range(_ROUNDS):
            mutants = _mutants(parents if len(parents) else kept, axes, self.random)
            points = _coordinates(candidates := np.vstack([kept, mutants]), axes)
            scores = np.where([row.tobytes() in taken for row in points], -np.inf, score(points))
            parents = kept = candidates[np.argsort(-scores, kind="stable")[:_PARENTS]]
        return np.asarray(kept[0])

    def _acquisition(self, units: Array, categories: Array) -> Callable[[Array], Array]:
        """The log of the expected improvement (Jones et al. 1998) times the chance of feasibility.

        `units` are the coordinates of the known points, and then of those that await their values.
        """
        from scipy.special import erfcx, log_ndtr

        known, awaited = np.split(units, [len(self.points)])
        fitness, violation = self.outcomes.T
        if refit := len(known) >= 1.1 * self.fitted_on:
            self.fitted_on = len(known)

        def process(logs: Array, points: Array, targets: Array) -> Posterior:
            if refit:
                logs[:] = fitted(points, targets, categories, logs)
            return Posterior(points, targets, awaited, categories, logs)

        objective = feasibility = None
        broken, valued = violation > 0, np.isfinite(fitness)
        if (valued & ~broken).any():
            targets = _warped(fitness[valued])
            objective = process(self.logs[0], known[valued], targets)
            best = targets[~broken[valued]].min()
        if broken.any():
            ranks = np.searchsorted(np.sort(violation[broken]), violation) / broken.sum()
            feasibility = process(self.logs[1], known, np.where(broken, 0.5 + ranks, -1.0))

        def score(points: Array) -> Array:
            total = np.zeros(len(points))
            if objective is not None:
                mean, deviation = objective.predict(points)
                z = np.clip((best - mean) / deviation, -1e4, 30)
                # φ(z) + z Φ(z) with φ factored out, since far from the best both underflow.
                mills = np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))
                total += np.log(deviation) - z * z / 2 + np.log1p(z * mills)
            if feasibility is not None:
                mean, deviation = feasibility.predict(points)
                total += log_ndtr(-mean / deviation)
            return total

        return score


modelling_moves = as_system(ModellingMoves)


@kernel(Phase.CONTROL, last=True, cold=True)
def offer_expected_improvement(planes: IntegerPlanes, offers: Mut[Offers]) -> None:
    """Give `modelling_moves` no share under integer equalities, which its points would miss."""
    offers[Move.MODEL.value, Offer.FACTOR.value] = len(planes) == 0


@Compiled
def _coordinates(positions: Array, axes: Axes) -> Array:
    """In the unit box, and rounded. An inactive number is in the middle, as its best stand-in."""
    n = positions.shape[1]
    units, solution, active = np.empty(positions.shape), np.empty(n), np.ones(n, np.bool_)
    for row in range(len(positions)):
        read_solution(positions[row], axes, solution)
        mark_active(solution, axes.exclusions, active)
        write_position(solution, axes, units[row])
        for axis in range(n):
            share = (units[row, axis] - axes.lower[axis]) / (axes.upper[axis] - axes.lower[axis])
            idle = -1.0 if axes.kind[axis] == Kind.CATEGORY.value else 0.5
            units[row, axis] = share if active[axis] else idle
    return units


def _warped(values: Array) -> Array:
    """Standardised, on a scale that turns logarithmic far above the median, to tame outliers."""
    gaps = values / 2 - values.min() / 2
    if not gaps.any():
        return np.zeros(len(values))
    logs = np.log(gaps + 3 * np.median(gaps[gaps > 0]))
    return np.asarray((logs - logs.mean()) / (logs.std() or 1.0))


def _mutants(parents: Array, axes: Axes, random: np.random.Generator) -> Array:
    """Each differs from a parent on a few axes or many, by steps small or large."""
    shape, width = (_CANDIDATES, len(axes.kind)), axes.upper - axes.lower
    children = parents[random.integers(len(parents), size=_CANDIDATES)]
    scales = 10 ** random.uniform(-2.3, -0.5, (_CANDIDATES, 1)) * width
    whole = (axes.kind == Kind.INTEGER) | (axes.kind == Kind.KEY)
    moved = children + np.maximum(scales, whole) * random.normal(size=shape)
    redrawn = (axes.kind == Kind.CATEGORY) | (random.random(shape) < 0.1)
    moved = np.where(redrawn, random.uniform(axes.lower, axes.upper, shape), moved)
    changed = random.random(shape) < shape[1] ** -random.random((_CANDIDATES, 1))
    return np.asarray(np.clip(np.where(changed, moved, children), axes.lower, axes.upper))


def _matern(squared: Array) -> tuple[Array, Array]:
    """The correlation (eq. 4.17), and its derivative by the squared distance."""
    r = np.sqrt(5.0 * np.maximum(squared, 0.0))
    decay = np.exp(-r)
    return (1.0 + r + r * r / 3.0) * decay, -5.0 / 6.0 * (1.0 + r) * decay


def _gaps(points: Array, others: Array, categories: Array) -> Array:
    """Squared differences, (n, m, axes). Two categories are equal, or a fixed distance apart."""
    gaps = np.square(points[:, None] - others)
    gaps[..., categories] = _CATEGORY_GAP * (gaps[..., categories] > 0)
    return np.asarray(gaps)


def prior(axes: int) -> tuple[Array, Array]:
    """Length scales grow with the root of the dimension, as in Hvarfner et al. (2024)."""
    means, deviations = np.array([(np.log(12.0 / axes), 1.5)] * axes + [_SIGNAL, _NOISE]).T
    return means, deviations


def fitted(points: Array, targets: Array, categories: Array, start: Array) -> Array:
    """The likeliest hyperparameters under the prior (eq. 5.8 and 5.9), searched from `start`."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.optimize import Bounds, minimize

    gaps, identity = _gaps(points, points, categories), np.eye(len(points))
    means, deviations = prior(points.shape[1])

    def loss(logs: Array) -> tuple[float, Array]:
        weights, (signal, noise) = np.exp(logs[:-2]), np.exp(logs[-2:])
        correlation, slope = _matern(gaps @ weights)
        factor = cho_factor(signal * correlation + noise * identity, check_finite=False)
        inverse = cho_solve(factor, identity, check_finite=False)
        alpha, z = inverse @ targets, (logs - means) / deviations
        inner = (inverse - np.outer(alpha, alpha)) / 2
        by_weights = signal * weights * np.tensordot(inner * slope, gaps)
        gradient = np.r_[by_weights, signal * np.vdot(inner, correlation), noise * inner.trace()]
        value = targets @ alpha / 2 + np.log(factor[0].diagonal()).sum() + z @ z / 2
        return value, gradient + z / deviations

    bounds = Bounds(means - 4 * deviations, means + 4 * deviations)
    found = minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 15, "ftol": 1e-4})
    return np.asarray(found.x)


class Posterior:
    """The process given its data.

    Points that await their values are believed to be as predicted, which keeps a batch apart (the
    kriging believer of Ginsbourger et al. 2010).
    """

    def __init__(
        self, points: Array, targets: Array, awaited: Array, categories: Array, logs: Array
    ) -> None:
        from scipy.linalg import cholesky, solve_triangular

        self._points, self._categories = np.vstack([points, awaited]), categories
        self._weights, (self._signal, noise) = np.exp(logs[:-2]), np.exp(logs[-2:])
        identity = np.eye(len(self._points))
        root = cholesky(self._covariance(self._points) + noise * identity, lower=True)
        self._whitening = solve_triangular(root, identity, lower=True)
        self._white_targets = self._whitening[: len(points), : len(points)] @ targets

    def _covariance(self, points: Array) -> Array:
        from scipy.spatial.distance import cdist

        labels, weights = self._categories, self._weights
        squared = cdist(points, self._points, "sqeuclidean", w=weights * ~labels)
        if labels.any():
            unequal = cdist(points, self._points, "hamming", w=weights * labels)
            squared += _CATEGORY_GAP * weights[labels].sum() * unequal
        return np.asarray(self._signal * _matern(squared)[0])

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation (eq. 2.25 and 2.26)."""
        white = self._covariance(points) @ self._whitening.T
        variance = self._signal - np.square(white).sum(axis=1)
        mean = white[:, : len(self._white_targets)] @ self._white_targets
        return mean, np.sqrt(np.maximum(variance, 1e-12))
