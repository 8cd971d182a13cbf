"""Candidates for the true optimum of a noisy search. Points are in box units, oldest first."""

import math
from typing import NamedTuple

import numpy as np

from ...ecs import Array
from ..maths.quadratic_program import Limits, solve
from ..surrogate import quadratic
from .skew import is_skewed, neighbours_of

#: The margin inside a noisy inequality, in standard errors: the usual one, and a safer one.
_INSIDE, _WELL_INSIDE = 2.5, 7.0
#: How far a fit is trusted, in deviations of its points, and how far it is worth a try.
_NEAR, _FAR = 2.0, 6.0


class Regression(NamedTuple):
    """A polynomial in z = (x − centre) @ whitening, fitted to `size` points."""

    centre: Array
    whitening: Array
    coefficients: Array
    variance: float
    size: int

    def at(self, x: Array) -> tuple[float, Array]:
        """The polynomial's value and gradient at x."""
        z = (x - self.centre) @ self.whitening
        (gradient,), (hessian,) = quadratic.derivatives(self.coefficients, len(x))
        value = quadratic.predict(z[None], self.coefficients).item()
        return value, self.whitening @ (gradient + hessian @ z)

    def least_point(self, reach: float = _NEAR) -> tuple[Array, Array]:
        """A Newton step's minimiser, within `reach` σ of the centre, and a root of H⁻¹."""
        (gradient,), (hessian,) = quadratic.derivatives(self.coefficients, len(self.centre))
        curvatures, directions = np.linalg.eigh(hessian)
        slopes, axes = gradient @ directions, np.linalg.inv(self.whitening).T @ directions
        curvatures = np.maximum(np.maximum(curvatures, np.abs(slopes) / reach), 1e-300)
        return self.centre - axes @ (slopes / curvatures), axes / np.sqrt(curvatures)


def _regress(points: Array, values: Array, terms: int) -> Regression:
    centre, is_full = points.mean(axis=0), points.shape[1] <= quadratic.FULL_UP_TO
    covariance = np.atleast_2d(np.cov(points.T)) if is_full else np.diag(points.var(axis=0))
    variances, axes = np.linalg.eigh(covariance)
    whitening = axes / np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-300))
    z, centred = (points - centre) @ whitening, (values - values.mean())[:, None]
    coefficients = quadratic.fit(z, centred, terms, np.ones(len(z)), ridge=1e-10)
    variance = ((quadratic.predict(z, coefficients) - centred) ** 2).sum() / (len(z) - terms)
    coefficients[0] += values.mean()
    return Regression(centre, whitening, coefficients, float(variance), len(z))


