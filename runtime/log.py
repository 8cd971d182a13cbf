"""The CSV file with a row for each evaluation."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..ecs import Array, World
from ..problems.outcomes import Outcomes
from ..problems.space import Space
from ..support.display import plain_data
from ..support.outputs import always, guarded, output, unguarded
from .ledger import Batch
from .records import LEADING, Chunk, Columns
from .stream import Mark, Stream, digest_of

#: A longer cell is cut, since a spreadsheet could not hold it.
LONGEST_CELL = 32_000
#: Once constraints and extras have this many columns, later names share one, as JSON.
MOST_COLUMNS, OVERFLOW = 100, "other extras"
_BLOCK = 2**16


class EvaluationLog(Stream[Chunk]):
    """The log of evaluations. A constraint or an extra gets its column when it first appears."""

    setting, opening = "log", ",".join(LEADING[:4]).encode()

    def __init__(self, path: Path, mark: Mark | None, world: World, space: Space) -> None:
        super().__init__(path, mark)
        self._world, self._columns = world, Columns(space)
        self._others: dict[str, None] = {}
        #: How many columns the file has.
        self._width = len(self._columns.fixed)

    def __call__(self, batch: Batch, points: Array, outcomes: Outcomes) -> None:
        self._add(Chunk.of(self._world, batch, points, outcomes))

    def _header(self) -> bytes:
        return _csv([map(_cell, [*self._columns.fixed, *self._others])])

    def _size_at_mark(self, file: IO[bytes]) -> int | None:
        rows, fixed = _rows(file), self._columns.fixed
        with suppress(csv.Error, ValueError, IndexError):
            titles = [*map(unguarded, next(rows, []))]
            # The first release wrote no seconds and no error.
            for row in rows if titles[: len(fixed)] in (fixed, fixed[:-2]) else ():
                if int(row[0]) == self.mark.end and len(row) == len(titles):
                    if self.mark.digest not in (None, self._digest(row)):
                        break
                    self._others, self._width = dict.fromkeys(titles[len(fixed) :]), len(titles)
                    return file.tell()
        return None

    def _digest(self, row: Sequence[object]) -> str:
        """The digest of a row's fixed columns, which later widening leaves unchanged."""
        return digest_of(_csv([row[: len(self._columns.fixed)]]))

    def _encode(self, items: Sequence[Chunk]) -> tuple[bytes, Mark]:
        rows = [row for chunk in items for row in self._columns.rows(chunk)]
        titles = dict(self._others)
        for _, others in rows:
            if new := [title for title in others if title not in titles]:
                if len(titles) >= MOST_COLUMNS:
                    others[OVERFLOW], new = {title: others[title] for title in new}, [OVERFLOW]
                titles |= dict.fromkeys(new)
        if len(self._columns.fixed) + len(titles) > self._width:
            self._widen(titles)
        cells = [[*map(_cell, [*fixed, *map(others.get, titles)])] for fixed, others in rows]
        return _csv(cells), Mark(self.mark.token, rows[-1][0][0], self._digest(cells[-1]))

    def _widen(self, others: dict[str, None]) -> None:
        """Rewrite the file with more columns, which are empty in the rows so far."""
        titles = [*self._columns.fixed, *others]
        ending, is_quoted = b"," * (len(titles) - self._width) + b"\r\n", False
        with output(self.path, replaces=always) as new, self.path.open("rb") as old:
            next(_rows(old))
            new.write(_csv([map(_cell, titles)]))
            # Parsing the rows would take a hundred times as long as copying them.
            while block := old.read(_BLOCK) + old.readline():
                parts = block.split(b'"')
                for place in range(is_quoted, len(parts), 2):
                    parts[place] = parts[place].replace(b"\r", b"").replace(b"\n", ending)
                is_quoted ^= len(parts) % 2 == 0
                new.write(b'"'.join(parts))
        self._others, self._width = others, len(titles)
        self._note_file()


def _rows(file: IO[bytes]) -> Iterator[list[str]]:
    """The rows of a CSV file. After each, `file.tell()` is the start of the next."""
    return csv.reader(line.decode(errors="replace") for line in file)


def _cell(value: Any) -> object:
    """A number, or text that no spreadsheet takes for a formula."""
    if value is None or isinstance(value, int | float | np.number):
        return value
    if isinstance(value, np.ndarray | list | dict):
        value = json.dumps(plain_data(value))
    return guarded(str(getattr(value, "__name__", value))[:LONGEST_CELL])


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="replace")
