"""One step of sequential quadratic programming: its direction, its correction and its merit.

The Hessian B is a BFGS model, a limited-memory one on many axes, or in `fit_model`
Levenberg-Marquardt's. Each gives W with W Wᵀ = B⁻¹. Equation numbers are those of Nocedal and
Wright, "Numerical Optimization", 2006.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...components.evaluation.first_guess import LongestStep
from ...components.run import Budget, Lower, Planes, Upper
from ...ecs import Array, World
from ..maths.quadratic_program import Limits, restore, solve

#: The most axes for which a matrix is kept: with the objective alone, and with more outputs.
_DENSE_ALONE, DENSE = 200, 600
#: The pairs that limited-memory BFGS keeps. Among kinks, they are sooner out of date.
_PAIRS, _PAIRS_AMONG_KINKS = 20, 12
#: With so many axes, a matrix pays only if the budget has this many gradients for each, and kinks
#: are no longer left to CMA-ES.
_MANY, _STEPS_TO_LEARN = 50, 3
#: The first trust radius: along each axis with constraints or residuals, else for each √n.
_FIRST_RADIUS = 0.3
#: BFGS soon corrects a curvature that it guessed too low, and is slow to correct one too high
#: (Powell 1986). So the first B is this many times lower than one whose step fills the radius.
_UNDERESTIMATE, _UNDERESTIMATE_WITH_CONSTRAINTS = 3e4, 10.0
#: W grows by this factor after a step that shows B to be far too high.
_STRETCH = 1.7


@dataclass(init=False)
class Model:
    """A local model at x. Outputs are a point's fitness, inequalities, equalities and residuals.

    Steps are along the free `axes`, in units of `scale`. The line search follows x + α d + α² c,
    with d the `direction` and c the `correction`.
    """

    outputs: Array
    jacobian: Array
    direction: Array
    #: Whether the objective seems to have many kinks; and ‖y‖ and ‖y‖ / ‖s‖ for the first steps.
    has_kinks = False
    first_pairs: Sequence[tuple[float, float]] = ()
    #: The objective's least curvature in another valley, if that is known.
    known_curvature = 0.0

    def __init__(self, world: World, x: Array, axes: Array, scale: Array, sizes: list[int]) -> None:
        self.x, self.axes, self.scale, n = x, axes, scale, len(axes)
        self.inequalities, self.equalities, self.residuals = sizes
        self.has_structure = any(sizes)
        has_time = n < _MANY or world[Budget].item() >= _STEPS_TO_LEARN * n * n
        self.is_dense = n <= DENSE if self.has_structure else n <= _DENSE_ALONE and has_time
        self.lower, self.upper = world[Lower], world[Upper]
        self.longest = world[LongestStep][axes] if LongestStep in world else None
        self.planes = world[Planes].take(axes, axis=1) if Planes in world else None
        # The weights of the objective and each constraint, in the Lagrangian and in the ℓ₁ merit.
        self.multipliers = np.zeros(1 + self.inequalities + self.equalities)
        self.weights = self.multipliers.copy()
        self.radius = _FIRST_RADIUS * (1.0 if self.has_structure else n**0.5)
        #: How far inside each inequality the steps aim.
        self.margin = 1e-13
        # The step that led to x, until B has learned from it, and the Lagrangian's gradient before.
        self.last_step: Array | None = None
        self.last_gradient = self.correction = np.zeros(n)

    @property
    def sizes(self) -> tuple[int, int, int]:
        return self.inequalities, self.equalities, self.residuals

    @property
    def constraints(self) -> slice:
        return slice(1, len(self.multipliers))

    @property
    def is_on_a_constraint(self) -> bool:
        return any(self.multipliers[1:].tolist())

    def equality_normals(self) -> Array:
        """The gradient of each equality, in units of `scale`."""
        normals = self.jacobian[1 + self.inequalities : self.constraints.stop]
        if self.planes is None:
            return normals
        return np.vstack([normals, self.planes * self.scale])  # J has only zeros for linear ones.

    def moved(self, step: Array) -> Array:
        """x after a step, kept in the box."""
        point = self.x.copy()
        point[self.axes] = self.shifted(step * self.scale * self._share_allowed(step))
        return np.asarray(np.minimum(np.maximum(point, self.lower), self.upper))

    def step_to(self, point: Array) -> Array:
        step: Array = self.offsets_to(point[self.axes]) / self.scale
        return step

    def shifted(self, offsets: Array) -> Array:
        """The coordinates of the free axes at these offsets from x."""
        coordinates: Array = self.x[self.axes] + offsets
        return coordinates

    def offsets_to(self, coordinates: Array) -> Array:
        offsets: Array = coordinates - self.x[self.axes]
        return offsets

    def central_steps(self, usual: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        """The steps of central differences, and the walls that their points keep within."""
        return usual, lower, upper

    def _share_allowed(self, step: Array) -> float:
        if self.longest is None:
            return 1.0
        return 1 / max(float(np.abs(step * self.scale / self.longest).max()), 1)

    def _room(self) -> tuple[Array, Array]:
        """The least and greatest step along each axis."""
        return self.step_to(self.lower), self.step_to(self.upper)

    def violations(self, outputs: Array) -> Array:
        values = outputs[self.constraints].copy()
        values[: self.inequalities] = np.maximum(values[: self.inequalities], 0.0)
        return np.abs(values)

    def merit_change(self, outputs: Array) -> float:
        """How much higher the ℓ₁ merit is than at x; infinite for a failure."""
        change = self.weights[0] * (outputs[0] - self.outputs[0])
        if len(self.weights) > 1:
            change += (self.violations(outputs) - self.violations(self.outputs)) @ self.weights[1:]
        return float(change) if abs(change) < np.inf else np.inf

    def is_feasible(self, outputs: Array) -> bool:
        if len(self.weights) == 1:
            return True
        allowed = 1e-11 * np.abs(self.jacobian[self.constraints]).sum(axis=1)
        allowed[: self.inequalities] = 0.0
        return bool((self.violations(outputs) <= np.minimum(allowed, 1e-7)).all())

    def choose_coordinates(self, point: Array, outputs: Array) -> None:
        """A hook for fits, before the model moves to this point."""

    def adapt_radius(self, step: Array, length: float) -> None:
        """After a step that was this share of the planned one."""
        radius, trusted, distance = self.radius, length > 0.7, math.sqrt(step @ step)
        if self.has_structure:
            self.radius = max(2 * float(np.abs(step).max()), radius if trusted else 0.1 * radius)
        else:  # With no constraint to bend it, a long step costs only a trial or two.
            self.radius = max(1e3 * distance, 0.5 * radius)

    def learn_curvature(self) -> None:
        """From the last step; or while the objective has no weight, begin with steepest descent."""
        n, s, self.last_step = len(self.axes), self.last_step, None
        if not self.multipliers[0]:  # Its weight gives its gradient length 1.
            steepness = np.hypot.reduce(self.jacobian[0], initial=0.0)  # Squares could overflow.
            self.multipliers[:] = self.weights[:] = 0.0
            self.multipliers[0] = 1 / steepness if steepness and not self.residuals else 1.0
            factor = _UNDERESTIMATE_WITH_CONSTRAINTS if self.has_structure else _UNDERESTIMATE
            if known := self.known_curvature * self.multipliers.item(0) * self.radius:
                factor = min(max(1 / known, 1.0), factor)
            self.root = np.eye(n * self.is_dense) * math.sqrt(self.radius * factor)
            self.pairs = np.empty((0, 2, n))
        elif s is not None and s.any() and not self.residuals:
            y = self._lagrangian_gradient() - self.last_gradient
            self._sense_kinks(s, y)
            if self.is_dense:
                self.root = bfgs_update(self.root, s, y, self.is_on_a_constraint)
            elif s @ y > 0:
                most = _PAIRS_AMONG_KINKS if self.has_kinks else _PAIRS
                self.pairs = np.concatenate([[[s, y]], self.pairs[: most - 1]])

    def least_curvature(self) -> float:
        """Of the objective, by a dense BFGS model; 0 if there is none."""
        if self.has_structure or not (self.is_dense and np.isfinite(self.root).all()):
            return 0.0
        inverse = self.multipliers.item(0) * float(np.linalg.norm(self.root, 2)) ** 2
        return 1 / inverse if inverse else 0.0

    def _sense_kinks(self, s: Array, y: Array) -> None:
        """At kinks the gradient jumps by as much as ever, however short the steps become."""
        if len(s) >= _MANY and not self.has_structure:
            jump, length = math.sqrt(y @ y), math.sqrt(s @ s)
            self.first_pairs = [*self.first_pairs, (jump, jump / length)][:3]
            jumps, bends = zip(*self.first_pairs, strict=True)
            self.has_kinks = jump / length > 5 * max(bends) and jump > 0.01 * max(jumps)

    def _gradient(self, outputs: Array) -> Array:
        """The objective's, where the model has these outputs."""
        return np.asarray(self.jacobian[0])

    def _lagrangian_gradient(self) -> Array:
        return np.asarray(self.multipliers @ self.jacobian[: len(self.multipliers)])

    def _root(self, rows: Array) -> Array:
        if self.is_dense:
            return self.root
        (least, greatest), uphill = self._room(), self._lagrangian_gradient()
        free = ~(((least >= 0) & (uphill > 0)) | ((greatest <= 0) & (uphill < 0)))
        gradients = np.vstack([self.jacobian[0], rows])
        return limited_memory_root(self.pairs, gradients, free, self.radius, self.has_kinks)

    def _limits(self, outputs: Array) -> Limits:
        """Each constraint's linear model through these outputs, and the box."""
        rows, high = self.jacobian[self.constraints], -outputs[self.constraints]
        low = high.copy()
        if g := self.inequalities:
            high[:g] -= self.margin * np.abs(rows[:g]).sum(axis=1)
            low[:g] = -np.inf
        if self.planes is not None:
            rows, level = np.vstack([rows, self.planes * self.scale]), np.zeros(len(self.planes))
            low, high = np.append(low, level), np.append(high, level)
        if not self.is_dense:
            return Limits(rows, low, high, None, None)
        (least, greatest), reach = self._room(), self.radius if len(rows) else np.inf
        return Limits(rows, low, high, np.maximum(least, -reach), np.minimum(greatest, reach))

    def plan_step(self) -> None:
        """Set the direction, the merit's weights and its slope."""
        gradient = self._gradient(self.outputs)
        if len(self.multipliers) > 1 or self.planes is not None:
            step = self._constrained_step(gradient)
            expected = self.outputs + self.jacobian @ step
            expected[0] = self.outputs[0]
            slope = self.weights[0] * (gradient @ step) + self.merit_change(expected)
        else:
            self.weights[0] = self.multipliers[0]
            step = self._step_in_the_box(self.weights[0] * gradient)
            slope = self.weights[0] * (gradient @ step)
        share = self._share_allowed(step)
        self.direction, self.slope = share * step, float(share * slope)
        self.correction, self.last_gradient = np.zeros(len(step)), self._lagrangian_gradient()

    def shorten_step(self, share: float) -> None:
        self.direction, self.slope = share * self.direction, share * self.slope

    def _step_in_the_box(self, gradient: Array) -> Array:
        root = self._root(self.jacobian[:0])
        step = root @ -(gradient @ root)
        # Shortened first, or else the box would bend a long step towards a corner.
        share = min(1.0, 1.1 * self.radius / (math.sqrt(step @ step) + 1e-300))
        step *= share
        least, greatest = self._room()
        if self.is_dense and ((step < least) | (step > greatest)).any():
            solution = solve(root * math.sqrt(share), gradient, self._limits(self.outputs))
            step = np.clip(step, least, greatest) if solution is None else solution[0]
        return np.asarray(step)

    def _constrained_step(self, gradient: Array) -> Array:
        limits, count = self._limits(self.outputs), len(self.multipliers) - 1
        weight, weights = self.multipliers[0], self.weights
        if (solution := solve(self._root(limits.rows), weight * gradient, limits)) is not None:
            self.multipliers[1:] = solution[1][:count]
            needed = 1.5 * np.abs(self.multipliers[1:])  # After Powell (1978).
            weights[1:] = np.maximum(needed, 0.5 * (weights[1:] + needed) * (weights[0] > 0))
            weights[0] = weight
            return solution[0]
        # No step meets every linear model, so only the violation counts.
        lengths = np.linalg.norm(limits.rows[:count], axis=1)
        distances = self.violations(self.outputs) / lengths
        weights[0], weights[1:] = 0.0, np.nan_to_num(distances / lengths, nan=0.0, posinf=0.0)
        return restore(limits, len(limits.rows) - count, self.radius)

    def greatest_gain(self) -> float:
        """What the linear models allow the fitness to fall by, anywhere in the box."""
        limits, gradient = self._limits(self.outputs), self.jacobian[0]
        least, greatest = self._room()
        flat = 10 * np.eye(len(gradient)) / math.sqrt(np.abs(gradient).max(initial=0) + 1e-300)
        solution = solve(flat, gradient, limits._replace(least=least, greatest=greatest))
        return math.inf if solution is None else float(-gradient @ solution[0])

    def correct_step(self, point: Array, outputs: Array) -> bool:
        """Solve again, allowing for how the constraints and residuals bent on the way to a trial.

        This is the second-order correction of SQP, and the geodesic acceleration of Transtrum and
        Sethna (2012). Says whether the correction is small enough to trust.
        """
        bent = outputs - self.jacobian @ self.step_to(point)
        inequalities = slice(1, 1 + self.inequalities)  # These aim a little inside.
        bent[inequalities] += 0.02 * np.abs(bent - self.outputs)[inequalities]
        limits, gradient = self._limits(bent), self.multipliers[0] * self._gradient(bent)
        if (solution := solve(self._root(limits.rows), gradient, limits)) is None:
            return False
        correction = solution[0] - self.direction
        if is_small := bool(0 < correction @ correction < 0.5 * (self.direction @ self.direction)):
            self.correction = correction
        return is_small


