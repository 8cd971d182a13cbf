"""The [[published]] table of a study file: a paper's figures, and ours to set beside them."""

# ruff: noqa: RUF012 (pydantic copies mutable defaults)

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..scenarios.files.sections import BadKey, Count, Section, Several, under
from ..support.errors import EssaimError, known_name
from .problem_comparison import ProblemComparison
from .results import Goal, Run

#: A figure agrees with a published one that is within this factor of it.
AGREEMENT = 3
#: Errors below this are rounding, and count as equal.
ERROR_FLOOR = 1e-8
#: Success rates agree when they are this close.
RATE_AGREEMENT = 0.2
#: Barrette leaves out the first tenth of the budget, and calls 80% of it "nearly all".
_SETTLING, _NEARLY_ALL = 0.1, 0.8


class Findings(Section):
    """What a comparison by rank bands concluded."""

    #: On how many problems each algorithm beat all the others, over nearly all of the budget.
    wins: dict[str, int] = {}
    weakest: str | None = None
    #: On how many problems two algorithms' bands cross.
    crossings: int | None = None


class Published(Section):
    source: str
    runs: Count | None = None
    measure: Literal["mean error", "mean value", "success rate", "evaluations to target"] = (
        "mean error"
    )
    #: The labels of the algorithms, in the order of each problem's figures.
    columns: Several[str] = []
    figures: dict[str, Several[float]] = {}
    findings: Findings | None = None

    def check(self, algorithms: Sequence[str], problems: Sequence[str]) -> None:
        """Refuse a label that the study lacks, and spell the others as the study does."""
        with under("columns"):
            self.columns = [known_name("algorithm", each, algorithms) for each in self.columns]
        with under("figures"):
            self.figures = {known_name("problem", k, problems): v for k, v in self.figures.items()}
        for problem, row in self.figures.items():
            if len(row) != len(self.columns):
                raise BadKey(f"figures.{problem}", f"needs {len(self.columns)}, one a column")

    def column(self, algorithm: str) -> dict[str, float]:
        """One algorithm's figures, by problem."""
        place = self.columns.index(algorithm)
        return {problem: row[place] for problem, row in self.figures.items()}

    def ours(self, runs: Sequence[Run], goal: Goal) -> float:
        """The paper's measure, taken on our runs. Means leave out runs with no feasible point."""
        if self.measure in ("success rate", "evaluations to target"):
            if goal.target is None:
                raise EssaimError(f"{self.measure} needs a target or a tolerance")
            times = np.array([run.time_to(goal.sign * goal.target) for run in runs])
            reached = times[np.isfinite(times)]
            return len(reached) / len(runs) if self.measure == "success rate" else _mean(reached)
        mean = _mean([run.best for run in runs if math.isfinite(run.best)])
        if self.measure == "mean value":
            return goal.sign * mean
        # With no known optimum, papers give the value itself.
        return max(mean - goal.sign * (goal.best_value or 0.0), 0.0)

    def best_of(self, figures: Mapping[str, float]) -> list[str]:
        """The algorithms whose figure is the best, to the three digits that papers print."""
        sign = -1 if self.measure == "success rate" else 1
        floor = ERROR_FLOOR if self.measure == "mean error" else -math.inf
        known = {
            n: max(sign * float(f"{f:.3g}"), floor) for n, f in figures.items() if not math.isnan(f)
        }
        return [name for name, figure in known.items() if figure == min(known.values())]

    def verdict(self, ours: float, theirs: float) -> Literal["agrees", "better", "worse"]:
        if self.measure == "success rate":
            close, better = abs(ours - theirs) <= RATE_AGREEMENT + 1e-12, ours > theirs
        else:
            floor = ERROR_FLOOR if self.measure == "mean error" else 0.0
            low, high = sorted([max(abs(ours), floor), max(abs(theirs), floor)])
            opposite = self.measure == "mean value" and ours * theirs < 0
            close, better = high <= AGREEMENT * low and not opposite, ours < theirs
        return "agrees" if close and not math.isnan(ours) else "better" if better else "worse"


def _mean(values: Sequence[float] | np.ndarray) -> float:
    return float(np.mean(values)) if len(values) else math.nan


class Bands(NamedTuple):
    """What one problem's rank bands show, after the first tenth of the budget."""

    #: The algorithm whose mean rank is first nearly all the time.
    leader: str | None
    #: The one whose band is clear of all others' nearly all the time.
    winner: str | None
    cross: bool


def read_bands(one_problem: ProblemComparison) -> Bands:
    settled = _SETTLING * one_problem.budget
    late = one_problem.budgets > settled
    spans = np.diff(one_problem.budgets[late], prepend=settled)
    ranks, beats = one_problem.bands.mean_ranks[:, late], one_problem.bands.beats[:, :, late]

    def mostly_first(ahead_of: NDArray[np.bool_]) -> str | None:
        first = ahead_of.sum(axis=1) == len(one_problem.algorithms) - 1
        shares = np.average(first, axis=1, weights=spans)
        return one_problem.algorithms[shares.argmax()] if shares.max() >= _NEARLY_ALL else None

    ever = beats.any(axis=2)
    cross = bool((ever & ever.T).any())
    return Bands(mostly_first(ranks[:, None] < ranks), mostly_first(beats), cross)
