"""One local search: sequential quadratic programming on finite differences, with a line search.

It evaluates its start, and then a Jacobian and a line search in turn. Each constraint has its own
linear model, and discrete axes are held. `sqp` plans the steps, and `fit_descent` has what a
least-squares fit adds.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...components.axes import AxisKind, Kind
from ...components.evaluation.outputs import Equalities, Inequalities, Output, Residuals
from ...components.run import Penalty
from ...ecs import Array
from ..surrogate.radial_basis import one_thread
from .contract import Answers, Method, Stop
from .finite_differences import STEPS, Differences
from .line_search import refined, shorter
from .sqp import DENSE, Model

#: The most trials of one line search.
_MOST_TRIALS = 12
#: Gains below this share of the fitness are lost in its rounding, or sooner in a constraint's.
_ROUNDING, _ROUNDING_ON_A_CONSTRAINT = 1e-14, 1e-11
#: A further trial must promise this many times what the step has gained for each evaluation.
#: Plain BFGS asks less, since it learns B in fewer steps if each ends at the least point.
_WORTH_A_TRIAL, _WORTH_A_TRIAL_WITH_STRUCTURE = 0.15, 3
#: The same where a trial comes with its gradient, and so takes as many ticks as a whole step.
_WORTH_A_TICK = 0.5
#: The least point of a line lies on a kink, which stops the next step short. So among kinks, a
#: step is this many times as long.
_OVERSHOOT = 1.7
#: A search gives up after so many line searches in a row that failures cut short.
_MOST_BLOCKED = 3
#: Residuals are left out if their Jacobian would have more entries.
_LARGEST_JACOBIAN = 10**7
#: The outputs that are modelled.
MODELLED: tuple[type[Output], ...] = (Inequalities, Equalities, Residuals)


class Trial(NamedTuple):
    """A point of a line search: its α, how much higher the merit is there, and its outputs."""

    length: float
    change: float
    point: Array
    outputs: Array


def is_modelled(axes: int, residuals: int) -> bool:
    return axes <= DENSE and axes * residuals <= _LARGEST_JACOBIAN


class Host(Method):
    """What a descent calls on the method that runs it, to report and to be told when to stop."""

    needs = MODELLED

    def modelled_sizes(self) -> list[int]:
        """How many inequalities, equalities and residuals are modelled."""
        n = int(np.count_nonzero(self.world[AxisKind] == Kind.REAL))
        g, h, r = (self.swarm[kind].shape[1] if kind in self.swarm else 0 for kind in MODELLED)
        if self.setting(Penalty) >= 0 and g + h:  # The fitness already holds the constraints.
            return [0, 0, 0]
        return [g, h, r if is_modelled(n, r) else 0]

    def after_gradient(self, descent: "Descent") -> None:
        """The model has a new Jacobian."""

    def before_line(self, descent: "Descent") -> Stop | None:
        """A step is planned, at a point that is not stationary. A `Stop` ends the descent."""
        return None

    def after_line(self, as_predicted: bool) -> None:
        """A line search has ended, and gained about as the model predicted or not."""

    def wants_errors(self, descent: "Descent", has_ended: bool) -> bool:
        """Whether a fit's standard errors are to be measured now."""
        return False


