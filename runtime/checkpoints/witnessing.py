"""Which of a run's evaluations are kept as witnesses."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...ecs import Array
from ...problems.outcomes import Outcomes, Record
from ...problems.problem import Problem
from ..evaluation.evaluator import Candidates, Evaluated, Evaluator, Wrapper
from ..evaluation.journal import Entry
from .witnesses import Witness

#: How the names of witnesses begin that show a value of a choice or a bit, and of a short range.
CHOICE, STEP = "choice", "step"
#: The most witnesses of each of those two kinds, and the most values of a short range.
_MOST = 20


class Choosing:
    """Keeps the first evaluation that had a value, the worst, the least feasible, and each option.

    An edit that leaves the best point as it was, such as a looser penalty or another price in a
    table, is likely to show there.
    """

    def __init__(self, kept: dict[str, Witness], problem: Problem) -> None:
        self._kept, self._sign = kept, -1.0 if problem.maximize else 1.0
        self._conditions, variables = problem.space.conditions, problem.space.variables
        self._columns = np.cumsum([0, *(v.width for v in variables)])[:-1]
        #: For each kind, by variable: how many values it has, and those that a witness shows.
        self._lacking: dict[str, dict[int, tuple[int, set[float]]]] = {CHOICE: {}, STEP: {}}
        for place, variable in enumerate(variables):
            count = variable.count if variable.width == 1 and not variable.pinned else None
            if count and (count <= _MOST or variable.kind == "choice"):
                kind = CHOICE if variable.kind in ("choice", "boolean") else STEP
                self._lacking[kind][place] = count, set()
        for name, witness in kept.items():
            if (kind := name.split()[0]) in self._lacking:
                self._mark(kind, self._options(np.array([witness.point]))[0])

    def note_journal(self, entries: Sequence[Entry]) -> None:
        for number, _, record, _, coordinates in entries:
            if coordinates is not None:
                point = np.array([coordinates], float)
                self.note(Candidates(number, point), Outcomes.from_record(record))

    def note(self, candidates: Candidates, outcomes: Outcomes) -> None:
        def offer(name: str, scores: Array, score: Callable[[Record], float]) -> None:
            row, kept = int(scores.argmax()), self._kept.get(name)
            if scores[row] > (-math.inf if kept is None else score(kept.record)):
                among = 1 if name == "first" else candidates.first + row + 1
                self._kept[name] = Witness.of(candidates.points, outcomes, row, among)

        # A point that raised an error is no witness: the edit may be its repair.
        raised = np.array([error is not None for error in outcomes.errors or [None]])
        has_value, violations = np.isfinite(outcomes.values), outcomes.violations
        offer("first", has_value, lambda record: math.isfinite(record["value"]))
        badness = np.where(raised, -math.inf, self._badness(outcomes.values))
        offer("worst", badness, lambda record: self._badness(record["value"]).item())
        breaks = np.where(has_value & (violations > 0), violations, -math.inf)
        offer("least feasible", breaks, lambda record: record["violation"])
        for kind, lacking in self._lacking.items():
            if lacking:
                self._note_options(kind, candidates.points, outcomes)

    def _badness(self, values: Any) -> Array:
        return np.where(np.isfinite(values), self._sign * values, math.inf)

    def _options(self, points: Array) -> Array:
        """Each variable's value, or NaN where it is inactive."""
        return np.where(self._conditions.active(points), points[:, self._columns], np.nan)

    def _note_options(self, kind: str, points: Array, outcomes: Outcomes) -> None:
        """Keep the point that shows the most new values, until none shows any."""
        options, lacking = self._options(points), self._lacking[kind]
        options[~np.isfinite(outcomes.values)] = np.nan
        while lacking:
            news = np.zeros(len(points), int)
            for place, (_, met) in lacking.items():
                news += ~(np.isnan(options[:, place]) | np.isin(options[:, place], [*met]))
            if not news[row := int(news.argmax())]:
                return
            self._kept[f"{kind} {self._count(kind)}"] = Witness.of(points, outcomes, row)
            self._mark(kind, options[row])

    def _count(self, kind: str) -> int:
        return sum(name.startswith(kind) for name in self._kept)

    def _mark(self, kind: str, options: Array) -> None:
        lacking, is_full = self._lacking[kind], self._count(kind) >= _MOST
        for place, (count, met) in list(lacking.items()):
            met |= set() if math.isnan(option := options.item(place)) else {option}
            if is_full or len(met) == count:
                del lacking[place]


class Witnessing(Wrapper):
    def __init__(self, inner: Evaluator, kept: dict[str, Witness], problem: Problem) -> None:
        super().__init__(inner)
        self._choosing = Choosing(kept, problem)

    def collect(self, deadline: float) -> Evaluated | None:
        if (evaluated := self.inner.collect(deadline)) is not None:
            self._choosing.note(*evaluated)
        return evaluated
