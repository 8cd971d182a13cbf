"""Finished evaluations that no checkpoint holds yet, line by line on disk."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from ...ecs import Array, EssaimError
from ...problems.outcomes import Outcomes, Record
from ...support.display import plain_data
from ...support.outputs import writing_to
from ..checkpoints.migrations import migrate_journal_line
from .evaluator import Candidates, Evaluated, Evaluator, Wrapper

FORMAT, VERSION = "essaim journal", 2
#: Evaluations that are quicker than this many seconds are cheaper to repeat than to journal.
COSTLY = 2e-4
_LONGEST_LINE = 2**26


class Entry(NamedTuple):
    """An evaluation's number in its run, a digest of its point, and what it gave."""

    number: int
    point: str
    record: Record
    #: In an asynchronous run, the evaluator's capacity at the time.
    capacity: int = 0
    #: The point itself. The first two releases kept it only in asynchronous runs.
    coordinates: list[float] | None = None


def digest(point: Array) -> bytes:
    """16 bytes that stand for a point. Adding 0 makes -0.0 and 0.0 one."""
    return hashlib.blake2b((point + 0.0).tobytes(), digest_size=16).digest()


def entries_of(candidates: Candidates, outcomes: Outcomes) -> list[Entry]:
    rows = enumerate(zip(candidates.points, outcomes.records(), strict=True), candidates.first)
    return [Entry(n, digest(point).hex(), record, 0, point.tolist()) for n, (point, record) in rows]


def journal_beside(checkpoint: Path) -> Path:
    return checkpoint.with_name(f"{checkpoint.name}.journal")


def header(seed: int) -> dict[str, object]:
    return {"format": FORMAT, "version": VERSION, "seed": seed}


def lines(rows: Iterable[object]) -> bytes:
    """JSON lines. Each starts with its line break, so a truncated line spoils no later one."""
    return "".join(f"\n{json.dumps(plain_data(row))}" for row in rows).encode()


class Journalled(Wrapper):
    """Appends each costly evaluation to the journal as it finishes."""

    def __init__(self, inner: Evaluator, path: Path, seed: int, asynchronous: bool) -> None:
        super().__init__(inner)
        self._path, self._seed, self._asynchronous = path, seed, asynchronous
        self._capacity, self._synced = 0, -math.inf
        self._seconds, self._count = 0.0, 0
        self._failure: OSError | None = None

    def capacity(self, remaining: float) -> int:
        self._capacity = self.inner.capacity(remaining)
        return self._capacity

    def collect(self, deadline: float) -> Evaluated | None:
        if (failure := self._failure) is not None:
            self._failure = None
            raise failure
        if (evaluated := self.inner.collect(deadline)) is None:
            return None
        candidates, outcomes = evaluated
        if self._asynchronous or self._is_costly(outcomes):
            entries = entries_of(candidates, outcomes)
            if self._asynchronous:
                entries = [entry._replace(capacity=self._capacity) for entry in entries]
            try:
                self._append(entries)
            except OSError as error:  # The disk is full, but the run still takes these in.
                self._failure = error
        return evaluated

    def _is_costly(self, outcomes: Outcomes) -> bool:
        seconds = sum(outcomes.seconds or [COSTLY])
        self._seconds, self._count = self._seconds + seconds, self._count + len(outcomes)
        return max(seconds / len(outcomes), self._seconds / self._count) >= COSTLY

    def _append(self, entries: list[Entry]) -> None:
        """Write entries, so that they survive a kill. An fsync each second covers power cuts."""
        with writing_to(self._path, "the run has the values"), self._path.open("ab") as file:
            file.write(lines(entries if file.tell() else [header(self._seed), *entries]))
            if monotonic() > self._synced + 1:
                file.flush()
                os.fsync(file.fileno())
                self._synced = monotonic()


def read_journal(path: Path, seed: int) -> Iterator[Entry]:
    """The whole entries of this run's journal, if there is one."""
    if not path.is_file():
        return
    version = None
    with path.open("rb") as file:
        while line := file.readline(_LONGEST_LINE):
            row = None
            with suppress(ValueError, RecursionError):
                row = json.loads(line)
            if isinstance(row, dict) and row.get("format") == FORMAT:
                if row.get("version") not in range(1, VERSION + 1):
                    raise EssaimError(f"{path} is from a newer essaim; pip install -U essaim")
                version = row["version"] if row.get("seed") == seed else None
            elif version is not None and isinstance(row, list):
                with suppress(ValueError, TypeError, OverflowError, KeyError):
                    entry = Entry(*migrate_journal_line(version, row))
                    Outcomes.from_record(entry.record)
                    yield entry._replace(number=int(entry.number), capacity=int(entry.capacity))
