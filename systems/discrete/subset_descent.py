"""A few steps of SQP on the reals of one subset, for as long as it may still win.

Unlike a full local search it moves only some reals, spends no evaluation across the linear
equalities, and takes the first step that gains.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...ecs import Array
from ..methods.contract import Solution
from ..methods.line_search import shorter
from ..methods.sqp import Model

#: A finite difference, in widths of the box.
_H = 1e-6
#: A subset is given up once it trails by the first times what its next step promises, and by the
#: second times the most that its linear model can gain. That bounds the gain of a convex function.
_HOPELESS, _BEYOND_THE_BOUND = 3.0, 0.5
_MOST_STEPS, _SHORTEST = 25, 1e-4


@dataclass(init=False)
class SubsetDescent:
    """`points` are what it asks next, and `tell` returns whether it goes on."""

    stage: Literal["start", "differences", "line"]
    model: Model

    def __init__(self, model: Model, counts: Array, root: Array | None) -> None:
        """The outputs that are `counts` are held. `root` is W, with W Wᵀ the inverse Hessian."""
        self.model, self.counts, self.root = model, counts, root
        self.stage, self.points, self.steps = "start", model.x[None].copy(), 0
        #: Its violation and fitness; or if it was given up, those that it would about reach.
        self.outcome = math.inf, math.inf
        #: The points and the outputs of each gradient: x, and then its finite differences.
        self.gradients: list[tuple[Array, Array]] = []

    def tell(self, points: Array, outputs: Array, violation: Array, best: Solution) -> bool:
        model = self.model
        if self.stage != "start":
            outputs = np.where(self.counts, model.outputs, outputs)
        if self.stage == "differences":
            return self._take_differences(points, outputs, best)
        if self.stage == "line":
            if not (change := model.merit_change(outputs[0])) < 0:
                return self._try(shorter(self.length, change, model.slope))
            model.adapt_radius(step := model.step_to(points[0]), self.length)
            model.last_step = step if model.weights[0] > 0 else None
        elif not np.isfinite(outputs).all():
            return False
        model.x, model.outputs, self.steps = points[0], outputs[0], self.steps + 1
        self.outcome = violation.item(), outputs.item(0)
        self.stage, self.points = "differences", _probes(model)
        return len(self.points) > 0 or self._take_differences(self.points, outputs[:0], best)

    def _take_differences(self, points: Array, outputs: Array, best: Solution) -> bool:
        model, is_known = self.model, np.isfinite(outputs).all(axis=1)
        points, outputs = points[is_known], outputs[is_known]
        self.gradients.append((np.vstack([model.x, points]), np.vstack([model.outputs, outputs])))
        offsets, changes = (points - model.x)[:, model.axes] / model.scale, outputs - model.outputs
        if model.planes is not None:  # The declared equalities change by rounding alone.
            rounding = 1e-13 * (np.abs(model.planes) @ (np.abs(model.x[model.axes]) + model.scale))
            equalities = changes[:, 1 + model.inequalities :]
            equalities[np.abs(equalities) < rounding.max()] = 0
        model.jacobian = np.linalg.lstsq(offsets, changes, 1e-4)[0].T
        model.learn_curvature()
        if self.steps == 1:
            model.radius = 1.0
            model.root = (
                model.root if self.root is None else self.root / model.multipliers[0] ** 0.5
            )
        model.plan_step()
        return self._is_worth_a_step(best) and self._try(1.0)

    def _is_worth_a_step(self, best: Solution) -> bool:
        model, (violation, fitness) = self.model, self.outcome
        broken, is_stuck = model.violations(model.outputs), ~model.jacobian[1:].any(axis=1)
        if broken[is_stuck].sum() > 1e-6 or not model.slope < 0:
            return False
        if not (weight := model.weights.item(0)):  # It only seeks a feasible point.
            return self.steps < 3
        promise, merit = -model.slope / weight, fitness + broken @ model.weights[1:] / weight
        hope = max(_HOPELESS * promise, _BEYOND_THE_BOUND * model.greatest_gain())
        if best.violation <= 0 and merit - hope > best.fitness:
            self.outcome = 0.0, float(merit - promise / 2)
            return False
        return self.steps < _MOST_STEPS and (violation > 0 or hope > 1e-6 * abs(fitness))

    def _try(self, length: float) -> bool:
        self.stage, self.length = "line", length
        self.points = self.model.moved(length * self.model.direction)[None]
        return length >= _SHORTEST


def _probes(model: Model) -> Array:
    """A step along each free axis, but for those with most room, which keep it to the planes."""
    from scipy.linalg import qr

    x, lower, upper = (each[model.axes] for each in (model.x, model.lower, model.upper))
    steps, planes = np.diag(np.where(x - lower < upper - x, _H, -_H) * model.scale), model.planes
    if planes is not None and planes.any():
        room = np.minimum(x - lower, upper - x) + _H * model.scale
        order, rank = qr(planes * room, pivoting=True)[2], np.linalg.matrix_rank(planes)
        basic, steps = order[:rank], steps[order[rank:]]
        steps[:, basic] -= steps @ planes.T @ np.linalg.pinv(planes[:, basic]).T
    points = np.tile(model.x, (len(steps), 1))
    points[:, model.axes] += steps
    return points
