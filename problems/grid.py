"""An arena of cells."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..support.display import counted
from ..support.errors import EssaimError, known_name
from ..support.memory import check_memory
from ..support.numbers import whole_number
from ..support.shapes import Block, Shape
from .arena import Arena, Field

NEIGHBOURHOODS = ("moore", "von-neumann")
#: Cells are numbered in 32 bits.
_MOST_CELLS = 2**31 - 3
_BYTES_A_CELL = 16


class Grid(Arena):
    """An arena in which each agent stands in a cell, in 2 or 3 dimensions.

    >>> Grid((50, 30), capacity=1, periodic=True, obstacles=[(3, 4), (3, 5)])
    <Grid 50 x 30, periodic; 1 obstacle; 1 agent a cell; moore>

    Positions are whole numbers from 0. A cell holds `capacity` agents of all species together, or
    any number. Its neighbours touch it at a side or a corner ("moore"), or at a side alone
    ("von-neumann"). `obstacles` are shapes and cells, or a mask of the grid's shape.
    """

    def __init__(
        self,
        cells: Sequence[int],
        *,
        capacity: int | None = None,
        neighbourhood: str = "moore",
        periodic: bool | Sequence[bool] = False,
        obstacles: Any = (),
        places: Mapping[str, Shape] | None = None,
        fields: Mapping[str, Field] | None = None,
        see_through: bool = False,
        name: str | None = None,
    ) -> None:
        #: How many cells there are along each axis.
        self.cells = _checked_cells(cells)
        self.capacity = None if capacity is None else whole_number("capacity", capacity)
        self.neighbourhood = known_name("neighbourhood", neighbourhood, NEIGHBOURHOODS)
        super().__init__(
            [(-0.5, side - 0.5) for side in self.cells],
            periodic=periodic,
            obstacles=_as_shapes(obstacles, self.cells),
            places=places,
            fields=fields,
            see_through=see_through,
            name=name,
        )

    def describe(self) -> dict[str, Any]:
        own = {"capacity": self.capacity, "neighbourhood": self.neighbourhood}
        return super().describe() | {"grid": {"cells": list(self.cells), **own}}

    @classmethod
    def from_description(cls, bounds: Any, described: Mapping[str, Any]) -> Self:
        arena = Arena.from_description(bounds, described)
        shared = ("periodic", "obstacles", "places", "fields", "see_through", "name")
        return cls(**described["grid"], **{name: getattr(arena, name) for name in shared})

    def __repr__(self) -> str:
        room = f"; {counted(self.capacity, 'agent')} a cell" if self.capacity else ""
        facts = super().__repr__().removeprefix("<Arena").removesuffix(">")
        return f"<Grid{facts}{room}; {self.neighbourhood}>"


def _checked_cells(cells: Any) -> tuple[int, ...]:
    sides = np.asarray(cells, object)
    if sides.shape not in ((2,), (3,)):
        raise EssaimError(
            f"a Grid takes its number of cells along 2 or 3 axes, such as (50, 50), not {cells!r}"
        )
    shape = tuple(whole_number("each side of a Grid", side) for side in sides)
    size = math.prod(shape)
    if size > _MOST_CELLS:
        raise EssaimError(f"a Grid has at most {_MOST_CELLS:,} cells, not {size:,}")
    check_memory(f"{size:,} cells", _BYTES_A_CELL * size, "use fewer cells")
    return shape


def _as_shapes(obstacles: Any, shape: tuple[int, ...]) -> list[Shape]:
    listed = list(obstacles) if isinstance(obstacles, Iterable) else [obstacles]
    shapes = [each for each in listed if isinstance(each, Shape)]
    others = [each for each in listed if not isinstance(each, Shape)]
    return shapes + (_blocks(_as_mask(others, shape)) if others else [])


def _as_mask(given: list[Any], shape: tuple[int, ...]) -> Any:
    try:
        table = np.array(given)
    except ValueError:
        table = np.empty(0)
    lists_cells = table.shape[1:] == (len(shape),) and table.dtype.kind in "iu"
    if table.shape == shape and not lists_cells and np.isin(table, (0, 1)).all():
        return table.astype(np.bool_)
    if not lists_cells:
        raise EssaimError(
            "a Grid's obstacles are shapes, cells such as (3, 4), or a mask of true and false of "
            f"shape {shape}; not {reprlib.repr(given)}"
        )
    if (outside := ((table < 0) | (table >= shape)).any(axis=1)).any():
        raise EssaimError(
            f"the obstacle {tuple(table[outside][0].tolist())} is no cell of a grid of {shape}; "
            "cells count from 0"
        )
    mask = np.zeros(shape, np.bool_)
    mask[*table.T] = True
    return mask


def _blocks(mask: Any) -> list[Shape]:
    """A `Block` for each run of masked cells along the last axis."""
    edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
    first, last = np.argwhere(edges > 0), np.argwhere(edges < 0)
    last[:, -1] -= 1
    return [Block((a + b) / 2, b - a + 1) for a, b in zip(first, last, strict=True)]
