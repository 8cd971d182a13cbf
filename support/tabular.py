"""What has columns can go to pandas and to a CSV file."""

import os
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from .codes import Codes, by_name
from .errors import EssaimError
from .outputs import write_csv
from .text_table import Printable


def data_frame(data: Any, columns: Any = None) -> Any:
    try:
        import pandas
    except ImportError:
        raise EssaimError('to_pandas needs pandas: pip install "essaim[pandas]"') from None

    def typed(values: Any) -> Any:
        if isinstance(values, Codes):
            return pandas.Categorical(by_name(values), values.names)
        if np.ma.isMaskedArray(values) and values.dtype.kind == "i":
            return pandas.arrays.IntegerArray(values.data, np.ma.getmaskarray(values), copy=True)
        return values

    if isinstance(data, Mapping):
        data = {name: typed(values) for name, values in data.items()}
    return pandas.DataFrame(data, columns=columns)


def flattened(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """A column for each number of a vector: "position[0]", "position[1]"."""
    columns = {}
    for name, values in arrays.items():
        for index in np.ndindex(values.shape[1:]):
            columns[name + "".join(f"[{k}]" for k in index)] = values[:, *index]
    return columns


def as_whole(values: Any) -> Any:
    """Floats that are whole, as integers. If some are NaN, the array is masked there."""
    gaps = np.isnan(values)
    whole = np.where(gaps, 0, values).astype(np.int64)
    return np.ma.MaskedArray(whole, gaps) if gaps.any() else whole


class Tabular(Printable):
    """The keywords of `to_pandas` and `to_csv` are those of the subclass's `columns`."""

    columns: Callable[..., Mapping[str, Any]]

    def table(self, **which: Any) -> Mapping[str, Any]:
        """The columns as they are exported, which may hold `Codes` and masked integers."""
        return self.columns(**which)

    def to_pandas(self, **which: Any) -> Any:
        return data_frame(self.table(**which))

    def to_csv(self, path: str | os.PathLike[str], **which: Any) -> None:
        """A cell is empty where there is no value."""
        columns = self.table(**which)
        write_csv(path, chain([columns], zip(*map(cells_of, columns.values()), strict=True)))


def cells_of(values: Any) -> list[Any]:
    """A column's values for a CSV file, with None where there is none."""
    cells = values.tolist() if np.ma.isMaskedArray(values) else np.asarray(by_name(values), object)
    return [cell if cell == cell else None for cell in cells]
