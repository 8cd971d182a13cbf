"""Good solutions of a quadratic programme in which some variables are whole numbers."""

import numpy as np

from ...ecs import Array
from .quadratic_program import Limits, solve

#: The partial vectors that the search keeps at each level.
_BEAM = 100
_MOST_SWEEPS = 10
#: The most whole vectors to which the reals are fitted.
_MOST_FITTED = 20
#: Leaving an active constraint costs this many times what the objective's curvature says.
_STIFFNESS = 10.0


def mixed_steps(hessian: Array, gradient: Array, limits: Limits, whole: Array, count: int) -> Array:
    """Up to `count` steps d within the limits that make gᵀd + ½ dᵀH d low, best first.

    It solves the relaxation, and looks for the closest vectors to that solution in the metric of H,
    which is stiffened across the constraints that are active there.
    """
    assert limits.least is not None and limits.greatest is not None
    root, n = np.linalg.inv(np.linalg.cholesky(hessian)).T, len(gradient)
    if (solution := solve(root, gradient, limits)) is None:
        return np.empty((0, n))
    relaxed, least, greatest = solution[0], limits.least, limits.greatest
    on_a_wall = np.minimum(relaxed - least, greatest - relaxed) < 1e-9
    active = np.vstack([limits.rows[solution[1] != 0], np.eye(n)[on_a_wall]])
    active /= np.linalg.norm(active @ root, axis=1, keepdims=True)
    covariance = np.linalg.inv(hessian + _STIFFNESS * active.T @ active)
    gram = np.linalg.inv(covariance[whole][:, whole])
    vectors = closest_vectors(gram, relaxed[whole], least[whole], greatest[whole])

    real, steps = ~whole, []
    reached, is_decided = vectors @ limits.rows[:, whole].T, ~limits.rows[:, real].any(axis=1)
    is_within = (limits.low - 1e-9 <= reached) & (reached <= limits.high + 1e-9)
    root = np.linalg.inv(np.linalg.cholesky(hessian[real][:, real])).T
    tried = _MOST_FITTED if len(active) else count
    for row in np.flatnonzero(is_within[:, is_decided].all(axis=1))[:tried]:
        step = np.zeros(n)
        step[whole], sides = vectors[row], (limits.low - reached[row], limits.high - reached[row])
        left = Limits(limits.rows[:, real], *sides, least[real], greatest[real])
        if (solution := solve(root, (gradient + hessian @ step)[real], left)) is not None:
            step[real] = solution[0]
            steps.append(step)
    steps.sort(key=lambda step: (gradient + hessian @ step / 2) @ step)
    return np.reshape(steps[:count], (-1, n))


def closest_vectors(gram: Array, centre: Array, least: Array, greatest: Array) -> Array:
    """Whole vectors z in a box, by rising (z − centre)ᵀ gram (z − centre).

    A beam search of Schnorr and Euchner's tree (1994). A reduced basis finds nearer vectors, and
    the box's own axes find some that are inside it, so both are searched.
    """
    basis, n = _reduced(gram), len(centre)
    turned = basis.T @ gram @ basis, np.linalg.solve(basis, centre)
    far = np.full(n, np.inf)
    found = np.vstack([_beam(*turned, -far, far) @ basis.T, _beam(gram, centre, least, greatest)])
    found = np.unique(np.clip(found, least, greatest), axis=0)
    distances = np.einsum("ij,ij->i", (found - centre) @ gram, found - centre)
    return np.asarray(found[np.argsort(distances, kind="stable")])


def _reduced(gram: Array) -> Array:
    """A basis of the whole vectors, as columns that no whole multiple of another would shorten."""
    basis = np.eye(len(gram))
    for _ in range(_MOST_SWEEPS):
        before = basis.copy()
        for k, column in enumerate(basis.T):
            products = column @ gram @ basis
            times = np.rint(products / products[k] * (1 - 1e-9))
            times[k] = 0
            basis -= np.outer(column, times)
        if (basis == before).all() or np.abs(basis).max() > 1e6:
            break
    return basis


def _beam(gram: Array, centre: Array, least: Array, greatest: Array) -> Array:
    """Coordinates are rounded in turn, the best determined first, and the others follow each."""
    covariance, left = np.linalg.inv(gram), np.ones(len(centre), bool)
    points, costs = centre[None].copy(), np.zeros(1)
    for _ in centre:
        k = np.where(left, covariance.diagonal(), np.inf).argmin()
        variance, left[k] = max(covariance[k, k], 1e-300), False
        values = np.clip(np.rint(points[:, k]), least[k], greatest[k])[:, None] + [0, -1, 1]
        errors = values - points[:, k, None]
        totals = costs[:, None] + errors**2 / variance
        totals[(values < least[k]) | (values > greatest[k])] = np.inf
        kept = np.argsort(totals, axis=None, kind="stable")[: min(_BEAM, (totals < np.inf).sum())]
        pull = covariance[k] / variance * left
        points = points[kept // 3] + errors.flat[kept][:, None] * pull
        points[:, k], costs = values.flat[kept], totals.flat[kept]
        covariance = covariance - np.outer(covariance[k], covariance[k]) / variance
    return points
