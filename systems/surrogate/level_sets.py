"""A model of where the equalities hold, and the projection of points onto it."""

from dataclasses import dataclass

import numpy as np

from ...ecs import Array
from . import quadratic

#: Ridges on the spline's weights, on the linear terms and on the quadratic ones. So with few
#: points, the model is the flattest that passes through them.
_SMOOTHING, _LINEAR_RIDGE, _QUADRATIC_RIDGE = 1e-11, 1e-15, 1e-9
_MOST_STEPS, _LONGEST_STEP = 25, 0.3


@dataclass(init=False)
class LevelSets:
    """For each equality, a cubic spline with a quadratic tail, which is exact on a quadric.

    Points are in the unit box. Raises LinAlgError if they allow no fit.
    """

    def __init__(self, points: Array, errors: Array) -> None:
        from scipy.spatial.distance import cdist

        count, n = points.shape
        tail = quadratic.expand(points, terms := quadratic.most_terms(n))
        ridges = np.where(np.arange(terms) <= n, _LINEAR_RIDGE, _QUADRATIC_RIDGE)
        spline = cdist(points, points) ** 3 + _SMOOTHING * np.eye(count)
        system = np.block([[spline, tail.T], [tail, -np.diag(ridges)]])
        solution = np.linalg.solve(system, np.vstack([errors, np.zeros((terms, errors.shape[1]))]))
        self.centres, self.weights, self.constant = points, solution[:count], solution[count]
        self.slopes, self.curvatures = quadratic.derivatives(solution[count:], n)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """For each point, the equalities' errors and their Jacobian."""
        from scipy.spatial.distance import cdist

        distances, bent = cdist(points, self.centres), (points @ self.curvatures).swapaxes(0, 1)
        errors = distances**3 @ self.weights + self.constant
        errors += np.einsum("khd,kd->kh", self.slopes + bent / 2, points)
        pulls = 3 * distances[:, None] * self.weights.T
        spline = pulls.sum(axis=2, keepdims=True) * points[:, None] - pulls @ self.centres
        return errors, self.slopes + bent + spline

    def project(self, points: Array, free: Array, planes: Array, found: Array) -> Array:
        """By Newton's method along the `free` axes, and at right angles to the `planes`' normals.

        An axis that reaches a wall is held there. `found` are the first points' true errors.
        """
        errors, jacobian = self(points)
        bias = np.zeros(errors.shape)
        bias[: len(found)] = found - errors[: len(found)]
        planes, step = np.tile(planes, (len(points), 1, 1)), np.zeros(points.shape)
        start = points
        for _ in range(_MOST_STEPS):
            rows = np.concatenate([jacobian, planes], axis=1)
            gaps = np.hstack([errors + bias, np.einsum("khd,kd->kh", planes, points - start)])
            lengths = np.linalg.norm(rows, axis=2) + 1e-300
            if (np.abs(gaps := gaps / lengths) < 1e-11).all():
                break
            held = ((points <= 0) & (step < 0)) | ((points >= 1) & (step > 0))
            rows = rows / lengths[..., None] * free
            gram = (rows * ~held[:, None]) @ rows.swapaxes(1, 2) + 1e-6 * np.eye(rows.shape[1])
            step = -(np.linalg.solve(gram, gaps[..., None]) * rows).sum(axis=1)
            length = np.linalg.norm(step * ~held, axis=1, keepdims=True)
            points = np.clip(points + step * ~held / np.maximum(length / _LONGEST_STEP, 1), 0, 1)
            errors, jacobian = self(points)
        return np.where(np.isfinite(points), points, start)
