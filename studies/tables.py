"""The measures that a study's runs recorded, as they are stored and as one long table."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple, Self

import numpy as np

from ..support.codes import Codes, codes_for
from ..support.tabular import as_whole, cells_of, data_frame
from .results import Counts, Floats

REAL, WHOLE = "real", "whole"


class RecordedColumn(NamedTuple):
    """One column of one run's records. Its numbers are those of the ticks at which it was due."""

    #: The species, if it has a row for each agent. Those rows have columns "tick" and "id".
    agents: str
    name: str
    #: `REAL`, `WHOLE`, or as JSON the names of the states that its numbers stand for.
    kind: str
    first: int
    every: int
    #: NaN where there was no value.
    numbers: Floats

    @classmethod
    def of(cls, agents: str, name: str, values: Any, first: int = 0, every: int = 0) -> Self:
        kind = WHOLE if values.dtype.kind in "iu" else REAL
        kind = json.dumps(values.names) if isinstance(values, Codes) else kind
        numbers: Floats = np.ma.filled(np.ma.asarray(values, float), np.nan)
        return cls(agents, name, kind, first, every, np.asarray(numbers))

    @classmethod
    def stored(cls, agents: str, name: str, kind: str, first: int, every: int, data: bytes) -> Self:
        return cls(agents, name, kind, first, every, np.frombuffer(data, "<f8"))

    @property
    def ticks(self) -> Counts:
        return self.first + self.every * np.arange(len(self.numbers))

    def final_value(self, burn_in: int | None) -> float:
        """The last value, or the mean after the tick `burn_in`, ignoring NaN."""
        kept = self.numbers[-1:] if burn_in is None else self.numbers[self.ticks > burn_in]
        kept = kept[~np.isnan(kept)]
        return float(kept.mean()) if len(kept) else np.nan


class Recorded(NamedTuple):
    """A stored run with its records."""

    #: Its place among the study's algorithms, problems and runs.
    place: tuple[int, int, int]
    seed: int
    last_tick: int
    error: str | None
    columns: list[RecordedColumn]

    def rows(self) -> dict[str, Floats]:
        """The run's columns, aligned on the ticks at which any was due, and on the last tick."""
        if self.columns and self.columns[0].agents:
            return {column.name: column.numbers for column in self.columns}
        ticks = np.unique(np.concatenate([[self.last_tick], *(c.ticks for c in self.columns)]))
        table = {"tick": ticks.astype(float)}
        for column in self.columns:
            table[column.name] = np.full(len(ticks), np.nan)
            table[column.name][ticks.searchsorted(column.ticks)] = column.numbers
        return table


class LongTable:
    """A table with a row for each run and tick.

    `labels` are columns with a value for each algorithm, and `kinds` are the recorded columns'
    kinds.
    """

    def __init__(
        self, labels: Mapping[str, Sequence[Any]], problems: Sequence[str], kinds: Mapping[str, str]
    ) -> None:
        self._problems, self._kinds = problems, {"tick": WHOLE, **kinds}
        own = {"problem", "run", "seed", "error"}
        self._measures = {f"measure {n}" if n in {*own, "algorithm"} else n: n for n in self._kinds}
        taken = own | self._measures.keys()
        self._labels = {f"option {n}" if n in taken else n: each for n, each in labels.items()}
        self.titles = ["problem", *self._labels, "run", "seed", *self._measures, "error"]

    def _facts(self, run: Recorded) -> list[Any]:
        algorithm, problem, number = run.place
        labels = [each[algorithm] for each in self._labels.values()]
        return [self._problems[problem], *labels, number + 1, run.seed]

    def _numbers(self, run: Recorded) -> list[Floats]:
        rows = run.rows()
        gap = np.full(len(rows["tick"]), np.nan)
        return [rows.get(name, gap) for name in self._kinds]

    def rows(self, runs: Iterable[Recorded]) -> Iterator[Sequence[Any]]:
        """The titles and then each row, with one run in memory at a time."""
        yield self.titles
        for run in runs:
            typed = map(_typed, self._numbers(run), self._kinds.values())
            facts, error = self._facts(run), headline(run.error)
            yield from zip(*map(repeat, facts), *map(cells_of, typed), repeat(error))

    def to_pandas(self, runs: Iterable[Recorded]) -> Any:
        facts, numbers = [], []
        for run in runs:
            facts.append([*self._facts(run), headline(run.error)])
            numbers.append(self._numbers(run))
        by_run = data_frame(facts, [title for title in self.titles if title not in self._measures])
        table = by_run.loc[by_run.index.repeat([len(each[0]) for each in numbers])]
        columns = {
            title: _typed(
                np.concatenate([[], *(each[place] for each in numbers)]), self._kinds[name]
            )
            for place, (title, name) in enumerate(self._measures.items())
        }
        return table.reset_index(drop=True).join(data_frame(columns))[self.titles]


def headline(error: str | None) -> str | None:
    """A stored error without its traceback."""
    return error and error.partition("\n")[0]


def _typed(numbers: Floats, kind: str) -> Any:
    if kind in (REAL, WHOLE):
        return numbers if kind == REAL else as_whole(numbers)
    return np.nan_to_num(numbers, nan=-1).astype(int).view(codes_for(tuple(json.loads(kind))))


def common_kinds(found: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Each column's kind over all runs, from pairs of a name and a kind."""
    kinds: dict[str, str] = {}
    for name, kind in found:
        kinds[name] = kind if kinds.get(name, kind) == kind else REAL
    # A run in which a vector never had a value does not know its length.
    vectors = {name.partition("[")[0] for name in kinds if name.endswith("]")}
    return {name: kind for name, kind in kinds.items() if name not in vectors}
