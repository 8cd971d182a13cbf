"""The SQLite file of a store: its tables, its migrations, and connections to it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath

from ..support.errors import EssaimError

FORMAT = 2
FILE_NAME = "study.sqlite"
_APPLICATION = int.from_bytes(b"essm")
_SIGNATURE = b"SQLite format 3\0"
_TIMEOUT = 60.0  # seconds to wait for another process that holds the file

#: The statements that bring the previous format to each one. A new file runs them all.
_MIGRATIONS = {
    1: (
        f"PRAGMA application_id = {_APPLICATION}",
        "CREATE TABLE study (title TEXT NOT NULL, seeds INTEGER NOT NULL)",
        "CREATE TABLE settings (digest TEXT PRIMARY KEY, description TEXT NOT NULL)",
        "CREATE TABLE algorithms (place INTEGER PRIMARY KEY, label TEXT NOT NULL, digest TEXT)",
        """CREATE TABLE problems (place INTEGER PRIMARY KEY, label TEXT NOT NULL, digest TEXT,
            best_value REAL, target REAL, maximize INTEGER NOT NULL)""",
        """CREATE TABLE runs (algorithm TEXT, problem TEXT, run INTEGER, seed INTEGER NOT NULL,
            spent INTEGER NOT NULL, seconds REAL NOT NULL, error TEXT, best REAL,
            evaluations BLOB NOT NULL, improvements BLOB NOT NULL,
            PRIMARY KEY (algorithm, problem, run))""",
        """CREATE VIEW results AS
            SELECT a.label AS algorithm, p.label AS problem, run, seed, spent, seconds, error,
                CASE WHEN maximize THEN -best ELSE best END AS value
            FROM algorithms a, problems p, study, runs
            WHERE runs.algorithm = a.digest AND runs.problem = p.digest AND run <= seeds
            ORDER BY p.place, a.place, run""",
    ),
    2: (
        "ALTER TABLE settings ADD COLUMN format INTEGER NOT NULL DEFAULT 1",
        "ALTER TABLE runs ADD COLUMN ticks INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE runs ADD COLUMN platform TEXT",
        "CREATE TABLE witnesses (problem TEXT PRIMARY KEY, witness TEXT NOT NULL)",
        """CREATE TABLE records (algorithm TEXT, problem TEXT, run INTEGER, agents TEXT, name TEXT,
            kind TEXT NOT NULL, first INTEGER NOT NULL, every INTEGER NOT NULL,
            numbers BLOB NOT NULL, PRIMARY KEY (algorithm, problem, run, agents, name))""",
    ),
}


def store_path(place: str | os.PathLike[str]) -> Path:
    """A store is given as its own file, or as the folder that holds it."""
    path = Path(place)
    is_file = path.is_file() or (path.suffix in (".sqlite", ".db") and not path.is_dir())
    return path if is_file else path / FILE_NAME


def is_store(place: str | os.PathLike[str]) -> bool:
    if os.path.isfile(place):  # A pipe can be read only once.
        with suppress(OSError), open(place, "rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    return os.path.isfile(Path(place, FILE_NAME))


def _sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _migrate(database: sqlite3.Connection, version: int) -> None:
    for later in range(version + 1, FORMAT + 1):
        for statement in (*_MIGRATIONS[later], f"PRAGMA user_version = {later}"):
            database.execute(statement)


class Database:
    """A store's file. With `create` it is made or migrated.

    Without, opening changes nothing: a file of an earlier format is read through a migrated copy.
    """

    def __init__(self, place: str | os.PathLike[str] | None, create: bool) -> None:
        self._open: sqlite3.Connection | None = None
        self.path = None if place is None else store_path(place)
        if self.path is None:
            self._open = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        elif not create and not self.path.is_file():
            raise EssaimError(f"no study's store at {self.path}")
        kind = "IMMEDIATE" if create else "DEFERRED"
        with self._connection(create) as database, transaction(database, kind):
            version = self._format_of(database, create)
            if create:
                _migrate(database, version)
        if version < FORMAT and not create:
            # With no name, SQLite keeps it in a temporary file.
            copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            with self._connection() as database:
                database.backup(copy)
                _migrate(copy, self._format_of(copy, may_be_empty=False))
            self._open = copy

    def _format_of(self, database: sqlite3.Connection, may_be_empty: bool) -> int:
        if may_be_empty and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return 0
        [application] = database.execute("PRAGMA application_id").fetchone()
        [version] = database.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION:
            raise EssaimError(f"{self.path} is a database, but not a study's store")
        if version > FORMAT:
            raise EssaimError(
                f"{self.path} has format {version}, and this release reads up to {FORMAT}; "
                "upgrade essaim"
            )
        return int(version)

    @contextmanager
    def _connection(self, create: bool = False) -> Iterator[sqlite3.Connection]:
        """A connection that closes after use, so the file can be moved or deleted in between."""
        opened = self._open is None
        try:
            if self._open is None:
                assert self.path is not None
                if create:
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                # Even a reader asks to write: after a kill, it has a transaction to roll back.
                uri = f"{_sqlite_uri(self.path.absolute())}?mode={'rwc' if create else 'rw'}"
                self._open = sqlite3.connect(uri, timeout=_TIMEOUT, isolation_level=None, uri=True)
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise EssaimError(f"cannot open {self.path}: {cause}") from None
        try:
            yield self._open
        except sqlite3.OperationalError as error:
            raise EssaimError(f"{self.path}: {error}; the runs stored so far are safe") from None
        except sqlite3.DatabaseError as error:
            raise EssaimError(f"{self.path} is damaged, or is no study's store: {error}") from None
        finally:
            if opened:
                self._open.close()
                self._open = None

    @contextmanager
    def _changing(self) -> Iterator[sqlite3.Connection]:
        """A write transaction."""
        with self._connection() as database, transaction(database, "IMMEDIATE"):
            yield database

    def __del__(self) -> None:
        if self._open is not None:
            self._open.close()


@contextmanager
def transaction(database: sqlite3.Connection, kind: str) -> Iterator[None]:
    with database:
        database.execute(f"BEGIN {kind}")
        yield