def bfgs_update(root: Array, s: Array, y: Array, damped: bool) -> Array:
    """The BFGS update (eq. 6.17) in product form, which keeps B positive in floating point.

    A Lagrangian may curve downwards, so Powell's damping (eq. 18.15) mixes B s into y. A plain
    objective that is far flatter than B along s has likely flattened in other directions too, so
    all of B is first scaled down, as in self-scaling BFGS.
    """
    v = np.linalg.solve(root, s)
    modelled, found = v @ v, s @ y
    if 0 < found < 0.2 * modelled and not damped:
        root, v, modelled = root * _STRETCH, v / _STRETCH, modelled / _STRETCH**2
    elif found < 0.2 * modelled:
        theta = 0.8 * modelled / (modelled - found)
        y = theta * y + (1 - theta) * np.linalg.solve(root.T, v)
        found = s @ y
    return np.asarray(root + s[:, None] * (v / np.sqrt(found * modelled) - y @ root / found))


def limited_memory_root(
    pairs: Array, gradients: Array, free: Array, first: float, has_kinks: bool = False
) -> Array:
    """W for the subspace that the subproblem's solution lies in: B⁻¹ times the gradients.

    The two-loop recursion (algorithm 7.4) works on the `free` axes. With no pairs, B⁻¹ = `first`.
    Else it starts from sᵀy / yᵀy (eq. 7.20), or from ‖s‖ / ‖y‖ where kinks would make that tiny.
    """
    steps, changes = (pairs * free).transpose(1, 0, 2)
    products = np.einsum("ij,ij->i", steps, changes)
    usable = np.flatnonzero(products > 0)
    q, alphas = gradients * free, []
    for k in usable:
        alphas.append(q @ steps[k] / products[k])
        q -= alphas[-1][:, None] * changes[k]
    if len(usable):
        s, y = steps[usable[0]], changes[usable[0]]
        first = math.sqrt((s @ s) / (y @ y)) if has_kinks else (s @ y) / (y @ y)
    q *= first
    for k, alpha in zip(usable[::-1], alphas[::-1], strict=True):
        q += (alpha - q @ changes[k] / products[k])[:, None] * steps[k]
    lengths = np.sqrt(np.maximum(np.einsum("ij,ij->i", q, gradients), 1e-300))[:, None]
    values, vectors = np.linalg.eigh((q / lengths) @ (gradients / lengths).T)
    kept = values > 1e-12
    return np.asarray((q / lengths).T @ (vectors[:, kept] / np.sqrt(values[kept])))
