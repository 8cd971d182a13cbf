"""A model that all subsets share, so that what one has shown ranks those not yet tried.

The fitness is quadratic in the reals, with those that are off at 0, plus a cost for each item that
is on. The constraints are linear in both. Coordinates are in widths of the box.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...ecs import Array
from ..maths.quadratic_program import Limits, solve
from ..surrogate import quadratic

#: With more reals, the model has no products of two.
_PRODUCTS_UP_TO = 32
#: A slope counts as the change over this distance.
_REACH = 0.3
_LINEAR_RIDGE, _QUADRATIC_RIDGE = 1e-12, 1e-8


class Forecast(NamedTuple):
    """Of the best point of a subset. Forecasts compare by their first three fields."""

    #: Of the constraints that the subset alone decides; and whether no point meets the others.
    violation: float
    is_infeasible: bool
    fitness: float
    point: Array
    #: W, with W Wᵀ the inverse of the Hessian over the free reals.
    root: Array


@dataclass(init=False)
class SubsetModel:
    """Ridge regression on values and slopes, kept as its normal equations."""

    def __init__(self, items: int, reals: int, outputs: int, inequalities: int) -> None:
        self.items, self.reals, self.inequalities = items + 1, reals, inequalities
        self.terms = 1 + 2 * reals + reals * (reals - 1) // 2 * (reals <= _PRODUCTS_UP_TO)
        self.normal = np.zeros((self.items + self.terms,) * 2)
        self.moments = np.zeros((self.items + self.terms, outputs))
        self.fit()

    def learn(
        self, subset: Array, points: Array, outputs: Array, least: float, usual: float
    ) -> None:
        """The points after the first are its finite differences.

        A fitness far more than the `usual` above the `least` counts less, as do steep slopes.
        """
        rows = np.hstack(
            [np.tile(_terms(subset), (len(points), 1)), quadratic.expand(points, self.terms).T]
        )
        rows = np.hstack([rows, outputs])
        lengths = np.linalg.norm(points[1:] - points[0], axis=1, keepdims=True)
        rows[1:] = (rows[1:] - rows[0]) * _REACH / lengths
        rises = np.append(max(outputs[0, 0] - least, 0), rows[1:, len(self.normal)])
        rows /= 1 + np.hypot(rises, rises[0])[:, None] / usual
        design, targets = np.hsplit(rows[np.isfinite(rows).all(axis=1)], [len(self.normal)])
        self.normal += design.T @ design
        self.moments += design.T @ targets

    def fit(self) -> None:
        from scipy.linalg import cho_factor, cho_solve

        linear = self.items + 1 + self.reals
        ridges = np.where(np.arange(len(self.normal)) < linear, _LINEAR_RIDGE, _QUADRATIC_RIDGE)
        factor = cho_factor(self.normal + np.diag(ridges * max(self.normal.max(), 1e-9)))[0]
        full = cho_solve((factor, False), self.moments[:, :1])
        #: For each output: its terms for the items, its constant, and its slopes at the origin.
        self.linear = cho_solve((factor[:linear, :linear], False), self.moments[:linear]).T
        self.linear[0] = full[:linear, 0]
        self.hessian = quadratic.derivatives(full[self.items :], self.reals)[1][0]

    def forecast(self, subset: Array, free: Array, start: Array, planes: Limits) -> Forecast:
        """A step from `start` moves the `free` reals, and keeps to `planes` and to its box."""
        values = self.linear @ np.concatenate([_terms(subset), [1], start])
        slopes, hessian = self.linear[:, self.items + 1 + free], self.hessian[free][:, free]
        gradient, fitness = slopes[0] + self.hessian[free] @ start, values[0]
        violation, limits = self._limits(values[1:], slopes[1:], planes)
        # Points that keep to the equalities show nothing of the curvature across them.
        equalities = limits.rows[limits.low == limits.high]
        across = np.linalg.pinv(equalities, 1e-3) @ equalities
        along = np.eye(len(free)) - across
        bends, axes = np.linalg.eigh(along @ hessian @ along + np.abs(hessian).max() * across)
        root = axes / np.sqrt(np.maximum(np.abs(bends), 0.02 * np.abs(gradient).max() + 1e-100))
        solution, point = solve(root, gradient, limits), start.copy()
        point[free] += (step := np.zeros(len(free)) if solution is None else solution[0])
        fitness += start @ self.hessian @ start / 2 + (gradient + hessian @ step / 2) @ step
        return Forecast(violation, solution is None, float(fitness), point, root)

    def _limits(self, values: Array, slopes: Array, planes: Limits) -> tuple[float, Limits]:
        """The violation of the constraints that the subset alone decides, and the other ones."""
        across = slopes @ np.linalg.pinv(planes.rows)
        values, slopes = values + across @ planes.high, slopes - across @ planes.rows
        sizes = np.abs(self.linear[1:]).max(axis=1, initial=1e-6)
        has_slope = np.abs(slopes).sum(axis=1) > 1e-3 * sizes
        is_equality = np.arange(len(values)) >= self.inequalities
        excess = np.where(is_equality, np.abs(values), values)
        low = np.append(np.where(is_equality, -values, -np.inf)[has_slope], planes.low)
        rows, high = (
            np.vstack([slopes[has_slope], planes.rows]),
            np.append(-values[has_slope], planes.high),
        )
        violation = excess[~has_slope & (excess > 0.02 * sizes)].sum()
        return float(violation), Limits(rows, low, high, planes.least, planes.greatest)


def _terms(subset: Array) -> Array:
    """The last is the number that are on, so that items count as alike until seen to differ."""
    return np.append(subset, 3.0 * subset.sum())
