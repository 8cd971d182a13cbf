"""Writing to a store, while a study runs."""

import json
import secrets
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from .database import FORMAT
from .results import Counts, Floats
from .store import Contents, Item, Store
from .tables import RecordedColumn

_RUN = "algorithm = ? AND problem = ? AND run = ?"


class Finished(NamedTuple):
    """A finished run. Its improvements are minimised; if it failed, it has none."""

    algorithm: str
    problem: str
    run: int
    seed: int
    spent: int
    seconds: float
    error: str | None
    evaluations: Counts
    improvements: Floats
    ticks: int = 0
    #: What decides a run's last bits: the releases, and the kind of processor.
    platform: str | None = None
    columns: Sequence[RecordedColumn] = ()
    #: If its trial asked for one: an evaluation by which to detect a later change of the problem.
    witness: Any = None
    #: If its trial evaluated a witness again: how the outcome differed, if it did.
    change: str | None = None


class Filing(Store):
    """A store that can be written to."""

    @contextmanager
    def writing(self, contents: Contents) -> Iterator[Self]:
        """Make `contents` the store's study, and keep the file open while its runs come in."""
        title, algorithms, problems, seeds = contents
        with self._connection():
            with self._changing() as database:
                for table in "study", "algorithms", "problems":
                    database.execute(f"DELETE FROM {table}")
                database.execute("INSERT INTO study VALUES (?, ?)", (title, seeds))
                _write_settings(database, [*algorithms, *problems])
                database.executemany(
                    "INSERT INTO algorithms VALUES (NULL, ?, ?)", [each[:2] for each in algorithms]
                )
                database.executemany(
                    "INSERT INTO problems VALUES (NULL, ?, ?, ?, ?, ?)",
                    [(*p[:2], p.goal.best_value, p.goal.target, p.goal.maximize) for p in problems],
                )
            self.contents = contents
            yield self

    def finished(self) -> Store:
        """A plain `Store` of the same runs. If it is in memory, it takes over the connection."""
        store = Store.__new__(Store)
        vars(store).update(vars(self))
        self._open = None
        return store

    def add(self, records: Iterable[Finished]) -> None:
        """Write all of these runs, or none."""
        with self._changing() as database:
            for record in records:
                key = record[:3]
                database.execute(f"REPLACE INTO runs VALUES (?{', ?' * 11})", _row(record))
                database.execute(f"DELETE FROM records WHERE {_RUN}", key)
                database.executemany(
                    f"INSERT INTO records VALUES (?{', ?' * 8})",
                    [(*key, *each[:-1], _bytes(each.numbers, "<f8")) for each in record.columns],
                )

    def has(self, algorithm: str, problem: str, run: int, failed_too: bool = True) -> bool:
        with self._connection() as database:
            query = f"SELECT error FROM runs WHERE {_RUN}"
            row = database.execute(query, (algorithm, problem, run)).fetchone()
        return row is not None and (failed_too or row[0] is None)

    def first_run(self, algorithm: str, problem: str, release: str) -> Finished | None:
        """The first run of an algorithm on a problem that succeeded under this release."""
        query = """SELECT run, seed, spent, seconds, error, evaluations, improvements, ticks,
            platform FROM runs WHERE algorithm = ? AND problem = ? AND platform LIKE ? || ' %'
            AND error IS NULL ORDER BY run"""
        with self._connection() as database:
            if not (row := database.execute(query, (algorithm, problem, release)).fetchone()):
                return None
            query = f"SELECT agents, name, kind, first, every, numbers FROM records WHERE {_RUN}"
            found = database.execute(f"{query} ORDER BY rowid", (algorithm, problem, row[0]))
            columns = [RecordedColumn.stored(*each) for each in found]
        *facts, at, values, ticks, platform = row
        trace = np.frombuffer(at, "<i8"), np.frombuffer(values, "<f8")
        return Finished._make(
            [algorithm, problem, *facts, *trace, ticks, platform, columns, None, None]
        )

    def witness(self, problem: str) -> Any:
        with self._connection() as database:
            query = "SELECT witness FROM witnesses WHERE problem = ?"
            row = database.execute(query, [problem]).fetchone()
        return row and json.loads(row[0])

    def keep_witness(self, problem: str, witness: Any) -> None:
        with self._changing() as database:
            statement = "INSERT OR IGNORE INTO witnesses VALUES (?, ?)"
            database.execute(statement, (problem, json.dumps(witness)))

    def descriptions(self, format: int | None = None) -> Iterator[tuple[str, Any]]:
        """(digest, description) of each algorithm and problem ever run here, or in one `format`."""
        query = "SELECT digest, description FROM settings WHERE format = coalesce(?, format)"
        with self._connection() as database:
            rows = database.execute(query, [format]).fetchall()
        return ((digest, json.loads(text)) for digest, text in rows)

    def set_aside(self, problems: Iterable[str], witness: str) -> None:
        """Refile these problems' runs under digests that no study uses, and delete a witness."""
        mark = f" stale {secrets.token_hex(4)}"
        with self._changing() as database:
            for table in "runs", "records":
                statement = f"UPDATE {table} SET problem = problem || ? WHERE problem = ?"
                database.executemany(statement, [(mark, digest) for digest in problems])
            database.execute("DELETE FROM witnesses WHERE problem = ?", [witness])

    def refile(self, digest: str, entry: Item) -> None:
        """File the runs of an algorithm, or of a problem, under its new digest."""
        with self._changing() as database:
            for part in "algorithm", "problem":
                for statement in (
                    f"UPDATE OR IGNORE runs SET {part} = ? WHERE {part} = ?",
                    f"UPDATE {part}s SET digest = ? WHERE digest = ?",
                ):
                    database.execute(statement, (entry.digest, digest))
            database.execute("UPDATE settings SET format = ? WHERE digest = ?", (FORMAT, digest))
            _write_settings(database, [entry])
        self._read_contents()


def _bytes(numbers: Any, dtype: str) -> bytes:
    return np.asarray(numbers, dtype).tobytes()


def _row(record: Finished) -> tuple[Any, ...]:
    best = float(record.improvements[-1]) if len(record.improvements) else None
    trace = _bytes(record.evaluations, "<i8"), _bytes(record.improvements, "<f8")
    return *record[:7], best, *trace, record.ticks, record.platform


def _write_settings(database: sqlite3.Connection, entries: Iterable[Item]) -> None:
    rows = [(each.digest, json.dumps(each.description), FORMAT) for each in entries]
    database.executemany("INSERT OR IGNORE INTO settings VALUES (?, ?, ?)", rows)
