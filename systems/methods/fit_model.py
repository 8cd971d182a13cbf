"""The local model of a least-squares fit: Levenberg-Marquardt, and leaps along straight valleys."""

import math
from dataclasses import dataclass

import numpy as np

from ...components.evaluation.first_guess import START_SHARE, OpenCentre
from ...components.run import Width
from ...ecs import Array, World
from ..maths.quadratic_program import solve
from .finite_differences import STEPS, first_scale, magnitudes
from .sqp import Model

_EPSILON = float(np.finfo(float).eps)
#: With J's columns scaled to length 1: the greatest singular value that may count as 0, and the
#: greatest that takes its place. That is no more than the others, since a wall or a constraint may
#: turn a step along its direction.
_FLAT, _STIFFNESS = 1e-7, 0.03
#: A leap is along the axes whose linear range is this many times the trust radius and the scale.
_LEAP = 3.0
#: An open axis changes its kind of step if the other would have missed by less than this share.
_BETTER = 0.25


@dataclass(init=False, kw_only=True)
class FitModel(Model):
    """Along an open axis, a step is straight in the variable's value or in the arsinh of that.

    A narrow valley that is curved can be followed only in tiny steps. That of a line against Unix
    time is straight in the values, and that of Arrhenius's law in the logarithm of its factor. A
    step is in units of `scale` as that is at x.
    """

    #: The steps of central differences, as multiples of the usual ones.
    stretch: Array
    #: The errors of J's columns, as shares of them; and how far along each axis the residuals
    #: are nearly linear. Only central differences tell these.
    errors: Array
    linear_range: Array
    #: The open axes along which steps are straight in the value.
    is_straight: Array
    #: Whether the planned step is a leap beyond the trust region.
    is_leaping = False

    def __init__(self, world: World, x: Array, axes: Array, scale: Array, sizes: list[int]) -> None:
        super().__init__(world, x, axes, scale, sizes)
        centres = world[OpenCentre][axes] if OpenCentre in world else np.full(len(axes), np.nan)
        self.is_open, self.centres = ~np.isnan(centres), np.nan_to_num(centres)
        self.forget_steps()
        self.is_straight = self.is_open.copy()
        self.longest = None if self.longest is None else np.expm1(self.longest)

    def forget_steps(self) -> None:
        self.stretch = np.ones(len(self.axes))
        self.errors, self.linear_range = np.zeros((2, len(self.axes)))

    def rescale(self, world: World) -> None:
        """A guess may be orders of magnitude off, so steps are relative to the values.

        That would hold back a variable near 0, which may go as far as the residuals are linear.
        """
        first, width = first_scale(world)[self.axes], world[Width][self.axes]
        relative = np.minimum(magnitudes(world, self.x)[self.axes] / START_SHARE, width)
        relative = np.maximum(relative, np.minimum(self.linear_range, first))
        self.scale = np.where(first < width, relative, width)

    def shifted(self, offsets: Array) -> Array:
        x = self.x[self.axes]
        u = x * self.is_straight
        in_value = np.arcsinh(np.sinh(u) + np.cosh(u) * offsets)
        return np.where(self.is_straight, in_value, x + offsets)

    def offsets_to(self, coordinates: Array) -> Array:
        return self._offsets(coordinates, self.is_straight)

    def _offsets(self, coordinates: Array, is_straight: Array) -> Array:
        x = self.x[self.axes]
        u, v = x * is_straight, coordinates * is_straight
        return np.where(is_straight, (np.sinh(v) - np.sinh(u)) / np.cosh(u), coordinates - x)

    def choose_coordinates(self, point: Array, outputs: Array) -> None:
        """Along each open axis, take the kind of step in which J foretold these outputs better."""
        if self.longest is None:
            return
        jacobian, there = self.jacobian[-self.residuals :] / self.scale, point[self.axes]
        offsets = self.offsets_to(there)
        others = self._offsets(there, self.is_open & ~self.is_straight)
        miss = (outputs - self.outputs)[-self.residuals :] - jacobian @ offsets
        for axis in np.flatnonzero(self.is_open):
            other = miss - jacobian[:, axis] * (others[axis] - offsets[axis])
            if np.linalg.norm(other) < _BETTER * np.linalg.norm(miss):
                miss, self.is_straight[axis] = other, not self.is_straight[axis]
                converted = np.expm1 if self.is_straight[axis] else np.log1p
                self.longest[axis] = converted(self.longest[axis])
                self.stretch[axis], self.linear_range[axis] = min(self.stretch[axis], 1), 0

    def central_steps(self, usual: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        """On an open axis, a step as long as the value goes only away from 0.

        A rate that is too fast to have any effect would overflow on the other side.
        """
        x, h = self.x[self.axes], usual * self.stretch
        is_long = self.is_open & (STEPS[1] * self.stretch > 0.5)
        is_positive = self.centres + np.sinh(x * self.is_open) >= 0
        goes_up = is_long & is_positive & (self.offsets_to(upper) > 4 * h)
        goes_down = is_long & ~is_positive & (self.offsets_to(lower) < -4 * h)
        return h, np.where(goes_up, x, lower), np.where(goes_down, x, upper)

    def adapt_radius(self, step: Array, length: float) -> None:
        if not self.is_leaping:
            distance = math.sqrt(step @ step)
            self.radius = max(2 * distance, self.radius) if length > 0.7 else distance

    def _share_allowed(self, step: Array) -> float:
        return 1.0 if self.is_leaping else super()._share_allowed(step)

    def _gradient(self, outputs: Array) -> Array:
        """That of a sum of squares is more exact from its residuals."""
        return np.asarray(2 * outputs[-self.residuals :] @ self.jacobian[-self.residuals :])

    def _root(self, rows: Array) -> Array:
        """Along a direction that the data leave open, a step would only follow J's errors."""
        jacobian, residuals = self.jacobian[-self.residuals :], self.outputs[-self.residuals :]
        if self.errors.any():
            lengths, values, right, doubts = self._directions(jacobian)
            is_flat = values <= np.minimum(doubts, _FLAT)
            stiff = values[~is_flat].min(initial=_STIFFNESS) * right[is_flat] * lengths
            jacobian, residuals = np.vstack([jacobian, stiff]), np.pad(residuals, (0, len(stiff)))
        return levenberg_marquardt_root(jacobian, residuals, self.radius)

    def _directions(self, columns: Array) -> tuple[Array, Array, Array, Array]:
        """Their lengths; and at length 1 their singular values, vectors, and the values' doubts."""
        lengths = np.linalg.norm(columns, axis=0)
        _, values, right = np.linalg.svd(columns / np.where(lengths, lengths, 1), False)
        doubts = 3 * np.linalg.norm(right * self.errors, axis=1) + 10 * _EPSILON
        return lengths, values, right, doubts

    def rounding(self) -> float:
        """The norm of the residuals' rounding errors, from the sizes of the terms in them."""
        x, r = self.x[self.axes], self.residuals
        u = x * self.is_open
        sizes = np.where(self.is_open, (np.abs(self.centres) + np.abs(np.sinh(u))) / np.cosh(u), x)
        terms = np.abs(self.jacobian[-r:]) @ np.abs(sizes / self.scale) + np.abs(self.outputs[-r:])
        return _EPSILON * float(np.linalg.norm(terms))

    def plan_step(self) -> None:
        self.is_leaping = False
        super().plan_step()

    def plan_leap(self, is_stuck: bool) -> None:
        """Free the step from the trust region along the axes in which the residuals are linear.

        That replaces the planned step if it promises twice as much. The far end of a narrow valley
        may be many orders of magnitude away, and the gain of a shorter step lost in rounding.
        Unless all axes are linear this is a last resort, since a leap commits the fit to the
        present values of the others.
        """
        reach = np.maximum(self.linear_range / self.scale, self.radius)
        is_linear = reach > _LEAP * max(self.radius, 1)
        is_due = is_linear.any() if is_stuck else is_linear.all()
        if not (is_due and self.weights[0] and -np.inf < self.slope < 0):
            return
        jacobian = self.jacobian[-self.residuals :]
        # The curved axes keep a damping that holds their step within the radius.
        damping = np.where(is_linear, 0.0, 0.5 * math.sqrt(-self.slope) / self.radius)
        lengths, values, right, doubts = self._directions(np.vstack([jacobian, np.diag(damping)]))
        lengths[lengths == 0], is_known = 1.0, values > doubts
        values[~is_known], known = values[is_known].min(initial=_STIFFNESS), right[is_known]
        root = right.T / (math.sqrt(2) * values * lengths[:, None])
        gradient = lengths * (known @ (self._gradient(self.outputs) / lengths) @ known)
        least, greatest = self._room()
        least, greatest = np.maximum(least, -reach), np.minimum(greatest, reach)
        limits = self._limits(self.outputs)._replace(least=least, greatest=greatest)
        solution = solve(root, gradient, limits)
        if solution is not None and (slope := float(gradient @ solution[0])) < 2 * self.slope:
            self.direction, self.slope, self.is_leaping = solution[0], slope, True


def levenberg_marquardt_root(jacobian: Array, residuals: Array, radius: float) -> Array:
    """B = 2 (JᵀJ + λ I), with the least λ whose step is within the radius (Moré 1978)."""
    n = jacobian.shape[1]
    left, values, right = np.linalg.svd(jacobian, full_matrices=len(jacobian) < n)
    squares, pulls = np.zeros(n), np.zeros(n)
    squares[: len(values)], pulls[: len(values)] = values**2, values * (residuals @ left)
    damping = 1e-24 * squares[0] if len(values) == n else 1e-12 * squares[0]
    for _ in range(30):  # Newton's method on 1/‖step‖, which is nearly linear in λ (eq. 4.44).
        step = pulls / (squares + damping)
        length = np.sqrt(step @ step)
        if not length > 1.1 * radius:
            break
        damping += (length / radius - 1) * length**2 / (step @ (step / (squares + damping)))
    return np.asarray(right.T / np.sqrt(2 * (squares + damping)))
