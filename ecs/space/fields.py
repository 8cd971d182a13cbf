"""A running world's fields, as systems written in Python see them."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from ...support.arenas import RATES, as_points, checked_rate
from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ..component import Array, read_only
from ..store import WorldStore
from .chart import Chart, chart_of
from .field_grid import (
    FieldCells,
    FieldGrid,
    FieldNames,
    FieldRates,
    FieldValues,
    cell_at,
    slope_at,
)
from .named import names_in, row_named
from .steps import up_to_date


@Compiled
def _find_cells(field: FieldGrid, points: Array, cells: Array) -> None:
    for i in range(len(points)):
        cells[i] = cell_at(field, points, i)


@Compiled
def _find_slopes(field: FieldGrid, cells: Array, slopes: Array) -> None:
    for i in range(len(cells)):
        for axis in range(slopes.shape[1]):
            slopes[i, axis] = slope_at(field, cells[i], axis)


@Compiled
def _share_out(values: Array, cells: Array, amounts: Array) -> None:
    """Take `amounts` from their cells, pro rata if one runs out. Each becomes what was taken."""
    demand = np.empty(len(values))
    for cell in cells:
        demand[cell] = 0.0
    for i, cell in enumerate(cells):
        amounts[i] = max(amounts[i], 0.0)
        demand[cell] += amounts[i]
    for i, cell in enumerate(cells):
        if demand[cell] > max(values[cell], 0.0):
            amounts[i] = amounts[i] / demand[cell] * max(values[cell], 0.0)
    for cell in cells:
        values[cell] -= min(max(values[cell], 0.0), demand[cell])
        demand[cell] = 0.0


class _Rate:
    """One of a live field's rates, which is checked when it is set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name, self._place = name, RATES.index(name)

    def __get__(self, field: "LiveField", owner: type) -> float:
        return float(field._rates[self._place])

    def __set__(self, field: "LiveField", value: float) -> None:
        field._rates[self._place] = checked_rate(self._name, value, field.values.ndim)


class LiveField:
    """A field of a running world. Its values and its rates can be read and set."""

    diffusion, decay, regrowth, capacity = _Rate(), _Rate(), _Rate(), _Rate()

    def __init__(self, world: WorldStore, row: int, writable: bool) -> None:
        self.name, self._world, self._row = str(world[FieldNames][row]), world, row
        ends = [0, *accumulate(math.prod(cells) + 1 for cells in world[FieldCells].tolist())]
        self._own = slice(ends[row], ends[row + 1])
        self._chart: Chart | None = None
        self._find_cells: Callable[..., None] | None = None
        stored, rates = world[FieldValues][self._own], world[FieldRates][row]
        self._stored: Array = stored if writable else read_only(stored)
        self._rates: Array = rates if writable else read_only(rates)
        self._values = self._stored[:-1].reshape(world[FieldCells][row, : len(world["lower"])])

    def _follow(self, chart: Chart) -> None:
        """Rebuild the kernels' view of the field if the chart has been replaced."""
        if chart is not self._chart:
            box, cells = chart.box, read_only(self._world[FieldCells][self._row])
            values = self._stored if box.walls else self._stored[:-1]
            fixed = chart.flags[self._own], cells, box.lower, box.width, box.period, box.walls
            self._chart, self._grid = chart, FieldGrid(values, *fixed)
            self._seen = self._grid._replace(values=read_only(values))

    @property
    def grid(self) -> FieldGrid:
        """The field as a kernel gets it."""
        self._follow(chart_of(self._world))
        return self._grid

    @property
    def values(self) -> Array:
        """The amount in each cell, indexed by x, then y."""
        return self._values

    @values.setter
    def values(self, values: Any) -> None:
        self.values[...] = values

    @property
    def centres(self) -> Array:
        """The centre of each cell, with the coordinates along the last axis."""
        along = np.moveaxis(np.indices(self.values.shape), 0, -1) + 0.5
        return np.asarray(self.grid.lower + along * self.grid.width / self.values.shape)

    def _cells(self, points: Any) -> Array:
        self._follow(up_to_date(self._world))
        given = as_points(points, self._values.ndim)
        rows = read_only(np.ascontiguousarray(given).reshape(-1, given.shape[-1]))
        arguments = self._seen, rows, (cells := np.empty(len(rows), np.int64))
        self._find_cells = self._find_cells or _find_cells.entry_point(*arguments)
        self._find_cells(*arguments)
        return cells.reshape(given.shape[:-1])

    def at(self, points: Any) -> Array:
        """The amount in the cell of each point."""
        return np.asarray(self._stored[self._cells(points)])

    def gradient(self, points: Any) -> Array:
        """How the amount rises along each axis at each point, for each unit of length."""
        cells = self._cells(points)
        slopes = np.empty((cells.size, self._values.ndim))
        _find_slopes.call(self._seen, cells.ravel(), slopes)
        return slopes.reshape(*cells.shape, slopes.shape[1])

    def _amounts(self, points: Any, amounts: Any) -> tuple[Array, Array]:
        cells, given = self._cells(points), np.asarray(amounts, np.float64)
        if not self._stored.flags.writeable:
            raise EssaimError(f'a measure only looks: change "{self.name}" in a system')
        is_finite = np.count_nonzero(np.isfinite(given)) == given.size
        if given.shape not in ((), cells.shape) or not is_finite:
            raise EssaimError(
                f'"{self.name}" takes one finite amount, or one for each of the {cells.size} points'
            )
        each = np.empty(cells.shape)
        each[...] = given
        return cells, each

    def add(self, points: Any, amounts: Any = 1.0) -> None:
        """Deposit in the cell of each point. What is above the capacity is lost with the tick."""
        np.add.at(self._stored, *self._amounts(points, amounts))

    def take(self, points: Any, amounts: Any = 1.0) -> Array:
        """Remove up to `amounts`, and return what each got. Those in one cell share pro rata."""
        cells, wanted = self._amounts(points, amounts)
        _share_out.call(self._stored, cells.reshape(-1), wanted.reshape(-1))
        return wanted

    def __repr__(self) -> str:
        cells, values = " x ".join(map(str, self.values.shape)), self.values
        return f"<Field {self.name}: {cells} cells, total {values.sum():g}, most {values.max():g}>"


class Fields(Mapping[str, LiveField]):
    """A world's fields by name."""

    def __init__(self, world: WorldStore, writable: bool = True) -> None:
        self._world, self._writable = world, writable
        self._names = names_in(world, FieldNames)
        self._live: dict[str, LiveField] = {}

    def __getitem__(self, name: str) -> LiveField:
        if name not in self._live:
            row = row_named("field", name, self._names)
            self._live[name] = LiveField(self._world, row, self._writable)
        return self._live[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))
