"""The runs of a study, each kept as the trace of its improvements."""

import math
import os
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import EssaimError, suggestion
from ..support.outputs import write_csv
from ..support.tabular import data_frame

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]

COLUMNS = ("algorithm", "problem", "run", "evaluations", "value")
GOAL_COLUMNS = ("best_value", "target", "maximize")
# Counts stay exact as floats, and far from overflowing when summed.
MOST_EVALUATIONS = 10**15


def clean_label(label: object) -> str:
    return unicodedata.normalize("NFC", str(label)).strip()


class Run:
    """One run: after `evaluations[i]` evaluations, the least value found was `values[i]`.

    Give any record of the run, in any order: only its improvements are kept. Values that are not
    finite are dropped, so give NaN for a failed or infeasible point. A run left with no value
    counts as the worst. `spent` is the evaluations used in all, by default the last one given.

    >>> Run("pso", "sphere", 1, [10, 20, 30, 40], [9.0, 4.0, 6.0, float("nan")])
    Run('pso', 'sphere', '1': 4 after 40 evaluations)
    """

    __slots__ = ("algorithm", "evaluations", "problem", "run", "spent", "values")

    def __init__(
        self,
        algorithm: str,
        problem: str,
        run: int | str,
        evaluations: ArrayLike,
        values: ArrayLike,
        spent: int | None = None,
    ) -> None:
        #: The labels that identify the run, as text.
        self.algorithm, self.problem, self.run = map(clean_label, (algorithm, problem, run))
        if not all(self.key):
            raise EssaimError(f"{self.name}: a label is empty; name the algorithm, problem and run")
        try:
            counts, found = np.array([evaluations, values], dtype=np.float64).reshape(2, -1)
        except (TypeError, ValueError):
            raise EssaimError(
                f"{self.name}: evaluations and values must be two lists of numbers, of one length"
            ) from None
        if not np.all((counts >= 0) & (counts <= MOST_EVALUATIONS) & (counts == np.floor(counts))):
            raise EssaimError(f"{self.name}: evaluations must be whole numbers, from 0 to 1e15")
        last = int(counts.max(initial=0))
        if spent is not None and spent < last:
            raise EssaimError(f"{self.name}: spent is {spent}, yet its record goes on to {last}")
        #: How many evaluations the run used in all.
        self.spent = last if spent is None else int(spent)

        order = np.lexsort((found, counts))
        order = order[np.isfinite(found[order])]
        best_before = np.minimum.accumulate(np.append(np.inf, found[order]))[:-1]
        improvements = order[found[order] < best_before]
        #: How many evaluations were spent at each improvement.
        self.evaluations: Counts = counts[improvements].astype(np.int64)
        self.values: Floats = found[improvements]

    @property
    def key(self) -> tuple[str, str, str]:
        return self.algorithm, self.problem, self.run

    @property
    def name(self) -> str:
        return f'run "{self.run}" of "{self.algorithm}" on "{self.problem}"'

    @property
    def best(self) -> float:
        """The least value found; infinite if there was none."""
        return float(self.values[-1]) if len(self.values) else math.inf

    def best_at(self, budgets: ArrayLike) -> Floats:
        """The least value found within each budget; infinite where there was none yet."""
        return np.append(np.inf, self.values)[self.evaluations.searchsorted(budgets, "right")]

    def time_to(self, targets: ArrayLike) -> Floats:
        """The evaluations that it took to reach each target; infinite if it never did."""
        first = np.searchsorted(-self.values, np.negative(targets))
        return np.append(self.evaluations, np.inf)[first]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Run)
            and (self.key, self.spent) == (other.key, other.spent)
            and np.array_equal(self.evaluations, other.evaluations)
            and np.array_equal(self.values, other.values)
        )

    def __repr__(self) -> str:
        labels = ", ".join(map(repr, self.key))
        return f"Run({labels}: {self.best:g} after {self.spent} evaluations)"


@dataclass(frozen=True)
class Goal:
    """What is known of a problem: its best possible value, and the value that counts as success.

    Both are in the problem's own sign. The runs of a maximised problem hold its values negated;
    tables, figures and exports turn them back.
    """

    best_value: float | None = None
    target: float | None = None
    maximize: bool = False

    def __post_init__(self) -> None:
        for name, value in ("best_value", self.best_value), ("target", self.target):
            if value is not None and not math.isfinite(value):
                raise EssaimError(f"{name} is {value}; give a finite number, or leave it out")

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0


class Results:
    """Runs of several algorithms on several problems, with the `Goal` of each problem.

    Algorithms and problems keep the order in which they first appear.
    """

    def __init__(self, runs: Iterable[Run], goals: Mapping[str, Goal] | None = None) -> None:
        self.runs = tuple(runs)
        self._cells: dict[tuple[str, str], dict[str, Run]] = {}
        for run in self.runs:
            cell = self._cells.setdefault((run.algorithm, run.problem), {})
            if run.run in cell:
                raise EssaimError(f"{run.name} is given twice; give each run its own number")
            cell[run.run] = run
        self.algorithms = tuple(dict.fromkeys(run.algorithm for run in self.runs))
        self.problems = tuple(dict.fromkeys(run.problem for run in self.runs))
        #: Of the problems whose dimensions are known, as a study's are.
        self.dimensions: dict[str, int] = {}
        #: What its runs count: in arenas, "tick".
        self.unit = "evaluation"
        self.goals = dict.fromkeys(self.problems, Goal())
        for problem, goal in (goals or {}).items():
            if clean_label(problem) not in self.goals:
                raise EssaimError(
                    f'goals: no run is on "{problem}"; {suggestion(problem, self.problems)}'
                )
            self.goals[clean_label(problem)] = goal

    def runs_of(self, algorithm: str, problem: str) -> list[Run]:
        return list(self._cells.get((algorithm, problem), {}).values())

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each improvement and for each run's end. `read_results` reads it back."""
        write_csv(path, chain([self._columns()], self._rows()))

    def to_pandas(self) -> Any:
        """The rows of `to_csv`, as a pandas DataFrame."""
        return data_frame(self._rows(), self._columns())

    def _goal_columns(self) -> list[str]:
        return [
            name
            for name in GOAL_COLUMNS
            if any(getattr(goal, name) != getattr(Goal, name) for goal in self.goals.values())
        ]

    def _columns(self) -> list[str]:
        return [*COLUMNS, *self._goal_columns()]

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        goal_columns = self._goal_columns()
        for run in self.runs:
            goal = self.goals[run.problem]
            known = [getattr(goal, name) for name in goal_columns]
            trace = dict(zip(run.evaluations.tolist(), run.values.tolist(), strict=True))
            trace[run.spent] = run.best if trace else math.nan
            for evaluations, value in trace.items():
                yield *run.key, evaluations, goal.sign * value, *known

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __eq__(self, other: object) -> bool:
        """The same runs and goals, in whatever order."""
        if not isinstance(other, Results):
            return NotImplemented
        return (self._cells, self.goals) == (other._cells, other.goals)

    def __repr__(self) -> str:
        return (
            f"Results(runs: {len(self)}, algorithms: {len(self.algorithms)}, "
            f"problems: {len(self.problems)})"
        )
