"""A polynomial by weighted least squares: linear, then with squares, then a full quadratic."""

from functools import cache

import numpy as np

from ...ecs import Array

#: Products of axes are fitted in this many dimensions or fewer, since a fit takes time as D⁶.
FULL_UP_TO = 20
#: A model needs this many points for each term.
_POINTS_PER_TERM = 1.1


def most_terms(n: int) -> int:
    return (n + 1) * (n + 2) // 2 if n <= FULL_UP_TO else 2 * n + 1


def terms_for(points: int, n: int) -> int:
    """The richest model that so many points can bear."""
    for terms in (most_terms(n), 2 * n + 1):
        if points >= _POINTS_PER_TERM * terms:
            return terms
    return n + 1


@cache
def _factors(n: int, terms: int) -> tuple[Array, Array]:
    """The two coordinates that each term multiplies, where coordinate 0 is the constant 1."""
    axes, (rows, columns) = np.arange(1, n + 1), np.tril_indices(n * (terms > 2 * n + 1), -1)
    first = np.concatenate([np.zeros(n + 1, int), axes, rows + 1])
    return first[:terms], np.concatenate([[0], axes, axes, columns + 1])[:terms]


def expand(points: Array, terms: int) -> Array:
    """A row for each term, with its value at each point."""
    first, second = _factors(points.shape[1], terms)
    padded = np.empty((points.shape[1] + 1, len(points)))
    padded[0], padded[1:] = 1.0, points.T
    return np.asarray(padded.take(first, 0) * padded.take(second, 0))


def fit(points: Array, outputs: Array, terms: int, weights: Array, ridge: float = 1e-13) -> Array:
    """The coefficients: a row for each term, and a column for each output."""
    return solve(expand(points, terms), outputs, weights, ridge)


def solve(design: Array, outputs: Array, weights: Array, ridge: float = 1e-13) -> Array:
    """As `fit`, from what `expand` gives."""
    from scipy.linalg.lapack import dposv

    design = design * weights
    normal = design @ design.T
    diagonal = normal.ravel()[:: len(design) + 1]
    diagonal[:] = diagonal * (1 + ridge) + 1e-300
    _, coefficients, failed = dposv(normal, design @ (outputs * weights[:, None]))
    if failed or np.count_nonzero(np.isfinite(coefficients)) < coefficients.size:
        raise np.linalg.LinAlgError("the points do not fix the model")
    return np.ascontiguousarray(coefficients)


def predict(points: Array, coefficients: Array) -> Array:
    return np.asarray(expand(points, len(coefficients)).T @ coefficients)


def derivatives(coefficients: Array, n: int) -> tuple[Array, Array]:
    """For each output, the gradient at the origin and the Hessian."""
    (first, second), half = _factors(n, len(coefficients)), np.zeros((coefficients.shape[1], n, n))
    half[:, first[n + 1 :] - 1, second[n + 1 :] - 1] = coefficients[n + 1 :].T
    return coefficients[1 : n + 1].T, half + half.transpose(0, 2, 1)


def least_change(hessian: Array, steps: Array, changes: Array) -> tuple[Array, Array]:
    """The g and H that give these changes after these steps, with H nearest to `hessian`.

    The distance is Frobenius's (Powell 2004). Where the steps say nothing of g, it is 0.
    """
    count, n = steps.shape
    kernel = (steps @ steps.T) ** 2 / 2 + 1e-11 * np.eye(count)
    system = np.block([[kernel, steps], [steps.T, -1e-11 * np.eye(n)]])
    left = changes - np.einsum("ij,ij->i", steps @ hessian, steps) / 2
    solution = np.linalg.solve(system, np.append(left, np.zeros(n)))
    return solution[count:], hessian + steps.T * solution[:count] @ steps
