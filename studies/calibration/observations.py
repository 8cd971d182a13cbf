"""Observed measures as users have them, and the records of a run that they stand beside."""

import os
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...runtime.measures.measure import Measure, measure
from ...runtime.measures.records import MeasureRecords
from ...support.errors import EssaimError
from ...support.files import in_file
from ...support.spreadsheet import first_rows, folded, read_sheet, table_text
from ..results import Counts, Floats

TICK = "tick"
_EXAMPLE = '{"size": [50, 61, 70]}'


class Observed(NamedTuple):
    """What was given under one name."""

    name: str
    #: In rising order; None for a single number, which is of the last tick.
    ticks: Counts | None
    #: A row for each tick, with NaN in the gaps.
    values: Floats


class ObservedSeries(NamedTuple):
    """One number over time, at the ticks where it was observed."""

    name: str
    ticks: Counts
    values: Floats

    @property
    def measure(self) -> str:
        """Its name without the column, if it is one number of a vector."""
        return self.name.partition("[")[0]


def read_observed(given: Any, max_ticks: int | None) -> tuple[list[Observed], list[Measure]]:
    """The observations, and the measures that came as their keys."""
    if isinstance(given, str | os.PathLike):
        given = _from_file(Path(given))
    elif isinstance(given, MeasureRecords):
        given = given.columns()
    if not hasattr(given, "items") or hasattr(given, "dtype"):
        raise EssaimError(
            f"observed must be a dict by measure such as {_EXAMPLE}, a data frame or a CSV file, "
            f"not {reprlib.repr(given)}"
        )
    columns = dict(given.items())
    if len(columns) < len(list(given.keys())):
        raise EssaimError("observed has two columns of one name; keep one")
    ticks, observed, own = columns.pop(TICK, None), [], []
    for key, data in columns.items():
        if not isinstance(key, str):
            own.append(taken := measure(key))
            key = ".".join(filter(None, (taken.of, taken.title)))
        try:
            observed.append(Observed(key, *_over_time(data, ticks, max_ticks)))
        except EssaimError as error:
            raise EssaimError(f'observed "{key}": {error}') from None
    if not observed:
        raise EssaimError(f"observed holds no measure; write it as {_EXAMPLE}")
    return observed, own


def _from_file(path: Path) -> dict[str, Floats]:
    """Every column is read, so that one with a misspelt name is refused and not left out."""
    rows = [cells for split in first_rows(table_text(path), 100_000).values() for _, cells in split]
    header = next((cells for cells in rows if len(cells) > 1 and TICK in map(folded, cells)), None)
    if header is None:
        raise EssaimError(f'{path} needs a header row, with "{TICK}" and the name of each measure')
    names = [TICK, *dict.fromkeys(cell for cell in header if cell and folded(cell) != TICK)]
    sheet = read_sheet(path, dict.fromkeys(names, ()), names)
    with in_file(path):
        return sheet.numbers(names, "save the file with no thousands separators", whole=TICK)


def _over_time(data: Any, ticks: Any, max_ticks: int | None) -> tuple[Counts | None, Floats]:
    if isinstance(data, Mapping):
        ticks, data = list(data), list(data.values())
    elif ticks is None and hasattr(data, "iloc") and list(data.index) != list(range(len(data))):
        ticks = data.index
    values = _numbers("its values", data)
    if np.isinf(values).any() or np.isnan(values).all():
        raise EssaimError("its values must be finite, and not all missing")
    if values.ndim == 0:
        return None, values.reshape(1, 1)
    if values.ndim > 2:
        raise EssaimError(f"give a number or a row for each tick, not shape {values.shape}")
    if ticks is None and max_ticks not in (None, len(values)):
        raise EssaimError(
            f"it has {len(values):,} values for {max_ticks:,} ticks; say when each was taken, as "
            "{tick: value}"
        )
    at = np.arange(1.0, len(values) + 1) if ticks is None else _numbers("its ticks", ticks)
    if at.shape != values.shape[:1]:
        raise EssaimError(f"it has {len(values):,} values for {at.size:,} ticks")
    last = 2**53 if max_ticks is None else max_ticks
    if len(bad := at[~((at >= 0) & (at <= last) & (at == at.round()))]):
        span = "0" if max_ticks is None else f"0 to max_ticks, {last:,}"
        raise EssaimError(f"ticks are whole numbers from {span}, and one is {bad[0]:g}")
    distinct, order, counts = np.unique(at, return_index=True, return_counts=True)
    if len(distinct) < len(at):
        raise EssaimError(
            f"tick {distinct[counts > 1][0]:g} is given twice; for repeated experiments, "
            "give the mean at each tick, and their number as repeats"
        )
    return distinct.astype(np.int64), values[order].reshape(len(values), -1)


def _numbers(what: str, given: Any) -> Floats:
    try:
        if hasattr(given, "to_numpy"):
            if given.to_numpy().dtype.kind in "mM":
                raise TypeError
            return np.asarray(given.to_numpy(dtype=float, na_value=np.nan))
        return np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise EssaimError(f"{what} must be numbers, not {reprlib.repr(given)}") from None


def measures_for(observed: Sequence[Observed], own: Sequence[Measure]) -> list[Measure]:
    """The user's `own` measures that were observed, and essaim's for the other names."""
    chosen: dict[object, Measure] = {}
    for name in dict.fromkeys(each.name.partition("[")[0] for each in observed):
        species, _, title = name.rpartition(".")
        fitting = (m for m in own if m.title == title and (not species or m.of in (None, species)))
        taken = next(fitting, None) or measure(name)
        chosen[taken.title, taken.of] = taken
    return list(chosen.values())


def series_of(observed: Observed, records: MeasureRecords, last: int) -> Iterator[ObservedSeries]:
    """A series for each of its columns. `records` are those of any short run."""
    name, ticks, values = observed
    stem, ticks = name.partition("[")[0], np.array([last]) if ticks is None else ticks
    if records[name].dtype.names:
        raise EssaimError(f'"{name}" has a value for each agent; observe "mean_{name}" instead')
    record = stem if stem in list(records) else stem.partition(".")[2]
    every = [each for each in records.columns() if each.partition("[")[0] == record]
    wanted = every if name == stem else [record + name.removeprefix(stem)]
    if values.shape[1] != len(wanted):
        raise EssaimError(
            f'observed "{name}" has {values.shape[1]} numbers in a tick, and the measure has '
            f"{len(wanted)}: {', '.join(wanted)}"
        )
    for column, own in zip(wanted, values.T, strict=True):
        if (known := ~np.isnan(own)).any():
            yield ObservedSeries(column, ticks[known], own[known])
