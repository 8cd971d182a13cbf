"""Newton's method over integers and reals together (after Exler and Schittkowski 2007).

In a narrow valley that runs between the axes, every step of one integer leads uphill. So this
measures a quadratic model by differences of whole steps, and goes to the lattice point that is best
on that model, with the reals fitted to it. Constraints have linear models.
"""

import math
from typing import Literal

import numpy as np

from ...components import run
from ...components.axes import AxisKind, IntegerPlanes, Kind
from ...components.evaluation.outputs import Equalities, Inequalities
from ...components.portfolio import Offer, Offers
from ...ecs import Array
from ..maths.mixed_program import mixed_steps
from ..maths.quadratic_program import Limits
from ..surrogate.quadratic import least_change
from ..surrogate.radial_basis import one_thread
from .contract import Answers, Method
from .scheduler import as_system

#: It sits out with fewer integers, more axes, or fewer evaluations for each axis than these.
_LEAST_INTEGERS, _MOST_AXES, _LEAST_ALLOWANCE = 3, 100, 10
#: Its weight is multiplied by this. It begins no search while its share of the run is greater.
_LEADING, _SHARE = 300.0, 0.05
#: The products of two axes are measured while they fit in this share of the budget, and are so few.
_PRODUCTS_SHARE, _MOST_PRODUCTS = 0.3, 2_000
#: The first and the least difference, as shares of an axis. An integer's is 1 or more.
_FIRST_H, _LEAST_H = 0.02, 1e-5
#: A round of trials has so many for each of these multiples of the damping.
_TRIALS, _DAMPINGS = 2, (1e-3, 0.3, 10.0)
#: A search ends after so many rounds that move no integer.
_PATIENCE = 3