@dataclass(init=False)
class Descent:
    stage: Literal["start", "differences", "line", "errors"]
    model: Model
    differences: Differences
    trials: list[Trial]
    #: The differences round the next trial, which spare workers evaluate beside it.
    ahead: Differences | None
    #: The best trial, while one beyond it is out; and the least fitness of all that were passed so.
    passed: Trial | None = None
    least_passed = math.inf
    #: How many line searches in a row ended at the edge of a region where the objective fails.
    blocked = 0
    #: The point at which it began, once that has a value.
    origin: Array | None = None
    #: The greatest value of a trial, and whether another had it too, as a constant for failure has.
    greatest, is_constant = -math.inf, False

    model_kind = Model

    def __init__(self, host: Host, x: Array, scale: Array, sizes: Sequence[int]) -> None:
        axes = np.flatnonzero(host.world[AxisKind] == Kind.REAL)
        x, self.rivals = (x, x[:0]) if x.ndim == 1 else (x[0], x[1:])
        self.model = self.model_kind(host.world, x.copy(), axes, scale[axes], list(sizes))
        # A known point is not evaluated again, and its constraints are not kept: so nudge it.
        inwards = np.where(x < host.lower + 0.5 * host.width, 1e-12, -1e-12)[axes]
        self.next_point = self.model.moved(inwards * host.random.uniform(0.5, 1, len(axes)))
        self.stage, self.iterations, self.ahead = "start", 0, None
        # The greatest gain in merit, halved for each step since; and the sum of all.
        self.recent_gain = self.total_gain = 0.0
        #: Whether it is level with the best point or ahead of it, as its host judges.
        self.leads = True

    @property
    def fitness(self) -> float:
        return math.inf if self.stage == "start" else self.model.outputs.item(0)

    @property
    def pace(self) -> float:
        """log₁₀ of its recent gain, as a share of all that it has gained."""
        return math.log10(self.recent_gain / self.total_gain + 1e-300) if self.total_gain else 0.0

    @property
    def promise(self) -> float:
        """What the planned step would gain by the linear model; infinite while it is infeasible."""
        weight = self.model.weights.item(0)
        return -self.model.slope / weight if weight else math.inf

    @property
    def resolution(self) -> Array:
        """Shorter steps than these tell nothing."""
        return self.differences.h

    @property
    def is_blocked(self) -> bool:
        return self.blocked >= _MOST_BLOCKED

    def ask(self, host: Host, room: int, workers: int = 1) -> Array:
        """It may be asked again, for the same points. With `workers` to spare, it looks ahead."""
        if self.stage == "differences":
            return self.differences.next_points(self.model, room)
        if self.stage == "start" and len(self.rivals):
            return np.vstack([self.next_point, self.rivals])
        level, self.ahead = self.differences.level if self.stage == "line" else 0, None
        if len(self.model.axes) * (2 if level else 1) >= min(workers, room):
            return self.next_point[None]
        there = copy(self.model)
        there.x, there.outputs = self.next_point, np.empty(1 + sum(there.sizes))
        self.ahead = Differences(host.world, there, level)
        return np.vstack([self.next_point, self.ahead.points(there, 0, self.ahead.total)])

    def tell(self, host: Host, answers: Answers) -> Stop | None:
        if self.stage == "start" and len(self.rivals):
            answers = answers.take(np.lexsort((answers.fitness, answers.violation))[:1])
        model, outputs = self.model, answers.fitness[:, None]
        if model.has_structure:
            pairs = zip(answers.outputs, model.sizes, strict=False)
            outputs = np.concatenate([outputs, *(each[:, :size] for each, size in pairs)], axis=1)
        with (
            np.errstate(all="ignore"),
            one_thread(len(model.axes) * (len(model.axes) + outputs.shape[1])),
        ):
            try:
                return self._take(host, answers.points, outputs)
            except np.linalg.LinAlgError:
                return Stop.FAILED

    def _take(self, host: Host, points: Array, outputs: Array) -> Stop | None:
        if self.stage == "differences":
            return self._take_differences(host, outputs)
        is_as_asked = self.ahead is not None and np.array_equal(points[0], self.next_point)
        ahead = self.ahead = self.ahead if is_as_asked else None
        take = self._take_trial if self.stage == "line" else self._take_start
        stop = take(host, points[0], outputs[0])
        if stop or ahead is None or not self._measures(ahead):
            return stop
        return self._take_differences(host, outputs[1:])

    def _measures(self, ahead: Differences) -> bool:
        """Whether the differences that are due begin with those that were evaluated ahead."""
        if self.stage != "differences" or len(self.differences.outputs):
            return False
        due = self.differences
        return due.total >= ahead.total and np.array_equal(due.coordinates, ahead.coordinates)

    # Gradients

    def _take_start(self, host: Host, point: Array, outputs: Array) -> Stop | None:
        self.model.x, self.model.outputs, self.origin = point, outputs, point
        return self._measure(host, level=0) if np.isfinite(outputs).all() else Stop.FAILED

    def _measure(self, host: Host, level: int) -> Stop | None:
        self.stage, self.differences = "differences", Differences(host.world, self.model, level)
        return None

    def _take_differences(self, host: Host, outputs: Array) -> Stop | None:
        model, differences, level = self.model, self.differences, self.differences.level
        if not differences.take(model, outputs):
            return None
        model.jacobian = differences.jacobian(host.world, model)
        if level == 0 and not np.isfinite(differences.outputs).all():
            return self._measure_better(host, is_rough=False)
        return self._take_jacobian(host)

    def _take_jacobian(self, host: Host) -> Stop | None:
        model, differences, level = self.model, self.differences, self.differences.level
        # A sum of squares is flat at its least point, though its residuals are not.
        doubtful = 0 < level < len(STEPS) - 1 and not model.residuals
        if not model.jacobian.any() or (doubtful and differences.is_rough(model.outputs[0])):
            return self._measure_better(host, is_rough=True)
        model.learn_curvature()
        host.after_gradient(self)
        return self._begin_line(host)

    def _measure_better(self, host: Host, is_rough: bool) -> Stop | None:
        """Go on to central differences, then longer ones if the objective is rough; or give up."""
        level, forward = self.differences.level, self.differences.outputs
        if is_rough and level < len(STEPS) - 1:
            if self.iterations < len(self.model.axes):  # What it has learned may be noise.
                self.model.multipliers[0] = 0.0
            return self._measure(host, max(level + 1, 2))
        if level > 0:
            return Stop.STALLED
        self._measure(host, level=1)
        self.differences.outputs = forward
        return None

    def _is_short(self, differences: float) -> bool:
        """Whether the planned step is shorter, along every axis, than so many times h."""
        return bool((np.abs(self.model.direction) <= differences * self.resolution).all())

    def _hidden_gain(self) -> float:
        """The gain in merit that the error of forward differences, h Bₖₖ / 2, can hide."""
        model = self.model
        has_learned = model.is_dense and not model.residuals and self.iterations >= len(model.axes)
        if not has_learned or self.pace > -3:  # Or it still gains fast.
            return 0.0
        errors = 0.5 * self.differences.h * (np.linalg.inv(model.root) ** 2).sum(axis=0)
        return float(0.5 * ((errors @ model.root) ** 2).sum())

    # The line search. A trial costs far less than a gradient, so it pays to refine.

    def _begin_line(self, host: Host) -> Stop | None:
        self.model.plan_step()
        return self._follow_the_plan(host)

    def _follow_the_plan(self, host: Host) -> Stop | None:
        model = self.model
        if not np.isfinite(model.direction).all():
            return Stop.FAILED
        if model.weights[0] and (stop := self._convergence() or host.before_line(self)):
            return stop
        if not model.slope < 0:
            return self._after_failure(host)
        if model.residuals and not self.leads:
            # A fit often has twins, such as two peaks swapped. Short steps let it see one coming,
            # before that can displace the best point by a rounding error.
            model.shorten_step(0.9)
        self.stage, self.trials = "line", []
        if model.has_structure or not self.recent_gain:
            return self._try(1.0)
        # Until B is learned, a whole step goes far too far (Nocedal and Wright 2006, eq. 3.60).
        return self._try(min(1.0, 1.5 * model.weights.item(0) * self.recent_gain / -model.slope))

    def _convergence(self) -> Stop | None:
        model = self.model
        rounding = _ROUNDING_ON_A_CONSTRAINT if model.is_on_a_constraint else _ROUNDING
        is_stationary = abs(self.promise) <= rounding * abs(self.fitness) or self._is_short(1e-5)
        return Stop.CONVERGED if is_stationary and model.is_feasible(model.outputs) else None

    def _try(self, length: float) -> Stop | None:
        step = length * self.model.direction + length**2 * self.model.correction
        self.next_length, self.next_point = length, self.model.moved(step)
        return None

    def _take_trial(self, host: Host, point: Array, outputs: Array) -> Stop | None:
        """Correct, shorten or refine the step, or else accept the best trial."""
        model, trials, weight = self.model, self.trials, self.model.weights.item(0)
        trials.append(
            Trial(self.next_length, change := model.merit_change(outputs), point, outputs)
        )
        if self.greatest <= (value := outputs.item(0)) < math.inf:
            self.greatest, self.is_constant = value, value == self.greatest
        if self.passed is not None:
            passed, self.passed = self.passed, None
            return self._accept(host, trials[-1] if change < 0 else passed)
        if len(trials) == 1 and model.has_structure and weight and change < math.inf:
            is_poor_fit = model.residuals and change > 0.4 * model.slope
            if (is_poor_fit or not model.is_feasible(outputs)) and model.correct_step(
                point, outputs
            ):
                return self._try(1.0)
        if len(trials) == 2 and trials[0].length == trials[1].length:  # The worse curve is dropped.
            dropped = int(change >= trials[0].change)
            trials[dropped] = trials[dropped]._replace(length=math.nan)
            model.correction = model.correction * (not dropped)
        line = [trial for trial in trials if trial.length > 0]
        best = min(line, key=lambda trial: trial.change)
        if not (best.change < 0 and best.change <= 1e-4 * best.length * model.slope):  # Armijo.
            length = shorter(line[-1].length, line[-1].change, model.slope)
            is_lost = -model.slope * length <= _ROUNDING * abs(weight * model.outputs[0])
            shortest = 0.01 if self.differences.level == 1 else 1.0
            is_futile = is_lost or len(trials) == _MOST_TRIALS or self._is_short(shortest / length)
            return self._after_failure(host) if is_futile else self._try(length)
        # No parabola follows the merit's kink on a constraint.
        if len(trials) < _MOST_TRIALS and weight and not model.is_on_a_constraint:
            length, promise = refined([trial[:2] for trial in line], model.slope)
            worth = _WORTH_A_TRIAL_WITH_STRUCTURE if model.has_structure else _WORTH_A_TRIAL
            worth = _WORTH_A_TICK if self.ahead else worth / (len(model.axes) + len(trials))
            if promise > -best.change * worth:
                return self._try(length)
        if model.has_kinks:
            self.passed, self.least_passed = best, min(self.least_passed, best.outputs.item(0))
            return self._try(_OVERSHOOT * best.length)
        return self._accept(host, best)

    def _accept(self, host: Host, trial: Trial) -> Stop | None:
        model, level, step = self.model, self.differences.level, self.model.step_to(trial.point)
        self._note_gain(host, -trial.change)
        self.blocked = (self.blocked + 1) * self._was_cut_short(trial)
        if self.is_blocked:
            model.x, model.outputs = trial.point, trial.outputs
            return Stop.STALLED
        next_level = self._next_level(trial)
        # Gradients of two kinds cannot be compared, nor is a step towards feasibility learned from.
        model.last_step = step if model.weights[0] > 0 and next_level == level else None
        model.choose_coordinates(trial.point, trial.outputs)
        model.x, model.outputs, self.iterations = trial.point, trial.outputs, self.iterations + 1
        model.adapt_radius(step, trial.length)
        return self._measure(host, next_level)

    def _next_level(self, trial: Trial) -> int:
        if level := self.differences.level:
            return level
        return int(self._ends_near(trial) or -trial.change < 3 * self._hidden_gain())

    def _ends_near(self, trial: Trial) -> bool:
        return self._is_short(30 / trial.length)

    def _was_cut_short(self, best: Trial) -> bool:
        """Whether the line still fell steeply at the best trial, and failed at the next."""
        if self.model.has_structure or best.change > 0.75 * best.length * self.model.slope:
            return False
        beyond = [
            (each.length, each.outputs[0]) for each in self.trials if each.length > best.length
        ]
        failure = self.greatest if self.is_constant else math.inf
        return bool(beyond) and min(beyond)[1] >= failure

    def _after_failure(self, host: Host) -> Stop | None:
        """No step gained: aim further inside the constraints, or measure better."""
        model = self.model
        self._note_gain(host, 0.0)
        is_barely_outside = self._is_short(100) and not model.is_feasible(model.outputs)
        if is_barely_outside and model.inequalities and model.margin < 1e-5:
            model.margin *= 1e3
            model.weights[1:] *= 10
            return self._begin_line(host)
        is_central = self.differences.level > 0
        return self._measure_better(
            host, is_central and self.differences.is_rough(model.outputs[0])
        )

    def _note_gain(self, host: Host, gain: float) -> None:
        host.after_line(as_predicted=gain > 0.01 * abs(self.model.slope))
        if gain and (weight := self.model.weights.item(0)):
            self.recent_gain = max(gain / weight, 0.5 * self.recent_gain)
            self.total_gain += gain / weight
