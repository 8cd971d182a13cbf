"""A Gaussian process over numbers and categories, in the unit box.

Its kernel is a Matérn 5/2 plus a quadratic trend, so it is exact on a bowl once the data fix one.
Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from typing import NamedTuple

import numpy as np

from ...ecs import Array

#: The squared distance between two categories, where that across a number's range is 1.
_CATEGORY_GAP = 0.5
#: After an axis weight (1 / length²) for each axis, the hyperparameters are the variances of the
#: Matérn part, of a separable quadratic, of products of axes and of the noise; and the warp.
_SIGNAL, _SEPARABLE, _PRODUCTS, _NOISE, _WARP = range(-5, 0)
#: For the logarithm of each: the normal prior's mean and deviation, and the bounds.
_PRIORS = np.array(
    [(0, 1.5, -25, 6), (-2, 2.5, -12, 8), (-4, 2.5, -14, 8), (-9, 4, -27, 1), (1, 2, -5, 25)]
)
#: The deviations of what the axes' log weights have in common, and of each one's own part.
_COMMON, _OWN = 1.0, 1.2
_WEIGHT = 12.0


class Prior(NamedTuple):
    means: Array
    precision: Array
    least: Array
    most: Array

    @classmethod
    def of(cls, axes: int) -> "Prior":
        """Length scales grow with the root of the dimension, as in Hvarfner et al. (2024)."""
        weight = np.log(_WEIGHT / axes)
        rows = np.vstack([[(weight, _OWN, weight - 7, weight + 7)] * axes, _PRIORS])
        covariance = np.diag(rows[:, 1] ** 2)
        covariance[:axes, :axes] += _COMMON**2
        return cls(rows[:, 0], np.linalg.inv(covariance), rows[:, 2], rows[:, 3])


class Warp:
    """Values become log(1 + gap / c), standardised: nearly linear up to c, and tame beyond it.

    A gap is a value less the least, in median gaps. With `is_linear`, they are only standardised.
    """

    def __init__(self, values: Array, is_linear: bool = False) -> None:
        self._least, self._is_linear = values.min(), is_linear
        gaps = values / 2 - self._least / 2
        self._unit = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        self._gaps = np.minimum(gaps / self._unit, 1e100)

    def targets(self, log_c: float) -> tuple[Array, float]:
        """And −log of the warp's Jacobian, by which the data choose c (Snelson et al. 2004)."""
        shares = self._gaps / np.exp(log_c)
        logs = self._gaps if self._is_linear else np.log1p(shares)
        self._mean, self._spread = logs.mean(), logs.std() or 1.0
        cost = 0.0 if self._is_linear else logs.sum() + len(logs) * (np.log(self._spread) + log_c)
        return (logs - self._mean) / self._spread, cost if self._gaps.any() else 0.0

    def zero(self) -> float:
        """Where a linear warp takes the value 0."""
        return float((-self._least / 2 / self._unit - self._mean) / self._spread)


def _matern(squared: Array) -> tuple[Array, Array]:
    """The correlation (eq. 4.17), and its derivative by the squared distance."""
    r = np.sqrt(5.0 * np.maximum(squared, 0.0))
    decay = np.exp(-r)
    return (1.0 + r + r * r / 3.0) * decay, -5.0 / 6.0 * (1.0 + r) * decay


def _trends(points: Array, others: Array, categories: Array) -> tuple[Array, Array]:
    """The covariances of a separable quadratic in the numbers, and of their products."""
    u, v = (2 * each[:, ~categories] - 1 for each in (points, others))
    n, inner, squares = max(u.shape[1], 1), u @ v.T, (u * u) @ (v * v).T
    return 1 + (inner + 4 * squares) / n, 4 * (inner * inner - squares) / n**2