class LatticeNewton(Method):
    """Quadratic models over ordered integers and reals together. Other variables are held."""

    uses, needs = (AxisKind, IntegerPlanes), (Inequalities, Equalities)

    stage: Literal["over", "waiting", "slopes", "products", "trials"]
    #: What it asks next.
    points: Array
    #: The point, its violation, and its fitness and constraints, where those are known.
    x: Array
    violation: float
    outputs: Array
    #: The model: the gradient of each output, and the Hessian of the fitness, along `axes`.
    jacobian: Array
    hessian: Array
    #: The differences at x: their steps, and the outputs that they led to.
    steps: Array
    found: Array
    #: The step that led to x, if the model is older than that.
    last_step: Array | None
    #: Its evaluations so far, and at the last measurement of the products.
    spent = measured_at = 0

    def start(self, x: Array, scale: Array) -> None:
        kinds = self.world[AxisKind]
        self.axes = np.flatnonzero((kinds == Kind.REAL) | (kinds == Kind.INTEGER))
        self.whole, self.x = kinds[self.axes] == Kind.INTEGER, np.full(len(x), np.nan)
        most = min(_MOST_AXES, self.setting(run.Budget) / _LEAST_ALLOWANCE)
        is_apt = self.whole.sum() >= _LEAST_INTEGERS and len(self.axes) <= most
        self.stage = "waiting" if is_apt else "over"
        self.swarm[Offers][self.queue.move, Offer.FACTOR] = _LEADING

    def ask(self, room: int) -> Array:
        """Equalities among integers are left to annealing, which is given time to find them."""
        if len(self.world[IntegerPlanes]):
            self.stage = "over"
        if self.stage == "waiting":
            evaluations, has_equalities = self.setting(run.Evaluations), Equalities in self.swarm
            is_early = has_equalities and evaluations < _LEAST_ALLOWANCE * len(self.axes)
            if self.spent <= _SHARE * evaluations and not is_early:
                self._begin()
        return np.empty(0) if self.stage in ("over", "waiting") else self.points

    def tell(self, answers: Answers) -> None:
        constraints = answers.outputs if self.setting(run.Penalty) < 0 else ()
        outputs = np.column_stack([answers.fitness, *constraints])
        outputs[~(np.abs(outputs) < 1e100)] = np.nan
        self.spent, self.inequalities = self.spent + len(outputs), answers.outputs[0].shape[1]
        with np.errstate(all="ignore"), one_thread():
            try:
                if self.stage == "trials":
                    self._take_trials(answers, outputs)
                elif self.stage == "slopes":
                    self._take_slopes(answers, outputs)
                else:
                    self._take_products(answers.points, outputs)
            except np.linalg.LinAlgError:
                self.stage = "waiting"

    def _rounded(self, points: Array) -> Array:
        points, axes = points.copy(), self.axes[self.whole]
        points[..., axes] = np.minimum(np.floor(points[..., axes] + 0.5), self.upper[axes] - 0.5)
        return points

    def _room(self) -> tuple[Array, Array]:
        """The least and greatest step along each axis."""
        x, inset = self.x[self.axes], 0.5 * self.whole
        return self.lower[self.axes] + inset - x, self.upper[self.axes] - inset - x

    def _aim(self, stage: Literal["slopes", "products", "trials"], steps: Array) -> None:
        self.stage, self.points = stage, np.tile(self.x, (len(steps), 1))
        self.points[:, self.axes] += steps

    # Measuring

    def _begin(self) -> None:
        """At the best point, unless the last search ended at its integers."""
        x, integers = self._rounded(self.best.x), self.axes[self.whole]
        if self.best.fitness < math.inf and not np.array_equal(x[integers], self.x[integers]):
            # A known point would not be evaluated again, and its constraints are not kept.
            middle, reals = (self.lower + self.upper) / 2, self.axes[~self.whole]
            x[reals] += 1e-12 * self.random.random(len(reals)) * (middle - x)[reals]
            self.x, self.share, self.damping, self.idle = x, _FIRST_H, 0.1, 0
            self.outputs, self.last_step, self.measured_at = np.empty(0), None, self.spent
            self._measure_slopes()

    def _measure_slopes(self) -> None:
        """Both ways along each axis; or by a wall, once and twice as far the other way."""
        (least, greatest), h = self._room(), self.share * self.width[self.axes]
        self.h = h = np.where(self.whole, np.maximum(np.rint(h), 1), h)
        self.ahead = np.where(h <= greatest, h, -h)
        behind = np.where((least <= -h) & (h <= greatest), -h, 2 * self.ahead)
        itself = np.zeros((int(not len(self.outputs)), len(h)))
        self._aim("slopes", np.vstack([np.diag(self.ahead), np.diag(behind), itself]))

    def _take_slopes(self, answers: Answers, outputs: Array) -> None:
        n = len(self.axes)
        if not len(self.outputs):
            self.outputs, self.violation = outputs[-1], answers.violation.item(-1)
            self.hessian, self.jacobian = np.zeros((n, n)), np.zeros((len(self.outputs), n))
        self.steps = (self._rounded(answers.points) - self.x)[: 2 * n, self.axes]
        self.found, self.has_products = outputs[: 2 * n], False
        earlier, gradient = self.hessian, self.jacobian[0].copy()
        if not self._fit():
            return
        if self.last_step is not None and np.count_nonzero(self.steps) == 2 * n:
            self.hessian = _carried_over(earlier, np.abs(self.hessian.diagonal()))
        if self.last_step is not None:
            s, y = self.last_step, self.jacobian[0] - gradient
            if (bend := s @ self.hessian @ s) > 0 and s @ y > 0.1 * bend:  # The BFGS update.
                pull = self.hessian @ s
                self.hessian = self.hessian + np.outer(y, y) / (s @ y) - np.outer(pull, pull) / bend
        is_overdue = self.spent - self.measured_at > n * (n - 1) / 2
        if not (is_overdue and self._measure_products()):
            self._plan_trials()

    def _measure_products(self) -> bool:
        """If the budget allows, and most axes curve upwards, as those of labels would not."""
        i, j = np.tril_indices(len(self.axes), -1)
        allowed = min(_PRODUCTS_SHARE * self.setting(run.Budget) - self.spent, _MOST_PRODUCTS)
        if self.has_products or len(i) > allowed or np.mean(self.hessian.diagonal() > 0) < 0.8:
            return False
        self._aim("products", np.diag(self.ahead)[i] + np.diag(self.ahead)[j])
        return True

    def _take_products(self, points: Array, outputs: Array) -> None:
        self.steps = np.vstack([self.steps, (self._rounded(points) - self.x)[:, self.axes]])
        self.found, self.has_products = np.vstack([self.found, outputs]), True
        self.measured_at, self.damping, self.idle = self.spent, 1e-3, 0
        if self._fit():
            self._plan_trials()

    def _fit(self) -> bool:
        """Each model changes as little as it can, since the cache gives no constraints."""
        h, n, steps = self.h, len(self.axes), self.steps / self.h
        is_known = np.isfinite(self.found[:, 0] - self.outputs[0])
        if is_known.sum() < n:
            self.stage = "waiting"
            return False
        changes, units = self.found[is_known, 0] - self.outputs[0], np.outer(h, h)
        gradient, hessian = least_change(self.hessian * units, steps[is_known], changes)
        self.jacobian[0], self.hessian = gradient / h, hessian / units
        rows = np.flatnonzero(np.isfinite(self.found[: 2 * n]).all(axis=1))
        if len(self.outputs) > 1 and len(rows):
            left = self.found[rows, 1:] - self.steps[rows] @ self.jacobian[1:].T
            left -= (centre := left.mean(axis=0))
            fitted = np.linalg.lstsq(steps[rows] - steps[rows].mean(axis=0), left, 1e-6)[0].T
            self.jacobian[1:] += fitted / h
            guessed = np.append(np.nan, centre - fitted @ steps[rows].mean(axis=0))
            self.outputs = np.where(np.isnan(self.outputs), guessed, self.outputs)
            slopes = np.abs(self.jacobian[1:] * h)
            self.jacobian[1:] *= slopes > 1e-9 * slopes.max(axis=1, keepdims=True) + 1e-12
        self.bias = np.zeros(len(self.outputs))
        return True

    # Stepping

    def _limits(self) -> Limits:
        rows, high = self.jacobian[1:], -np.nan_to_num(self.outputs + self.bias)[1:]
        is_inequality = np.arange(len(rows)) < self.inequalities
        has_reals = rows[:, ~self.whole].any(axis=1)
        high = high - 1e-9 * is_inequality * has_reals * (np.abs(rows) @ self.h)
        low, used = np.where(is_inequality, -np.inf, high), rows.any(axis=1)
        planes = self.world[run.Planes][:, self.axes] if run.Planes in self.world else rows[:0]
        low, high = (np.append(side[used], np.zeros(len(planes))) for side in (low, high))
        return Limits(np.vstack([rows[used], planes]), low, high, *self._room())

    def _plan_trials(self) -> None:
        """Levenberg's damping, on a Hessian whose downward curvatures are turned up."""
        width, limits = self.width[self.axes], self._limits()
        gradient, units = self.jacobian[0], np.outer(width, width)
        bends, axes = np.linalg.eigh(self.hessian * units)
        size = np.abs(bends).mean() + np.abs(gradient * width).mean() + 1e-300
        steps: list[Array] = []
        self.dampings: list[float] = []
        for factor in _DAMPINGS:
            damping = max(factor * self.damping, 1e-10)
            hessian = (axes * (np.abs(bends) / size + damping)) @ axes.T / units
            for step in mixed_steps(hessian, gradient / size, limits, self.whole, _TRIALS):
                if step.any() and not any(np.array_equal(step, each) for each in steps):
                    steps.append(step)
                    self.dampings.append(damping)
        if steps:
            self._aim("trials", np.array(steps))
        else:
            self.stage = "waiting"

    def _take_trials(self, answers: Answers, outputs: Array) -> None:
        k = min(range(len(outputs)), key=answers.scores.__getitem__)
        point, (violation, fitness) = self._rounded(answers.points[k]), answers.scores[k]
        step = (point - self.x)[self.axes]
        has_gained = (violation, fitness) < (self.violation, self.outputs[0])
        self.idle = 0 if has_gained and step[self.whole].any() else self.idle + 1
        if self.idle >= _PATIENCE - 1 and not has_gained and self._measure_products():
            return
        if has_gained:
            self.x, self.outputs, self.violation, self.last_step = (
                point,
                outputs[k],
                violation,
                step,
            )
            self.damping = self.dampings[k]
            self.share = min(max(np.abs(step / self.width[self.axes]).max(), _LEAST_H), _FIRST_H)
        if self.idle >= _PATIENCE:
            self.stage = "waiting"
        elif has_gained:
            self._measure_slopes()
        else:  # The next trials are shorter, and allow for how the constraints bent.
            bent = np.nan_to_num(outputs[k] - self.outputs - self.jacobian @ step)
            self.bias = np.where(np.arange(len(bent)) <= self.inequalities, np.maximum(bent, 0), 0)
            self.damping = max(30 * self.damping, 1e-3)
            self._plan_trials()


lattice_newton = as_system(LatticeNewton)


def _carried_over(hessian: Array, diagonal: Array) -> Array:
    """The Hessian with a new diagonal, and the correlations that it had."""
    factors = np.sqrt(diagonal / (np.abs(hessian.diagonal()) + 1e-300))
    carried = np.where(np.isfinite(scaled := hessian * np.outer(factors, factors)), scaled, 0.0)
    np.fill_diagonal(carried, diagonal)
    return carried
