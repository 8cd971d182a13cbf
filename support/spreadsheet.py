"""Text tables as people and spreadsheets save them: any usual encoding, separator and numbers."""

import csv
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import EssaimError
from .files import DATA_LIMIT, in_file, read_text

#: Each column to read, with the other names that it goes by.
Headings: TypeAlias = Mapping[str, Sequence[str]]
#: The line on which a row starts, and its cells.
Row: TypeAlias = tuple[int, list[str]]

TRUTHS = dict.fromkeys(("true", "yes", "y", "1", "vrai", "wahr"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "faux", "falsch"), False
)

_BLOCK_ROWS = 512
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|.+")
_SEPARATORS = ",;\t| "
_MOST_TITLE_ROWS = 100
_NO_VALUE = re.compile(r"|-|[+-]?(nan|inf|infinity|∞)|#?n/?a|null|none|#num!|#div/0!", re.I)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group} '’_]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[+-]?\d+)?",
        re.I | re.A,
    )
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ")
_TO_PYTHON = {".": str.maketrans("", "", ", '’_"), ",": str.maketrans(",", ".", ". '’_")}


class Column:
    """Cells of text. Each block of them is one string, since a string costs 50 bytes more."""

    def __init__(self) -> None:
        self._blocks: list[str] = []

    def add_block(self, cells: Iterable[str]) -> None:
        self._blocks.append("\0".join(cells))

    def __getitem__(self, row: int) -> str:
        return self._blocks[row // _BLOCK_ROWS].split("\0")[row % _BLOCK_ROWS]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self._blocks)

    def holds(self, character: str) -> bool:
        return any(character in block for block in self._blocks)

    def converted(self, convert: Callable[[str], float], dtype: type = float) -> NDArray[Any]:
        def blocks() -> Iterator[Iterator[float]]:
            for block in self._blocks:
                cells = block.split("\0")
                yield map({cell: convert(cell) for cell in set(cells)}.__getitem__, cells)

        return np.fromiter(chain.from_iterable(blocks()), dtype)


@dataclass(frozen=True)
class Sheet:
    """The cells under each known heading, and the line on which each row starts."""

    columns: dict[str, Column]
    lines: "array[int]"
    separator: str

    def mistake(self, row: int, column: str, reason: str) -> EssaimError:
        cell = self.columns[column][row]
        if row == 0 and (units := self._units()):
            return _row_of_units(self.lines[0], units)
        return EssaimError(f'line {self.lines[row]}: {column} is "{cell[:60]}", {reason}')

    def _units(self) -> str:
        """Text of the first row that stands above a number, if that row holds no number."""
        if len(self.lines) < 2 or any(_is_finite(each[0]) for each in self.columns.values()):
            return ""
        above_numbers = (each[0] for each in self.columns.values() if _is_finite(each[1]))
        return next((cell for cell in above_numbers if not is_number(cell)), "")

    def numbers(
        self, names: Sequence[str], remedy: str, whole: str = "", decimal: str | None = None
    ) -> dict[str, NDArray[np.float64]]:
        """Columns of numbers, NaN where there is none. The column `whole` has no fractions.

        The decimal mark is the one under which every cell makes sense. If both do, and they
        disagree, the error ends with `remedy`.
        """
        readings, faults = [], []
        for mark in decimal or ".,":
            columns = {n: self.columns[n].converted(partial(_number, mark=mark)) for n in names}
            bad = {name: np.isinf(column) for name, column in columns.items()}
            if whole:
                bad[whole] |= columns[whole] != np.floor(columns[whole])
            faults.append(bad)
            if not any(each.any() for each in bad.values()):
                readings.append(columns)
                if mark == "." and self._is_plain(names):
                    break
        if not readings:
            fewest = min(faults, key=lambda bad: sum(each.sum() for each in bad.values()))
            row, name = min((int(bad.argmax()), n) for n, bad in fewest.items() if bad.any())
            kind = "a whole number" if name == whole else "a number"
            if not all(bad[name][row] for bad in faults):
                kind += " written like the others; use one decimal mark throughout"
            raise self.mistake(row, name, f"which is not {kind}")
        for name in names:
            dot, comma = readings[0][name], readings[-1][name]
            for row in np.flatnonzero((dot != comma) & ~np.isnan(dot))[:1].tolist():
                reason = f"which may be {dot[row]:g} or {comma[row]:g}; {remedy}"
                raise self.mistake(row, name, reason)
        return readings[0]

    def _is_plain(self, names: Sequence[str]) -> bool:
        """Whether 1.234 can be taken as a program would write it."""
        return self.separator != ";" and not any(self.columns[n].holds(",") for n in names)


def _number(cell: str, mark: str) -> float:
    """NaN for a cell that says "no value", and infinity for one that cannot be read."""
    cell = cell.translate(_TYPOGRAPHY).removeprefix("'")
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    return math.nan if _NO_VALUE.fullmatch(cell) else math.inf


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark, or says "no value"."""
    return any(_number(cell, mark) != math.inf for mark in ".,")


def _row_of_units(line: int, cell: str) -> EssaimError:
    return EssaimError(
        f'line {line} has "{cell[:60]}" and no number, like a row of units under the header; '
        "delete that row"
    )


def _is_finite(cell: str) -> bool:
    return any(math.isfinite(_number(cell, mark)) for mark in ".,")


def _rows(text: str, separator: str, strict: bool) -> Iterator[Row]:
    lines = (found[0] for found in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise EssaimError(f"line {line}: a quotation mark is never closed") from None


def folded(text: str) -> str:
    """The same text for any letter case, and for any way of encoding an accent or a space."""
    return unicodedata.normalize("NFKC", text).casefold()


def _heading(cell: str) -> str:
    return re.sub(r"[\W_]+", "", folded(cell))


def _find_columns(header: Sequence[str], headings: Headings) -> dict[str, list[int]]:
    """Where each column stands: under its own name, or else under its other names.

    Letter case, spaces and punctuation count only where they alone tell two names apart.
    """
    loosely: dict[str, list[int]] = {}
    for place, cell in enumerate(header):
        loosely.setdefault(_heading(cell), []).append(place)
    alike = Counter(map(_heading, headings))
    places = {}
    for name, other_names in headings.items():
        found = loosely.get(plain := _heading(name), [])
        if alike[plain] > 1 or not plain:
            found = [place for place in found if header[place].strip() == name]
        if found := found or sorted(i for other in other_names for i in loosely.get(other, [])):
            places[name] = found
    return places


def checked_columns(
    header: Sequence[str], headings: Headings, required: Sequence[str], where: str
) -> dict[str, int]:
    """The place of each column, once none that is required is missing and none is there twice."""
    places = _find_columns(header, headings)
    if missing := [name for name in required if name not in places]:
        raise EssaimError(
            f"no column {' or '.join(missing[:6])}: {where} has {', '.join(header)[:200]}; "
            f"a header row must name the columns {', '.join(required)[:200]}"
        )
    for name, place in places.items():
        if len(place) > 1:
            twins = " and ".join(f'"{header[i]}"' for i in place)
            raise EssaimError(f"{where}: {twins} could each be the {name}; rename all but one")
    return {name: place[0] for name, place in places.items()}


def table_text(path: Path) -> str:
    # Joined files have a byte-order mark each; DOS programs end theirs with Ctrl-Z.
    return read_text(path, DATA_LIMIT).replace("\ufeff", "").removesuffix("\x1a")


def first_rows(text: str, characters: int) -> dict[str, list[Row]]:
    """The rows among which a header may be, as each separator would split them.

    csv.Sniffer cannot choose the separator: title rows mislead it.
    """
    start = text[:characters]
    return {each: list(islice(_rows(start, each, False), _MOST_TITLE_ROWS)) for each in _SEPARATORS}


def _find_header(text: str, required: Headings) -> tuple[str, int, list[str]]:
    """The separator, line and cells of the first row that names the most required columns."""
    split = first_rows(text, 100_000 + 20 * len(required))
    candidates = [(separator, *row) for separator, rows in split.items() for row in rows]
    if not candidates:
        raise EssaimError(f"the file is empty; it needs the columns {', '.join(required)[:200]}")
    separator, line, header = max(candidates, key=lambda row: len(_find_columns(row[2], required)))
    # In a table of one column, a comma can only be part of a cell.
    return separator if len(header) > 1 else "\t", line, header


def read_sheet(path: Path, headings: Headings, required: Sequence[str]) -> Sheet:
    """Read the columns that `headings` names, below any title rows. Errors name the path."""
    text = table_text(path)
    with in_file(path):
        separator, line, header = _find_header(text, {name: headings[name] for name in required})
        places = checked_columns(header, headings, required, f"line {line}")
        sheet = sheet_below(text, separator, (line, header), places, required)
        if {column[0] for column in sheet.columns.values()} - {""} == {"-"}:  # "No unit".
            raise _row_of_units(sheet.lines[0], "-")
        return sheet


def sheet_below(
    text: str, separator: str, header: Row, places: Mapping[str, int], required: Iterable[str]
) -> Sheet:
    """The cells at each of `places`, in the rows that follow the header."""
    sheet = Sheet({name: Column() for name in places}, array("I"), separator)
    rows = _body(text, separator, *header, [places[name] for name in required])
    while block := list(islice(rows, _BLOCK_ROWS)):
        sheet.lines.extend(number for number, _ in block)
        for name, place in places.items():
            cells = (row[place] if place < len(row) else "" for _, row in block)
            sheet.columns[name].add_block(cells)
    if not sheet.lines:
        raise EssaimError(f"there are no rows under the header on line {header[0]}")
    return sheet


def lines_of_empty_cells(text: str, separator: str) -> list[int]:
    """The lines that hold separators and no value, which a sheet leaves out."""
    lines = enumerate((found[0] for found in _LINE.finditer(text)), 1)
    return [n for n, line in lines if separator in line and not line.strip(f'{separator}" \r\n')]


def _body(
    text: str, separator: str, header_line: int, header: list[str], needed: list[int]
) -> Iterator[Row]:
    """The rows of data, without comments and repeated headers. Each has the `needed` places."""
    width = 1 + max(i for i, cell in enumerate(header) if cell)
    shortest, longest_comment = 1 + max(needed), max(len(needed) - 2, min(width - 1, 1))
    for line, cells in _rows(text, separator, True):
        if line <= header_line or cells == header:
            continue
        is_marked = cells[0].startswith("#") and not is_number(cells[0])  # Such as #N/A.
        if is_marked and sum(map(bool, cells)) <= longest_comment:
            continue
        if len(cells) < shortest:
            raise EssaimError(
                f"line {line} has {len(cells)} of the {width} cells that the header names; "
                "complete or remove it, and check its quotation marks"
            )
        if any(cells[width:]):
            raise EssaimError(
                f"line {line} has more cells than the header's {width}; "
                f'put quotation marks round any label or number that holds "{separator}"'
            )
        yield line, cells
