"""The local search of a least-squares fit. Only a fit imports it, and the modules that it uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...ecs import Array
from .contract import Stop
from .descent import Descent, Host, Trial
from .fit_errors import StepSearch
from .fit_model import FitModel
from .fit_steps import FitSteps, is_too_rough

#: A fit is stuck if its planned step promises less than this share of the sum of squares. Until
#: then forward differences and the trust region serve it better, however narrow its valley is.
_STUCK = 1e-5


@dataclass(init=False, kw_only=True)
class FitDescent(Descent):
    """Where it is stuck it measures J more exactly, and leaps. Last, it measures the errors."""

    model: FitModel
    steps: FitSteps
    step_search: StepSearch
    #: Why it has ended, if it only waits for its errors.
    after_errors: Stop | None
    #: Whether the differences are central only because J was ill-conditioned.
    was_too_rough = False

    model_kind = FitModel

    def __init__(self, host: Host, x: Array, scale: Array, sizes: Sequence[int]) -> None:
        super().__init__(host, x, scale, sizes)
        self.steps = FitSteps(len(self.model.axes))

    @property
    def resolution(self) -> Array:
        """A stretched difference resolves no less than the usual one."""
        stretch = np.maximum(self.model.stretch, 1) if self.differences.level == 1 else 1
        return np.asarray(self.differences.h / stretch)

    def ask(self, host: Host, room: int, workers: int = 1) -> Array:
        if self.stage == "errors":
            return self.step_search.differences.next_points(self.model, room)
        return super().ask(host, room, workers)

    def _take(self, host: Host, points: Array, outputs: Array) -> Stop | None:
        if self.stage == "errors":
            return self._take_errors(host, outputs)
        stop = super()._take(host, points, outputs)
        if stop not in (None, Stop.FAILED) and host.wants_errors(self, has_ended=True):
            self._measure_errors(host, then=stop)
            return None
        return stop

    # The Jacobian

    def _measure(self, host: Host, level: int) -> Stop | None:
        self.model.rescale(host.world)
        return super()._measure(host, level)

    def _take_jacobian(self, host: Host) -> Stop | None:
        model, differences = self.model, self.differences
        if model.planes is not None:  # They move each point, so no axis has a step of its own.
            return super()._take_jacobian(host)
        if differences.level == 0 and not model.jacobian.any():
            return self._measure_better(host, is_rough=False)
        if differences.level == 1:
            if not (model.inequalities or model.equalities):  # A long step may find a better point.
                least = np.fmin.reduce(differences.outputs[:, 0], initial=self.least_passed)
                self.least_passed = float(least)
            if not self.steps.take(model, differences, self.leads):
                self._measure(host, level=1)
                self.differences.keep_to(self.steps.is_due)
                return None
        return super()._take_jacobian(host)

    def _may_be_blind(self, to_idle_axes: bool) -> bool:
        """Whether forward differences may hide a direction, or an axis that seems to do nothing."""
        model = self.model
        if self.differences.level or model.planes is not None:
            return False
        is_idle = to_idle_axes and not model.jacobian[-model.residuals :].any(axis=0).all()
        return bool(is_idle) or is_too_rough(model, self.differences.h)

    def _next_level(self, trial: Trial) -> int:
        """Back to forward differences, once a long step has left a rough place."""
        model = self.model
        may_return = self.was_too_rough and self.differences.level == 1 and model.stretch.min() >= 1
        if not may_return or self._ends_near(trial) or is_too_rough(model, self.resolution):
            return super()._next_level(trial)
        model.forget_steps()
        self.was_too_rough = False
        return 0

    # The step

    def _begin_line(self, host: Host) -> Stop | None:
        if self.stage == "differences" and host.wants_errors(self, has_ended=False):
            self._measure_errors(host, then=None)
            return None
        self.model.plan_step()
        is_stuck = self.promise < _STUCK * self.fitness
        if is_stuck and self._may_be_blind(to_idle_axes=False):
            self.was_too_rough = True
            return self._measure_better(host, is_rough=False)
        if self.differences.level == 1:
            self.model.plan_leap(is_stuck)
        stop = self._follow_the_plan(host)
        if stop is Stop.CONVERGED and self.leads and self._may_be_blind(to_idle_axes=True):
            return self._measure_better(host, is_rough=False)
        return stop

    def _take_trial(self, host: Host, point: Array, outputs: Array) -> Stop | None:
        """A leap is tried once. If it gains too little, the trust region's step takes its place."""
        model = self.model
        if not model.is_leaping:
            return super()._take_trial(host, point, outputs)
        if (change := model.merit_change(outputs)) < 0.25 * model.slope:
            return self._accept(host, Trial(1.0, change, point, outputs))
        model.plan_step()
        return self._follow_the_plan(host)

    # The standard errors

    def _measure_errors(self, host: Host, then: Stop | None) -> None:
        self.stage, self.after_errors = "errors", then
        self.step_search = StepSearch(host.world, self.model, self.differences)

    def _take_errors(self, host: Host, outputs: Array) -> Stop | None:
        if not self.step_search.take(host.world, self.model, outputs):
            return None
        return self.after_errors or self._begin_line(host)