def widest_regression(points: Array, values: Array, terms: int, doubt: float) -> Regression | None:
    """The fit to the longest tail of the points that shows no lack of fit.

    The tail grows until its residual variance exceeds a shorter tail's by `doubt` standard errors.
    """
    count, noise, widest = max(4 * terms, len(points) // 8), np.inf, None
    while count <= len(points):
        try:
            found = _regress(points[-count:], values[-count:], terms)
        except np.linalg.LinAlgError:
            break
        if not found.variance <= noise:
            break
        # An estimate of a variance from m degrees of freedom has a relative error of √(2/m).
        noise = min(noise, found.variance * math.exp(doubt * math.sqrt(2 / (count - terms))))
        widest = found
        count = min(int(1.4 * count), len(points)) + (count == len(points))
    return widest


def _simplest(points: Array, values: Array) -> Regression | None:
    """A linear fit, unless a quadratic fits far more points, or has a clearly smaller variance.

    A search that has converged on a constraint shows little of its slope, so the test of fit is
    lenient, and takes in older points.
    """
    n = points.shape[1]
    sizes = n + 1, quadratic.terms_for(len(points) // 5, n)
    plane, curved = (widest_regression(points, values, terms, doubt=4) for terms in sizes)
    if plane is None or curved is None:
        return plane or curved
    is_better = curved.variance < 0.8 * plane.variance or curved.size > 2 * plane.size
    return curved if is_better else plane


class ConstraintModels:
    """Regression models of noisy constraints, which a search satisfies partly by luck.

    The margins are such that the constraints hold in the mean of `repeats` evaluations.
    """

    def __init__(self, points: Array, g: Array, h: Array, repeats: float) -> None:
        n = points.shape[1]
        fits = [_simplest(points, column) for column in np.hstack([g, h]).T]
        self._models = [each for each in fits if each is not None]
        self._is_equality = np.flatnonzero([each is not None for each in fits]) >= g.shape[1]
        errors = [m.variance * (1 / repeats + (n + 1) / m.size) for m in self._models]
        self._errors = np.where(self._is_equality, 0.0, np.sqrt(errors) + 1e-12)

    def nearest(self, start: Array, root: Array, inside: float) -> Array:
        """Project `start` to `inside` standard errors within the models, in the metric (R Rᵀ)⁻¹.

        R is `root`. The models are linearised again at each of a few iterations.
        """
        x = start
        for _ in range(6 if self._models else 0):
            values, rows = map(np.array, zip(*(m.at(x) for m in self._models), strict=True))
            high = rows @ (x - start) - values - inside * self._errors
            limits = Limits(
                rows, np.where(self._is_equality, high, -np.inf), high, -start, 1 - start
            )
            if (solution := solve(root / np.abs(root).max(), np.zeros(len(x)), limits)) is None:
                break
            x = start + solution[0]
        return x


def has_lopsided_noise(points: Array, fitness: Array) -> bool:
    """Whether the latest values are skewed, and not just because the objective curves."""
    if not is_skewed(fitness):
        return False
    with np.errstate(all="ignore"):
        model = widest_regression(points, fitness, quadratic.most_terms(points.shape[1]), doubt=2)
    return model is not None and bool(model.variance > 0.5 * fitness[-model.size :].var())


def _best_neighbourhood(points: Array, fitness: Array) -> Array:
    """The centre of the tenth of the points whose mean is least."""
    places = points[:: max(len(points) // 300, 1)]
    near = neighbours_of(places, points, max(len(points) // 10, 10))
    return np.asarray(points[near[np.argmin(fitness[near].mean(axis=1))]].mean(axis=0))


def contenders(
    points: Array,
    fitness: Array,
    violation: Array,
    movable: Array,
    is_lopsided: bool,
    noisy_constraints: tuple[Array, Array, float] | None = None,
) -> Array:
    """The points to race, the most promising first.

    They are a fitted quadratic's minimiser, the centroid of the better recent points, the minimiser
    farther out, the point whose neighbours rank best on average, and the two best observed. Axes
    that are not `movable` take only values that were tried. With `noisy_constraints`, the arguments
    of `ConstraintModels`, only the first two are kept, and are moved inside the constraints. If the
    noise `is_lopsided`, ranks mislead, so places with a low mean come first.
    """
    order = np.lexsort((fitness, np.maximum(violation, 0)))
    ranks, near = np.argsort(order), max(1, int(len(points) ** 0.5 / 2))
    distances = (((points - points[row]) ** 2).sum(axis=1) for row in order[:200])
    smoothed = np.argmin(
        [ranks[np.argpartition(each, near - 1)[:near]].mean() for each in distances]
    )
    tried = points[[order[smoothed], *order[:2]]]
    if not movable.any():
        return np.asarray(tried)
    alike = (np.abs(points - tried[0])[:, ~movable] < 1e-12).all(axis=1) & (fitness < np.inf)
    points, fitness, ranks = points[alike][:, movable], fitness[alike], ranks[alike]
    latest = np.arange(len(points))[-max(len(points) // 4, 10) :]
    centroid = points[latest[np.argsort(ranks[latest])[: len(latest) // 2 + 1]]].mean(axis=0)
    plain = np.eye(len(centroid))
    with np.errstate(all="ignore"):
        model = widest_regression(points, fitness, quadratic.most_terms(len(centroid)), doubt=3)
        optimum, root = (centroid, plain) if model is None else model.least_point()
        places = [optimum, centroid, centroid if model is None else model.least_point(_FAR)[0]]
        if is_lopsided:
            places = [_best_neighbourhood(points, fitness), points[latest].mean(axis=0), optimum]
        if noisy_constraints is not None:
            g, h, repeats = noisy_constraints
            models = ConstraintModels(points, g[alike], h[alike], repeats)
            aims = (optimum, root, _INSIDE), (centroid, plain, _INSIDE)
            places = [models.nearest(*aim) for aim in (*aims, (optimum, root, _WELL_INSIDE))]
    made = tried[[0] * len(places)]
    made[:, movable] = np.clip(np.where(np.isfinite(places), places, centroid), 0, 1)
    return np.asarray(made if noisy_constraints or is_lopsided else np.vstack([made, tried]))
