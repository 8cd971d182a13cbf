"""A study's values against the options that it varied, and against time."""

import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..support.display import counted
from ..support.errors import EssaimError
from ..support.tabular import Tabular
from ..support.text_table import TextTable
from .results import Counts, Floats
from .store import Store
from .tables import headline


class Band(NamedTuple):
    """Means over runs, with Student's 95% interval. A run with no value is not counted."""

    mean: Floats
    low: Floats
    high: Floats
    runs: Counts


def band_of(values: Floats, axis: int) -> Band:
    from scipy.stats import t

    values = np.where(np.isfinite(values), values, np.nan)
    runs = np.isfinite(values).sum(axis=axis)
    with warnings.catch_warnings(action="ignore"):  # With too few runs, these are NaN.
        mean = np.nanmean(values, axis=axis)
        error = np.nanstd(values, axis=axis, ddof=1) / np.sqrt(runs)
    reach = t.ppf(0.975, runs - 1) * error
    return Band(mean, mean - reach, mean + reach, runs)


def check_is_store(given: object) -> None:
    if not isinstance(given, Store):
        raise EssaimError(f"a sweep takes what a study's run() returns, not {given!r}")


class Sweep(Tabular):
    """The mean over the seeds at each point of a study's grid, with Student's 95% interval.

    It is of the study's score; or of a `measure`, at each run's end or over the ticks after
    `burn_in`. With no score, the measure is by default the first.

    `mean`, `low`, `high` and `runs` are by algorithm and problem. So are `failed`, the number of
    runs that gave no value and are not in the mean, and `why`, the commonest cause. `options` has
    each option that differs between algorithms, with its value for each.
    """

    def __init__(self, store: Store, measure: str | None = None, burn_in: int | None = None):
        check_is_store(store)
        if measure is None and store.score is None:
            measure = next(iter(store.columns), None)
        _, algorithms, problems, _ = store.contents
        self.algorithms = [each.label for each in algorithms]
        self.problems = [each.label for each in problems]
        self.options = store.options
        values = store.final_values(measure, burn_in)
        #: What was measured.
        self.score = str(store.score if measure is None else store.column_named(measure))
        self.mean, self.low, self.high, self.runs = band_of(values, axis=2)
        self.failed, self.why = np.zeros_like(self.runs), np.full(self.runs.shape, "", object)
        has_no_value = "no feasible value" if self.score == "best value" else None
        causes: dict[tuple[int, int], Counter[str]] = {}
        skipped = store.burn_in if measure is None else burn_in
        too_short = None if skipped is None else store.last_ticks() <= skipped
        for place, error in store.errors():
            if not np.isfinite(values[place]):
                is_short = too_short is not None and too_short[place]
                lack = "it ended within the burn-in" if is_short else has_no_value
                cause = headline(error) or lack or f"{self.score} was NaN or infinite"
                causes.setdefault(place[:2], Counter())[cause] += 1
        for cell, counts in causes.items():
            self.failed[cell], self.why[cell] = counts.total(), counts.most_common(1)[0][0]

    @property
    def failures(self) -> str:
        """A sentence on the runs that are not in the means, if there are any."""
        if not (failed := int(self.failed.sum())):
            return ""
        of_all = counted(failed + int(self.runs.sum()), "run")
        return f"Not in the means: {failed:,} of {of_all} ({self.why.flat[self.failed.argmax()]})"

    def columns(self) -> dict[str, Any]:
        """A table with a row for each problem and algorithm."""
        count = len(self.problems)
        labels = {
            "problem": np.repeat(self.problems, len(self.algorithms)),
            "algorithm": self.algorithms * count,
        }
        names = "mean", "low", "high", "runs", "failed", "why"
        figures = {name: getattr(self, name).T.ravel() for name in names}
        taken = labels | figures
        options = {f"option {n}" if n in taken else n: v * count for n, v in self.options.items()}
        return labels | options | figures

    def _parts(self) -> list[str | TextTable]:
        columns = self.columns()
        if len(self.problems) == 1:
            del columns["problem"]
        if self.options:
            del columns["algorithm"]
        if not self.failures:
            del columns["failed"], columns["why"]
        rows = list(zip(*columns.values(), strict=True))
        title = f"Mean {self.score}, with its 95% confidence interval"
        return [title, TextTable(list(columns), rows), *filter(None, [self.failures])]


def over_time(store: Store, measure: str) -> tuple[Counts, Band]:
    """The ticks at which a measure was due, and its band by algorithm, problem and tick.

    A run that `until` ended keeps its last value, so that the mean is not that of the survivors.
    """
    check_is_store(store)
    values, ticks = store.records(name := store.column_named(measure)), store.ticks
    due = np.zeros(len(ticks), bool)
    for run, column in store.series(name):
        due[column.ticks - ticks[0]] = True
        if len(column.numbers):
            values[run.place][ticks > column.ticks[-1]] = column.numbers[-1]
    return ticks[due], band_of(values[..., due], axis=2)
