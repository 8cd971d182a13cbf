"""Results from a file, whichever library wrote it."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.errors import EssaimError
from ..support.files import in_file
from ..support.outputs import unguarded
from ..support.spreadsheet import TRUTHS, Sheet, folded, read_sheet
from .database import is_store
from .results import COLUMNS, MOST_EVALUATIONS, Floats, Goal, Results, Run, clean_label
from .store import Store

# Each column that is read, with the other names that it goes by.
_HEADINGS = {
    "algorithm": ("algorithms", "algo", "optimizer", "optimiser", "solver", "method"),
    "problem": ("problems", "function"),
    "run": ("seed", "trial", "repeat"),
    "evaluations": ("evaluation", "evals", "nfev", "fevals"),
    "value": ("values", "fitness", "cost"),
    "best_value": (),
    "target": (),
    "maximize": ("maximise",),
    "feasible": (),
    "dimensions": ("dimension", "dim"),
    "instance": (),
}
_NAME_THE_MARK = 'name the decimal mark, with --decimal "." or --decimal ","'
# Fewer rises than this, with no fall, could be the luck of a short log of single evaluations.
_TELLING_RISES = 5

_Rows = dict[tuple[str, str, str], NDArray[np.intp]]


class _Labels(NamedTuple):
    """A column as its distinct labels, and the index of each row's label among them."""

    names: list[str]
    codes: NDArray[np.int32]

    def of(self, row: int) -> str:
        return self.names[int(self.codes[row])]


def read_results(
    path: str | os.PathLike[str], *, maximize: bool | None = None, decimal: str | None = None
) -> Results:
    """Read a study's store, or a CSV of algorithm, problem, run, evaluations and value.

    `maximize` says whether higher values are better; `decimal` is "." or ",". Both are needed
    only where the table leaves a doubt, and then an error asks for them.
    """
    if decimal not in (None, ".", ","):
        raise EssaimError(f'decimal is "{decimal}"; choose "." or ","')
    if is_store(path):
        if maximize is not None:
            raise EssaimError(f"{path}: a store knows which way its values improve; leave that out")
        return Store(path).results()
    sheet = read_sheet(Path(path), _HEADINGS, COLUMNS)
    with in_file(Path(path)):
        return _from_sheet(sheet, maximize, decimal)


def _from_sheet(sheet: Sheet, maximize: bool | None, decimal: str | None) -> Results:
    rows = _rows_of_each_run(sheet)
    numeric = [n for n in ("evaluations", "value", "best_value", "target") if n in sheet.columns]
    numbers = sheet.numbers(numeric, _NAME_THE_MARK, "evaluations", decimal)
    evaluations, values = numbers.pop("evaluations"), numbers.pop("value")
    for row in np.flatnonzero((evaluations < 0) | (evaluations > MOST_EVALUATIONS))[:1].tolist():
        raise sheet.mistake(row, "evaluations", "but a count goes from 0 to 1e15")
    if "feasible" in sheet.columns:
        values[_truths(sheet, "feasible") == 0] = np.nan
    for each in rows.values():
        each[:] = each[evaluations[each].argsort(kind="stable")]
    _check_each_is_one_run(sheet, rows, evaluations, values)

    if maximize is not None:
        numbers["maximize"] = np.full(len(values), float(maximize))
    elif "maximize" in sheet.columns:
        numbers["maximize"] = _truths(sheet, "maximize")
    else:
        _check_is_minimised(values[each] for each in rows.values())
    goals = _goals(sheet, rows, numbers)
    runs = [
        Run(algorithm, problem, run, evaluations[each], goals[problem].sign * values[each])
        for (algorithm, problem, run), each in rows.items()
    ]
    return Results(runs, goals)


def _appearance(label: str) -> str:
    """A label as it looks on screen: white space collapsed, and invisible characters removed."""
    visible = "".join(each for each in label if unicodedata.category(each) != "Cf")
    return " ".join(re.sub("[\u2010\u2011]", "-", visible).split())


def _labels(sheet: Sheet, column: str) -> _Labels:
    cells = sheet.columns[column]
    labels = {cell: clean_label(unguarded(cell)) for cell in dict.fromkeys(cells)}
    if column == "run":
        # pandas writes 1 as 1.0 once a column has had a gap.
        whole = {cell: re.sub(r"^(\d+)[.,]0+$", r"\1", label) for cell, label in labels.items()}
        labels |= {cell: label for cell, label in whole.items() if label in labels}
    # Spellings that look the same are one label. A lone spelling stays as it is.
    looks = {label: _appearance(label) for label in labels.values()}
    spellings = Counter(looks.values())
    labels = {c: looks[a] if spellings[looks[a]] > 1 else a for c, a in labels.items()}
    index = {label: code for code, label in enumerate(dict.fromkeys(labels.values()))}
    codes = cells.converted(lambda cell: index[labels[cell]], np.int32)
    if "" in index:
        row = int(np.argmax(codes == index[""]))
        raise sheet.mistake(row, column, "but every row needs one; fill it in")
    return _Labels(list(index), codes)


