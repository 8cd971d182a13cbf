"""A local model of the objective: cubic radial basis functions with a polynomial tail."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np

from ...ecs import Array

#: A fit takes time as the cube of its points.
MOST_POINTS = 300
#: Points fitted for each term of a quadratic.
POINTS_PER_TERM = 2.0
#: How far a descent goes, in standard deviations of the fitted points along each axis.
REACH = 2.0
NEWTON_STEPS = 2
_STEP_LENGTHS = np.append(0.0, 0.5 ** np.arange(8))[:, None]


def quadratic_terms(dimensions: int) -> int:
    return (dimensions + 1) * (dimensions + 2) // 2


def points_wanted(dimensions: int) -> int:
    return min(int(POINTS_PER_TERM * quadratic_terms(dimensions)) + 2, MOST_POINTS)


@cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (A library must be loaded to be found.)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def one_thread(entries: float = np.inf) -> AbstractContextManager[object]:
    """Threads slow such small systems down, and their number would change the last bits.

    BLAS starts none for a matrix with few `entries`, which spares the cost of asking.
    """
    return nullcontext() if entries < 2_000 else _limited()


@contextmanager
def _limited() -> Iterator[None]:
    """threadpoolctl's own `limit` describes each library first, which takes ten times as long."""
    many = [(each, count) for each in _blas_libraries() if (count := each.get_num_threads()) != 1]
    try:
        for library, _ in many:
            library.set_num_threads(1)
        yield
    finally:
        for library, count in many:
            library.set_num_threads(count)


class Whitening:
    """Coordinates in which some points have unit covariance, less those where they are flat."""

    def __init__(self, points: Array) -> None:
        self.centre = points.mean(axis=0)
        _, lengths, axes = np.linalg.svd(points - self.centre, full_matrices=False)
        kept = lengths > max(1e-9 * lengths[0], 1e-14)
        self.axes, self.deviations = axes[kept], lengths[kept] / np.sqrt(len(points))

    def __call__(self, points: Array) -> Array:
        return np.asarray((points - self.centre) @ self.axes.T / self.deviations)

    def undo(self, white: Array) -> Array:
        return np.asarray(self.centre + (white * self.deviations) @ self.axes)


def nearest(points: Array, candidates: Array, count: int) -> Array:
    """The rows of `points` nearest to the candidates, which take turns to choose."""
    from scipy.spatial.distance import cdist

    distances = cdist(candidates, points, "sqeuclidean")
    choices = np.argsort(distances, axis=1, kind="stable")[:, :count].T.ravel()
    return choices[np.sort(np.unique(choices, return_index=True)[1])[:count]]


def best_first(outcomes: Array) -> Array:
    """The order of rows of fitness and violation, as `better` has it."""
    return np.lexsort((outcomes[:, 0], np.maximum(outcomes[:, 1], 0.0)))


def beats(outcomes: Array, others: Array) -> Array:
    """`better`, over arrays whose last axis is fitness and violation."""
    fitter = outcomes[..., 0] < others[..., 0]
    if not (np.count_nonzero(outcomes[..., 1]) or np.count_nonzero(others[..., 1])):
        return np.asarray(fitter)
    excess, other_excess = np.maximum(outcomes[..., 1], 0.0), np.maximum(others[..., 1], 0.0)
    return np.asarray((excess < other_excess) | ((excess == other_excess) & fitter))


def kendall_tau(predicted: Array, found: Array) -> float:
    """Between two lists of such rows, over the pairs that were not found equal.

    scipy's takes ten times as long on a few points.
    """
    ahead, was_ahead = beats(predicted[:, None], predicted), beats(found[:, None], found)
    right, wrong = np.count_nonzero(ahead & was_ahead), np.count_nonzero(ahead.T & was_ahead)
    return float((right - wrong) / (np.count_nonzero(was_ahead) or 1))


class Model:
    """Forecasts rows of fitness and violation. Raises LinAlgError if the points allow no fit."""

    def __init__(self, points: Array, outcomes: Array) -> None:
        from scipy.interpolate import RBFInterpolator

        self.whiten = Whitening(points)
        failed, rank = np.isinf(outcomes[:, 0]), len(self.whiten.deviations)
        if failed.all() or not 0 < rank < len(points) - 1:
            raise np.linalg.LinAlgError("too few distinct points")
        values = np.column_stack([outcomes[:, 0], np.maximum(outcomes[:, 1], 0.0)])
        values[failed] = values[~failed].max(axis=0)
        self._least = np.array([values[:, 0].min(), 0.0])
        self._span = np.maximum((values - self._least).max(axis=0), 1e-300)
        values = (values - self._least) / self._span
        # Violation has a kink at 0, around which the model ripples.
        broken = values[values[:, 1] > 0, 1]
        self._ripple = 0.1 * float(np.median(broken)) if 0 < len(broken) < len(values) else 0.0
        white = self.whiten(points)
        self._best = white[best_first(outcomes)[0]]

        def fit(degree: int) -> Any:
            return RBFInterpolator(white, values, kernel="cubic", degree=degree, smoothing=1e-12)

        self._curved = len(points) > quadratic_terms(rank) + 1
        try:
            self._fit = fit(2 if self._curved else 1)
        except np.linalg.LinAlgError:  # Such as an axis with two values, whose square is linear.
            self._fit = fit(1)

    def __call__(self, points: Array) -> Array:
        return np.asarray(self._least + self._span * self._scaled(self.whiten(points)))

    def _scaled(self, white: Array) -> Array:
        values: Array = self._fit(white)
        values[values[:, 1] < self._ripple, 1] = 0.0
        return values

    def descend(self) -> Array:
        """Where a few Newton steps on the model lead from the best fitted point."""
        here, reach = self._best, REACH * np.sqrt(len(self._best))
        for _ in range(NEWTON_STEPS):
            slope, curvature = self._derivatives(here)
            bends, axes = np.linalg.eigh(curvature)
            step = -axes @ (slope @ axes / np.maximum(np.abs(bends), 1e-12))
            trials = here + _STEP_LENGTHS * step * reach / max(np.linalg.norm(step), reach)
            here = trials[best_first(self._scaled(trials))[0]]
        return self.whiten.undo(here)

    def _derivatives(self, here: Array, h: float = 0.01) -> tuple[Array, Array]:
        """By differences. Without a quadratic tail, axes are taken not to interact."""
        n = len(here)
        steps = h * np.eye(n)
        i, j = np.tril_indices(n if self._curved else 0, -1)
        values = self._fit(here + np.vstack([np.zeros(n), steps, -steps, steps[i] + steps[j]]))
        centre, ahead, behind, across = np.split(values[:, 0], [1, n + 1, 2 * n + 1])
        curvature = np.diag(ahead + behind - 2 * centre)
        curvature[i, j] = curvature[j, i] = across - ahead[i] - ahead[j] + centre
        return (ahead - behind) / (2 * h), curvature / h**2