def fitted(points: Array, warp: Warp, categories: Array, start: Array) -> Array:
    """The likeliest log hyperparameters under the prior (eq. 5.8 and 5.9), from `start`."""
    from scipy.linalg.lapack import dpotrf, dpotri
    from scipy.optimize import Bounds, minimize

    count, prior = len(points), Prior.of(points.shape[1])
    gaps = np.square(points[:, None] - points)
    gaps[..., categories] = _CATEGORY_GAP * (gaps[..., categories] > 0)
    gaps = gaps.reshape(count * count, -1)
    parts = np.array([np.eye(count), *_trends(points, points, categories), np.eye(count)])
    flat, diagonal = parts.reshape(len(parts), -1), np.diag_indices(count)

    def loss(logs: Array) -> tuple[float, Array]:
        weights, variances = np.exp(logs[:_SIGNAL]), np.exp(logs[_SIGNAL:_WARP])
        flat[0], slope = _matern(gaps @ weights)
        covariance = (variances @ flat).reshape(count, count)
        covariance[diagonal] += _jitter(variances)
        root, failed = dpotrf(covariance, lower=True, clean=True)
        if failed:
            return 1e3, np.zeros(len(logs))
        inverse = dpotri(root, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        (targets, cost), (moved, moved_cost) = (warp.targets(logs[_WARP] + h) for h in (0, 1e-5))
        alpha, pull = inverse @ targets, prior.precision @ (logs - prior.means)
        inner = (inverse - np.outer(alpha, alpha)).ravel() / 2
        by_weights = variances[0] * weights * ((inner * slope) @ gaps)
        by_warp = (alpha @ (moved - targets) + moved_cost - cost) / 1e-5
        value = targets @ alpha / 2 + np.log(root.diagonal()).sum() + cost
        gradient = np.concatenate([by_weights, variances * (flat @ inner), [by_warp]])
        # For each point, since L-BFGS-B's first step in a box is the whole gradient.
        return (value + (logs - prior.means) @ pull / 2) / count, (gradient + pull) / count

    bounds = Bounds(prior.least, prior.most)
    found = minimize(loss, start, jac=True, bounds=bounds, options={"maxfun": 40, "ftol": 1e-4})
    return np.asarray(found.x)


def _jitter(variances: Array) -> float:
    """Enough to keep the covariance positive in floating point."""
    return float(1e-13 * variances.sum())


class Posterior:
    """The process given its data.

    Points that await their values are believed to be as predicted, which keeps a batch apart (the
    kriging believer of Ginsbourger et al. 2010).
    """

    def __init__(
        self, points: Array, warp: Warp, awaited: Array, categories: Array, logs: Array
    ) -> None:
        from scipy.linalg import cholesky, solve_triangular

        self._points, self._categories = np.vstack([points, awaited]), categories
        self._weights, self._variances = np.exp(logs[:_SIGNAL]), np.exp(logs[_SIGNAL:_WARP])
        self.targets, identity = warp.targets(logs[_WARP])[0], np.eye(len(self._points))
        noise = self._variances[-1] + 10 * _jitter(self._variances)
        root = cholesky(self._covariance(self._points) + noise * identity, lower=True)
        self._whitening = solve_triangular(root, identity, lower=True)
        self._white_targets = self._whitening[: len(points), : len(points)] @ self.targets

    def _covariance(self, points: Array) -> Array:
        from scipy.spatial.distance import cdist

        labels, weights = self._categories, self._weights
        squared = cdist(points, self._points, "sqeuclidean", w=weights * ~labels)
        if labels.any():
            unequal = cdist(points, self._points, "hamming", w=weights * labels)
            squared += _CATEGORY_GAP * weights[labels].sum() * unequal
        (signal, separable, products, _), trends = (
            self._variances,
            _trends(points, self._points, labels),
        )
        return np.asarray(
            signal * _matern(squared)[0] + separable * trends[0] + products * trends[1]
        )

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation (eq. 2.25 and 2.26)."""
        squares = np.square(2 * points[:, ~self._categories] - 1)
        n, inner, fourths = max(squares.shape[1], 1), squares.sum(axis=1), (squares**2).sum(axis=1)
        signal, separable, products, _ = self._variances
        prior = signal + separable * (1 + (inner + 4 * fourths) / n)
        prior += products * 4 * (inner * inner - fourths) / n**2
        white = self._covariance(points) @ self._whitening.T
        mean = white[:, : len(self._white_targets)] @ self._white_targets
        variance = prior - np.square(white).sum(axis=1)
        return mean, np.sqrt(np.maximum(variance, _jitter(self._variances)))
