"""Tables of points, such as first guesses: a pandas table, one of its rows, or a CSV file."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..support.errors import EssaimError
from ..support.files import in_file
from ..support.outputs import unguarded
from ..support.spreadsheet import TRUTHS, checked_columns, folded, read_sheet
from .errors import ProblemError
from .values import index_of
from .variables import Boolean, Choice, Permutation, Variable

#: What stands for an empty cell. Only an inactive variable may have one.
EMPTY = object()

_SUFFIXES = (".csv", ".tsv", ".txt")
_UNAMBIGUOUS = "write it with no separator of thousands, or with one more decimal"

_Cells = dict[str, list[Any]]


def names_a_file(given: object, variables: Sequence[Variable]) -> bool:
    """Whether it is a path, or the name of a text file, and not an option of a lone `Choice`."""
    is_name = isinstance(given, str) and given.lower().endswith(_SUFFIXES)
    options = _options(variables[0]) if len(variables) == 1 else None
    return (is_name or isinstance(given, os.PathLike)) and given not in (options or ())


class PointTables:
    """Reads rows as arguments. Each variable has a column; a permutation, one for each place."""

    def __init__(
        self,
        titles: Sequence[str],
        variables: Sequence[Variable],
        labels: Sequence[str],
        named: bool,
    ) -> None:
        self._titles, self._variables, self._labels, self._named = titles, variables, labels, named

    def is_table(self, given: Any) -> bool:
        is_pandas = hasattr(given, "to_dict") and (self._named or given.ndim == 2)
        return is_pandas or names_a_file(given, self._variables)

    def rows(self, table: Any) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each row's place, for messages, and its value for each variable."""
        is_file = names_a_file(table, self._variables)
        # In pandas, one cell may hold a whole permutation.
        whole = () if is_file or not self._named else table.keys()
        labels = iter(self._labels)
        variables = dict(zip(self._titles, self._variables, strict=True))
        columns = {t: [next(labels) for _ in range(v.width)] for t, v in variables.items()}
        columns |= {title: [title] for title in columns if title in whole}
        owners = {name: variables[t] for t, names in columns.items() for name in names}
        required = [name for name, variable in owners.items() if not variable.when] or [*owners]
        try:
            read = self._from_file if is_file else self._from_pandas
            places, cells = read(table, owners, required)
        except EssaimError as error:
            raise ProblemError(str(error)) from None
        for row, place in enumerate(places):
            values = {n: _value(owners[n], column[row]) for n, column in cells.items()}
            argument = {}
            for title, names in columns.items():
                parts = [values.get(name, EMPTY) for name in names]
                empty = any(part is EMPTY for part in parts)
                argument[title] = EMPTY if empty else parts[0] if len(parts) == 1 else parts
            yield place, argument

    def _from_file(
        self, file: Any, owners: Mapping[str, Variable], required: list[str]
    ) -> tuple[list[str], _Cells]:
        path = Path(file).expanduser()
        sheet = read_sheet(path, dict.fromkeys(owners, ()), required)
        numeric = [name for name in sheet.columns if _options(owners[name]) is None]
        with in_file(path):
            numbers = sheet.numbers(numeric, _UNAMBIGUOUS)
        cells: _Cells = {
            name: [EMPTY if math.isnan(each) else each for each in numbers[name].tolist()]
            if name in numbers
            else [unguarded(cell) or EMPTY for cell in column]
            for name, column in sheet.columns.items()
        }
        return [f"{path}: line {line}" for line in sheet.lines], cells

    def _from_pandas(
        self, table: Any, owners: Mapping[str, Variable], required: list[str]
    ) -> tuple[list[str], _Cells]:
        if table.ndim == 1:
            table = table.to_frame().T
        header = list(map(str, table.columns))
        by_name = self._named or {each.strip().casefold() for each in header} == {*owners}
        if not by_name and len(header) == len(owners):
            header = list(owners)  # Variables with no names go by position.
        places = checked_columns(header, dict.fromkeys(owners, ()), required, "the table")
        columns = {name: table.iloc[:, place] for name, place in places.items()}
        # An empty row is left out, unless it could stand for the option None.
        if not any(x is None for each in owners.values() for x in _options(each) or ()):
            kept = table.notna().any(axis=1).to_numpy()
            table, columns = table[kept], {name: each[kept] for name, each in columns.items()}
        if not len(table):
            raise EssaimError("the table has no rows; fill it in, or leave it out")
        cells = {
            name: [EMPTY if na else x for x, na in zip(each.tolist(), each.isna(), strict=True)]
            for name, each in columns.items()
        }
        return [f"row {label}" for label in table.index], cells


def _options(variable: Variable) -> tuple[Any, ...] | None:
    """What a cell may name, if it is not simply a number."""
    if isinstance(variable, Choice):
        return None if variable.numeric else variable.options
    if isinstance(variable, Permutation):
        return variable.items
    return (False, True) if isinstance(variable, Boolean) else None


def _value(variable: Variable, cell: Any) -> Any:
    """The value that a cell stands for.

    A cell that fits nothing is left for the variable to refuse.
    """
    options = _options(variable) or ()
    with suppress(ProblemError):
        return options[index_of(options, None if cell is EMPTY else cell)]
    if cell is EMPTY or not isinstance(cell, str | int | float):
        return cell
    text = str(cell).strip()
    if isinstance(variable, Boolean):
        text = str(TRUTHS.get(text.casefold(), text))
    for fold in str, folded:
        names = [fold(str(getattr(each, "__name__", each))) for each in options]
        if names.count(fold(text)) == 1:
            return options[names.index(fold(text))]
    with suppress(ValueError):
        return float(text.replace(",", ".") if isinstance(variable, Boolean) else text)
    return cell if text else EMPTY
