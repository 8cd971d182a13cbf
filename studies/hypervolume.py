"""Runs on several objectives are scored by the hypervolume of their fronts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..ecs import EssaimError
from ..problems.objectives import Objectives
from ..problems.returns import as_reals
from ..runtime.fronts import REFERENCE, representatives
from ..systems.pareto.archive import non_dominated
from .results import Floats

#: With more objectives, the exact hypervolume takes too long, and moocore approximates it.
_EXACT_UP_TO = 6
#: The most that moocore takes.
_MOST_OBJECTIVES = 31
_MEASURES_PER_DECADE = 8


@dataclass(frozen=True)
class Scale:
    """The ideal and nadir points of a problem, in its own signs."""

    objectives: Objectives
    ideal: Floats
    nadir: Floats

    def describe(self) -> dict[str, Any]:
        return {"ideal": self.ideal.tolist(), "nadir": self.nadir.tolist()}

    def hypervolume(self, front: Floats) -> float:
        """The normalised hypervolume of a minimised front, thinned as in a run's result."""
        import moocore

        shown = front[representatives(front, self.objectives.front_size)] * self.objectives.senses
        unit = (shown - self.ideal) / (self.nadir - self.ideal)
        if not len(unit := unit[(unit < REFERENCE).all(axis=1)]):
            return 0.0
        measure = moocore.hypervolume if unit.shape[1] <= _EXACT_UP_TO else moocore.hv_approx
        return float(measure(unit, ref=np.full(unit.shape[1], REFERENCE)))


def scale_of(objectives: Objectives | None, ideal: Any, nadir: Any) -> Scale | None:
    if objectives is None:
        if ideal is not None or nadir is not None:
            raise EssaimError("ideal and nadir are for a problem with several objectives")
        return None
    if len(objectives) > _MOST_OBJECTIVES:
        raise EssaimError(
            f"a study ranks fronts by hypervolume, which takes at most {_MOST_OBJECTIVES} "
            f"objectives, and this has {len(objectives)}; combine some, or run it with minimize"
        )
    best, worst = as_reals(ideal), as_reals(nadir)
    if best is None or worst is None or not best.shape == worst.shape == (len(objectives),):
        raise EssaimError(
            f"a hypervolume needs a scale: give its Case an ideal and a nadir, each with "
            f"{len(objectives)} numbers. They are each objective's best and worst value on the "
            "front; those of one run's pareto_fun will do"
        )
    if not (np.isfinite(worst - best) & ((worst - best) * objectives.senses > 0)).all():
        raise EssaimError(f"the ideal, {ideal}, must be better than the nadir, {nadir}, in each")
    return Scale(objectives, best, worst)


class VolumeTrace:
    """A run's hypervolume, negated, at budgets that grow geometrically and at its end."""

    def __init__(self, scale: Scale) -> None:
        self._scale, self._due = scale, 10.0
        self.evaluations: list[int] = []
        self.improvements: list[float] = []

    def is_due(self, spent: int) -> bool:
        return spent >= self._due

    def note(self, spent: int, values: Floats) -> Floats:
        """Measure the feasible values so far, and return those that are not dominated."""
        self._due = spent * 10 ** (1 / _MEASURES_PER_DECADE)
        if len(front := values[non_dominated(values)]):
            value = -self._scale.hypervolume(front)
            if not self.improvements or value < self.improvements[-1]:
                self.evaluations.append(spent)
                self.improvements.append(value)
        return front