def _rows_of_each_run(sheet: Sheet) -> _Rows:
    """The rows of each (algorithm, problem, run), in the order of their first rows."""
    algorithm, problem, run = columns = [_labels(sheet, column) for column in COLUMNS[:3]]
    order = np.lexsort([each.codes for each in columns])
    changes = np.any([np.diff(each.codes[order]) != 0 for each in columns], axis=0)
    rows = {}
    for each in sorted(np.split(order, np.flatnonzero(changes) + 1), key=lambda each: each[0]):
        rows[algorithm.of(each[0]), problem.of(each[0]), run.of(each[0])] = each
    _check_spellings(sheet, rows, 0)
    _check_spellings(sheet, rows, 1)
    return rows


def _check_spellings(sheet: Sheet, rows: _Rows, place: int) -> None:
    """Refuse near spellings such as "PSO" and "pso", unless both have the same set of runs."""
    runs: dict[str, set[tuple[str, ...]]] = {}
    first_row: dict[str, int] = {}
    for key, each in rows.items():
        runs.setdefault(key[place], set()).add(key[:place] + key[place + 1 :])
        first_row.setdefault(key[place], each[0])
    spellings: dict[str, str] = {}
    for label in runs:
        plain = _appearance(folded(label)).rstrip(".,;:")
        plain = re.sub("[–—−]", "-", plain)
        other = spellings.setdefault(plain, label)
        if runs[other] != runs[label]:
            raise sheet.mistake(
                first_row[label],
                COLUMNS[place],
                f'but line {sheet.lines[first_row[other]]} has "{other}"; '
                "spell them alike if they are one, or further apart if they are two",
            )


def _truths(sheet: Sheet, column: str) -> Floats:
    """1 for true, 0 for false, NaN for an empty cell."""
    meanings = {"": np.nan, **TRUTHS}
    truths = sheet.columns[column].converted(lambda cell: meanings.get(cell.casefold(), np.inf))
    if np.isinf(truths).any():
        raise sheet.mistake(
            int(np.isinf(truths).argmax()), column, "which is neither true nor false"
        )
    return truths


def _check_each_is_one_run(sheet: Sheet, rows: _Rows, evaluations: Floats, values: Floats) -> None:
    order = np.concatenate(list(rows.values()))
    same_run = np.ones(len(order) - 1, dtype=bool)
    same_run[np.cumsum([len(each) for each in rows.values()])[:-1] - 1] = False

    def changes(column: NDArray[Any]) -> NDArray[np.bool_]:
        ordered = column[order]
        return np.asarray(ordered[1:] != ordered[:-1])

    def first_clash(clashes: NDArray[np.bool_]) -> list[tuple[int, int]]:
        return [(order[i], order[i + 1]) for i in np.flatnonzero(clashes & same_run)[:1]]

    for column in filter(sheet.columns.__contains__, ("dimensions", "instance")):
        cells = sheet.columns[column]
        for before, row in first_clash(changes(cells.converted(hash, np.int64))):
            raise sheet.mistake(
                row,
                column,
                f'but the same run has "{cells[before]}" on line {sheet.lines[before]}; '
                f"make the {column} part of the problem's name",
            )
    found = np.nan_to_num(values, nan=np.inf)
    for before, row in first_clash(changes(found) & ~changes(evaluations)):
        raise sheet.mistake(
            row,
            "value",
            f"but line {sheet.lines[before]} gives another for the same run and evaluations; "
            "give each run its own number, and each count of evaluations one row",
        )


def _check_is_minimised(traces: Iterable[Floats]) -> None:
    finite = [trace[np.isfinite(trace)] for trace in traces]
    rises = sum(np.count_nonzero(trace[1:] > trace[:-1]) for trace in finite)
    if rises >= _TELLING_RISES and not any(np.any(trace[1:] < trace[:-1]) for trace in finite):
        raise EssaimError(
            "the values only ever rise, as if higher were better; "
            "say which with --maximize or --minimize (in Python, maximize=True or False)"
        )


def _goals(sheet: Sheet, rows: _Rows, columns: dict[str, Floats]) -> dict[str, Goal]:
    rows_of_problem: dict[str, list[NDArray[np.intp]]] = {}
    for (_, problem, _), each in rows.items():
        rows_of_problem.setdefault(problem, []).append(each)

    def constant(name: str, problem: str) -> float | None:
        if name not in columns:
            return None
        each = np.concatenate(rows_of_problem[problem])
        given = each[~np.isnan(columns[name][each])]
        for row in given[columns[name][given] != columns[name][given[:1]]][:1].tolist():
            raise sheet.mistake(
                row,
                name,
                f'but line {sheet.lines[given[0]]} gives "{problem}" another; this column holds '
                "one fact for each problem, so rename it if it means something else",
            )
        return float(columns[name][given[0]]) if len(given) else None

    return {
        each: Goal(
            constant("best_value", each), constant("target", each), bool(constant("maximize", each))
        )
        for each in rows_of_problem
    }
