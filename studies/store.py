"""A study's runs in one SQLite file. docs/formats.md describes the tables."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problems.space import Space
from ..support.errors import EssaimError, known_name
from ..support.memory import check_memory
from ..support.numbers import whole_number
from ..support.outputs import write_csv
from .database import Database, transaction
from .results import Counts, Floats, Goal, Results, Run
from .tables import LongTable, Recorded, RecordedColumn, common_kinds
from .varied import varied_options

_OK = "error IS NULL"


class Item(NamedTuple):
    """An algorithm or a problem of a study. Its runs are filed by `digest`, never by label."""

    label: str
    digest: str
    description: Any = None
    goal: Goal = Goal()


class Contents(NamedTuple):
    """The runs that make up one study. A store may hold others, made with other settings."""

    title: str
    algorithms: Sequence[Item]
    problems: Sequence[Item]
    seeds: int


class Failure(NamedTuple):
    algorithm: str
    problem: str
    run: int
    seed: int
    error: str


class Store(Database):
    """The runs of the study that was last run at `place`: a folder, or the store's own file.

    It reads from the disk only what is asked for. With no place, it lives in memory.
    """

    def __init__(self, place: str | os.PathLike[str] | None, *, create: bool = False) -> None:
        super().__init__(place, create)
        self._read_contents()

    def _read_contents(self) -> None:
        with self._connection() as database, transaction(database, "DEFERRED"):
            title, seeds = database.execute("SELECT title, seeds FROM study").fetchone() or ("", 0)
            algorithms = database.execute("SELECT * FROM algorithms ORDER BY place").fetchall()
            problems = database.execute("SELECT * FROM problems ORDER BY place").fetchall()
        self.contents = Contents(
            title,
            [Item(label, digest) for _, label, digest in algorithms],
            [
                Item(label, digest, goal=Goal(best_value, target, bool(maximize)))
                for _, label, digest, best_value, target, maximize in problems
            ],
            seeds,
        )

    def description(self, digest: str) -> Any:
        with self._connection() as database:
            query = "SELECT description FROM settings WHERE digest = ?"
            return json.loads(database.execute(query, [digest]).fetchone()[0])

    @property
    def _settings(self) -> dict[str, Any]:
        """The first problem's description. Its score and measures are those of every problem."""
        first = [self.description(each.digest) for each in self.contents.problems[:1]]
        return next(filter(None, first), {})

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.contents.algorithms), len(self.contents.problems), self.contents.seeds

    def _select(
        self, columns: str, only: str = "1"
    ) -> Iterator[tuple[tuple[int, int, int], Item, Item, list[Any]]]:
        """For each run: its (algorithm, problem, run) index, its entries, and `columns`."""
        query = (
            f"SELECT run, {columns} FROM runs "
            f"WHERE algorithm = ? AND problem = ? AND run <= ? AND {only} ORDER BY run"
        )
        _, algorithms, problems, seeds = self.contents
        for column, problem in enumerate(problems):
            for row, algorithm in enumerate(algorithms):
                with self._connection() as database:
                    found = database.execute(query, (algorithm.digest, problem.digest, seeds))
                    runs = found.fetchall()
                for run, *cells in runs:
                    yield (row, column, run - 1), algorithm, problem, cells

    def results(self) -> Results:
        """Every run with its trace, for `compare`. A failed run has no value, and ranks last."""
        self._need_a_score("to compare its runs, give the study one")
        runs = [
            Run(a.label, p.label, n + 1, np.frombuffer(at, "<i8"), np.frombuffer(to, "<f8"), spent)
            for (_, _, n), a, p, (spent, at, to) in self._select("spent, evaluations, improvements")
        ]
        begun = {run.problem for run in runs}
        problems = [each for each in self.contents.problems if each.label in begun]
        results = Results(runs, {each.label: each.goal for each in problems})
        results.unit = "tick" if self.is_of_arenas else "evaluation"
        for each in problems:
            if space := (self.description(each.digest) or {}).get("problem", {}).get("space"):
                results.dimensions[each.label] = Space.from_description(space).dimensions
        return results

    @property
    def is_of_arenas(self) -> bool:
        """Whether its runs count ticks, and not evaluations."""
        return "max_ticks" in self._settings

    @property
    def score(self) -> str | None:
        """What a run's value is: "best value", the name of a score, or None if there is none."""
        return self._settings.get("score") if self.is_of_arenas else "best value"

    @property
    def burn_in(self) -> int | None:
        """The ticks that the score leaves out, if it is a mean over the others."""
        ticks, skipped = self._settings.get("max_ticks"), self._settings.get("burn_in")
        return None if skipped is None or skipped + 1 == ticks else int(skipped)

    def _need_a_score(self, way_out: str) -> None:
        if self.score is None:
            raise EssaimError(f"this study has no score; {way_out}")

    def final_values(self, measure: str | None = None, burn_in: int | None = None) -> Floats:
        """Each run's best value or its score, in its own sign, by algorithm, problem and run.

        With a `measure`, its last value instead, or its mean over the ticks after `burn_in`.
        It is NaN where a run failed, found no feasible point, or has not been made yet.
        """
        values = np.full(self._shape, math.nan)
        if measure is not None:
            burn_in = None if burn_in is None else whole_number("burn_in", burn_in, least=0)
            for run, column in self.series(self.column_named(measure)):
                values[run.place] = column.final_value(burn_in)
            return values
        if burn_in is not None:
            raise EssaimError("burn_in goes with a measure; a score has the study's own")
        self._need_a_score(f"name one of its measures: {', '.join(self.measures)}")
        for place, _, problem, (best,) in self._select("best", "best IS NOT NULL"):
            values[place] = problem.goal.sign * best
        return values

    def failures(self) -> list[Failure]:
        """The `algorithm`, `problem`, `run`, `seed` and `error` of each failed run."""
        failed = self._select("seed, error", "error IS NOT NULL")
        return [Failure(a.label, p.label, place[2] + 1, *row) for place, a, p, row in failed]

    def errors(self) -> Iterator[tuple[tuple[int, int, int], str | None]]:
        """The place of each run that was made, as in `final_values`, and its error if it failed."""
        return ((place, error) for place, _, _, (error,) in self._select("error"))

    @property
    def options(self) -> dict[str, list[Any]]:
        """Each option in which the algorithms differ, with its value for each of them."""
        with self._connection():
            return varied_options(self.description(a.digest) for a in self.contents.algorithms)

    def _kinds(self, agents: str = "") -> dict[str, str]:
        """The columns of the records, each with the kind of its numbers."""
        if "measures" not in self._settings:
            raise EssaimError('this study recorded nothing; give it measures=["size", ...]')
        query = """SELECT name, kind FROM records WHERE agents = ? AND run <= ?
            AND algorithm IN (SELECT digest FROM algorithms)
            AND problem IN (SELECT digest FROM problems) GROUP BY name, kind ORDER BY min(rowid)"""
        with self._connection() as database:
            return common_kinds(database.execute(query, (agents, self.contents.seeds)))

    def _recorded(self, agents: str = "", name: str | None = None) -> Iterator[Recorded]:
        """Each run, with all of its columns or with one."""
        query = """SELECT name, kind, first, every, numbers FROM records WHERE algorithm = ?
            AND problem = ? AND run = ? AND agents = ? AND name = coalesce(?, name)
            ORDER BY rowid"""
        with self._connection() as database:
            for place, algorithm, problem, facts in self._select("seed, ticks, error"):
                key = algorithm.digest, problem.digest, place[2] + 1, agents, name
                rows = database.execute(query, key).fetchall()
                columns = [RecordedColumn.stored(agents, *row) for row in rows]
                yield Recorded(place, facts[0], facts[1], facts[2], columns)

    def series(self, name: str) -> Iterator[tuple[Recorded, RecordedColumn]]:
        """One column of each run that did not fail."""
        runs = (run for run in self._recorded(name=name) if run.error is None)
        return ((run, column) for run in runs for column in run.columns)

    @property
    def measures(self) -> list[str]:
        """The names of what was recorded in each tick, as `Simulation.records` has them."""
        return list(dict.fromkeys(name.partition("[")[0] for name in self.columns))

    @property
    def columns(self) -> list[str]:
        """The names in `measures`, with one for each number of a vector, such as "health[ill]"."""
        return list(self._kinds()) if "measures" in self._settings else []

    def _columns_of(self, measure: str) -> list[str]:
        columns = list(self._kinds())
        name = known_name("measure", measure, [*columns, *self.measures])
        return [each for each in columns if name in (each, each.partition("[")[0])]

    def column_named(self, measure: str) -> str:
        """The one column that a measure's name stands for. A vector's name is refused."""
        name, *others = self._columns_of(measure)
        if others:
            raise EssaimError(f'{measure} has several numbers; name one, such as "{name}"')
        return name

    @property
    def ticks(self) -> Counts:
        """The ticks of `records`: from 1, or from 0 if a measure asks, up to `max_ticks`."""
        last = self._settings.get("max_ticks") or self.last_ticks().max(initial=0)
        return np.arange(self._settings.get("first_tick", 1), last + 1)

    def last_ticks(self) -> Counts:
        """By algorithm, problem and run, the tick after which it ended; -1 if it failed."""
        ticks = np.full(self._shape, -1)
        for place, _, _, (last,) in self._select("spent" if self.is_of_arenas else "ticks", _OK):
            ticks[place] = last
        return ticks

    def records(self, measure: str) -> Floats:
        """A measure by algorithm, problem, run and tick, and then by its numbers if it has several.

        It is NaN where nothing was recorded: after `until` ended a run, and in a run that failed.
        """
        names, ticks = self._columns_of(measure), self.ticks
        shape = (*self._shape, len(ticks), len(names))
        check_memory(f'the records of "{measure}"', 8 * math.prod(shape), "use to_csv")
        values = np.full(shape, math.nan)
        for place, name in enumerate(names):
            for run, column in self.series(name):
                values[run.place][column.ticks - ticks[0], place] = column.numbers
        return values[..., 0] if len(names) == 1 else values

    def _table(self, agents: str | None) -> LongTable:
        kinds = self._kinds(agents or "")
        if agents is not None and not kinds:
            raise EssaimError(f"no component of {agents} is recorded; list one in measures=[...]")
        labels = {"algorithm": [each.label for each in self.contents.algorithms]}
        options = {f"option {n}" if n in labels else n: v for n, v in self.options.items()}
        return LongTable(labels | options, [each.label for each in self.contents.problems], kinds)

    def _has_table(self, agents: str | None) -> bool:
        return "measures" in self._settings or agents is not None

    def to_csv(self, path: str | os.PathLike[str], agents: str | None = None) -> None:
        """Write the rows of `to_pandas`, with one run's records in memory at a time."""
        if self._has_table(agents):
            write_csv(path, self._table(agents).rows(self._recorded(agents or "")))
        else:
            self.results().to_csv(path)

    def to_pandas(self, agents: str | None = None) -> Any:
        """With `measures`, a row for each run and tick, or also for each agent of that species.

        Without, a row for each improvement and for each run's end, as `Results.to_pandas` gives.
        """
        if self._has_table(agents):
            return self._table(agents).to_pandas(self._recorded(agents or ""))
        return self.results().to_pandas()

    def __len__(self) -> int:
        query = "SELECT count(*) FROM runs WHERE algorithm = ? AND problem = ? AND run <= ?"
        _, algorithms, problems, seeds = self.contents
        with self._connection() as database:
            keys = ((a.digest, p.digest, seeds) for a in algorithms for p in problems)
            return sum(database.execute(query, key).fetchone()[0] for key in keys)

    def __repr__(self) -> str:
        planned = math.prod(self._shape)
        return f"<Store {self.path or 'in memory'}: {len(self):,} of {planned:,} runs>"
