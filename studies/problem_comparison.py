"""The comparison of the algorithms on one problem."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.errors import EssaimError
from . import statistics
from .results import Counts, Floats, Goal, Results

_BUDGETS = 60
_BUDGET_SPAN = 1_000
# The target precisions of the COCO platform: five a decade, over ten decades.
_PRECISIONS = np.logspace(0, -10, 51)
_LARGEST_PRECISION = 100.0


def spaced_budgets(first: int, last: int) -> Counts:
    """Whole budgets up to `last`, evenly spaced on a logarithmic axis."""
    first = min(max(first, last // _BUDGET_SPAN, 1), last)
    spaced = np.geomspace(first, last, _BUDGETS) if first < last else np.array([last])
    return np.unique(np.rint(spaced).astype(np.int64))


@dataclass(frozen=True)
class Summary:
    """One algorithm on one problem, at the full budget. Values are in the problem's own sign."""

    runs: int
    failed_runs: int
    mean_rank: float
    best: float
    median: float
    worst: float
    mean: float
    deviation: float
    success_rate: float | None
    expected_running_time: float | None


class ProblemComparison:
    """The algorithms that ran on one problem. Each figure is worked out when first asked for.

    Arrays follow the order of `algorithms`.
    """

    def __init__(
        self,
        results: Results,
        problem: str,
        goal: Goal,
        budget: int | None,
        alpha: float,
        break_ties: bool,
    ) -> None:
        self.problem, self.goal, self.alpha, self._break_ties = problem, goal, alpha, break_ties
        self.unit = results.unit
        groups = {name: results.runs_of(name, problem) for name in results.algorithms}
        self.groups = {name: runs for name, runs in groups.items() if runs}
        self.algorithms = tuple(self.groups)
        self.runs = [run for runs in self.groups.values() for run in runs]
        self.sizes = [len(runs) for runs in self.groups.values()]
        longest = max(run.spent for run in self.runs)
        self.budget = longest if budget is None else min(budget, longest)

        firsts = [
            min((int(run.evaluations[0]) for run in runs if len(run.values)), default=0)
            for runs in self.groups.values()
        ]
        if min(firsts) > self.budget:
            raise EssaimError(
                f'budget: no run on "{problem}" has a value by {self.budget:,} {self.unit}s; '
                f"the first comes at {min(firsts):,}"
            )
        # A table of final values says nothing of smaller budgets.
        has_traces = any(len(run.values) > 1 for run in self.runs)
        self.first_budget = max(firsts) if has_traces else self.budget

    @cached_property
    def budgets(self) -> Counts:
        """The budgets of `bands` and `convergence`: from when every algorithm has a value."""
        return spaced_budgets(self.first_budget, self.budget)

    @cached_property
    def hits(self) -> Floats:
        """When each run reached the target; infinite if not within the budget."""
        if self.goal.target is None:
            return np.full(len(self.runs), np.inf)
        hits = np.array([run.time_to(self.goal.sign * self.goal.target) for run in self.runs])
        return np.where(hits <= self.budget, hits, np.inf)

    def _values(self, budgets: Counts) -> Floats:
        return np.array([run.best_at(budgets) for run in self.runs])

    def _ranks(self, budgets: Counts) -> Floats:
        values, found_at = self._values(budgets), None
        if self._break_ties:
            times = [run.time_to(row) for run, row in zip(self.runs, values, strict=True)]
            found_at = np.where(np.isfinite(values), times, np.inf)
        return statistics.joint_ranks(values, self.hits, budgets, found_at)

    @cached_property
    def _final_values(self) -> Floats:
        return self._values(np.array([self.budget]))[:, 0]

    @cached_property
    def _final_ranks(self) -> Floats:
        return self._ranks(np.array([self.budget]))

    @cached_property
    def final(self) -> statistics.RankBands:
        """Barrette's comparison at the full budget alone."""
        return statistics.rank_bands(self._final_ranks, self.sizes, self.alpha)

    @cached_property
    def bands(self) -> statistics.RankBands:
        """Barrette's comparison at each of `budgets`."""
        return statistics.rank_bands(self._ranks(self.budgets), self.sizes, self.alpha)

    @cached_property
    def mann_whitney(self) -> statistics.MannWhitney:
        return statistics.mann_whitney(statistics.split(self._final_ranks[:, 0], self.sizes))

    @property
    def p_value(self) -> float:
        """Kruskal-Wallis at the full budget, not corrected for the number of problems."""
        return float(self.final.p_value[0])

    @property
    def is_testable(self) -> bool:
        return len(self.sizes) > 1 and max(self.sizes) > 1

    @property
    def beats_best_value(self) -> bool:
        """Whether a run beat the stated best value by more than that value's rounding explains."""
        best = self.goal.best_value
        if best is None:
            return False
        return bool(self._final_values.min() < self.goal.sign * best - 1e-5 * abs(best) - 1e-8)

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        """Each algorithm's mean rank at the full budget, the best first."""
        means = self.final.mean_ranks[:, 0].tolist()
        return statistics.best_first(dict(zip(self.algorithms, means, strict=True)))

    @property
    def ranking(self) -> list[str]:
        return list(self.mean_ranks)

    def tukey_p_value(self, algorithm: str, other: str) -> float:
        """The p-value of the multiple comparison (2.9) by which one of these beats the other."""
        inverse_sizes = 1 / len(self.groups[algorithm]) + 1 / len(self.groups[other])
        error = math.sqrt(self._final_ranks.var(ddof=1) / 2 * inverse_sizes)
        q = abs(self.mean_ranks[algorithm] - self.mean_ranks[other]) / error
        return statistics.studentised_range_p_value(q, len(self.algorithms))

    def beaten_by(self, algorithm: str) -> list[str]:
        beats = self.final.beats[self.algorithms.index(algorithm), :, 0]
        return [name for name in self.ranking if beats[self.algorithms.index(name)]]

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        finals = statistics.split(self._final_values, self.sizes)
        hits = statistics.split(self.hits, self.sizes)
        return {name: self._summary(i, finals[i], hits[i]) for i, name in enumerate(self.groups)}

    def _summary(self, index: int, values: Floats, hits: Floats) -> Summary:
        sign, has_target = self.goal.sign, self.goal.target is not None
        spent = np.minimum([run.spent for run in self.groups[self.algorithms[index]]], self.budget)
        # A failed run makes the mean infinite and the deviation undefined.
        with np.errstate(invalid="ignore", over="ignore"):
            mean = float(values.mean())
            deviation = float(values.std(ddof=1)) if len(values) > 1 else math.nan
        return Summary(
            runs=len(values),
            failed_runs=int(np.isinf(values).sum()),
            mean_rank=float(self.final.mean_ranks[index, 0]),
            best=sign * float(values.min()),
            median=sign * float(statistics.median(values)),
            worst=sign * float(values.max()),
            mean=sign * mean,
            deviation=deviation,
            success_rate=float(np.isfinite(hits).mean()) if has_target else None,
            expected_running_time=(
                statistics.expected_running_time(hits, spent) if has_target else None
            ),
        )

    @cached_property
    def convergence(self) -> dict[str, tuple[Floats, Floats, Floats]]:
        """The median best value at each of `budgets`, between its confidence limits; minimised."""
        groups = statistics.split(self._values(self.budgets), self.sizes)
        return {
            name: statistics.median_band(values, self.alpha)
            for name, values in zip(self.algorithms, groups, strict=True)
        }

    @cached_property
    def targets(self) -> Floats:
        """51 targets, minimised, from 100 down to 1e-8 above the best possible value.

        Where that is unknown they stand above the best value found, and start from the median
        first value, so that they suit a problem of any scale.
        """
        if self.goal.best_value is not None:
            return self.goal.sign * self.goal.best_value + _LARGEST_PRECISION * _PRECISIONS
        floor = float(self._final_values.min())
        if math.isinf(floor):
            return np.zeros_like(_PRECISIONS)
        start = statistics.median(np.array([run.values[0] for run in self.runs if len(run.values)]))
        return np.asarray(floor * (1 - _PRECISIONS) + start * _PRECISIONS).clip(min=floor)

    def targets_reached(self, budgets: Counts) -> Floats:
        """The runtime ECDF: the share of (run, target) pairs reached, by algorithm and budget."""
        times = np.array([run.time_to(self.targets) for run in self.runs])
        within = np.minimum(budgets, self.budget)
        return np.array(
            [
                np.searchsorted(np.sort(group, axis=None), within, "right") / group.size
                for group in statistics.split(times, self.sizes)
            ]
        )
