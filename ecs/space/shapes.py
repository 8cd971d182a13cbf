"""The boundary, obstacles and places of a running world."""

from collections.abc import Iterable, Iterator, Mapping, MutableSequence
from typing import Any

import numpy as np

from ...support.arenas import checked_name
from ...support.errors import EssaimError
from ...support.shapes import OUTLINE_ROWS, SPAN, Shape, checked_shape, stacked
from ..component import ComponentType, Resource, read_only
from ..store import WorldStore
from .box import ArenaPeriod
from .named import extend, names_in, row_named
from .places import Place, PlaceCorners, PlaceNames, PlaceOutlines


class ObstacleOutlines(Resource, shape=(0, OUTLINE_ROWS, "dimensions")):
    """Each obstacle's outline, as `Shape` has it."""


class ObstacleCorners(Resource, shape=(0, 2)):
    """The corners of the obstacles that are polygons."""


class BoundaryOutline(ObstacleOutlines):
    """The outline of the arena's boundary, if it has one besides its box."""


class BoundaryCorners(ObstacleCorners):
    """The boundary's corners, if it is a polygon."""


def boundary_of(world: WorldStore) -> Shape | None:
    outlines = read_only(world[BoundaryOutline])
    return Shape(outlines[0], world[BoundaryCorners]) if len(outlines) else None


def has_walls(world: WorldStore) -> bool:
    """Whether there is an obstacle, or a boundary besides the box."""
    held = world.arrays  # Every search asks, and this is the quickest way.
    return bool(len(held.get(ObstacleOutlines.name, ())) or len(held.get(BoundaryOutline.name, ())))


class _LiveShape(Shape):
    def __init__(
        self,
        world: WorldStore,
        kind: ComponentType,
        corners: ComponentType,
        row: int,
        writable: bool,
    ) -> None:
        self._world, self._kind, self._outlines = world, kind, world[kind]
        outline = self._outlines[row] if writable else read_only(self._outlines[row])
        super().__init__(outline, read_only(world[corners]), world[ArenaPeriod])

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("centre", "radius") and self._world[self._kind] is not self._outlines:
            raise EssaimError(
                "shapes came or went after this one was fetched, so changing it would do nothing; "
                "fetch it again from the obstacles or the places"
            )
        super().__setattr__(name, value)


class _Shapes:
    _outlines: ComponentType
    _corners: ComponentType

    def __init__(self, world: WorldStore, writable: bool = True) -> None:
        self._world, self._writable = world, writable

    def __len__(self) -> int:
        return len(self._world[self._outlines]) if self._outlines in self._world else 0

    def _shape(self, row: int) -> Shape:
        return _LiveShape(self._world, self._outlines, self._corners, row, self._writable)

    def _check_may_change(self, what: str) -> None:
        if not self._writable or ArenaPeriod not in self._world:
            raise EssaimError(f"{what} can be set only in an Arena, and not by a measure")

    def _checked(self, what: str, shape: object) -> Shape:
        self._check_may_change(what)
        return checked_shape(what, shape, self._world[ArenaPeriod])

    def _set(self, row: int, shape: Shape) -> None:
        """Replace a shape. Unless a polygon is involved it is in place, and needs no rebinding."""
        if len(shape.listed_corners) or len(self._shape(row).listed_corners):
            self._arrange([*range(row), len(self), *range(row + 1, len(self))], [shape])
        else:
            self._world[self._outlines][row] = shape.outline

    def _arrange(self, rows: list[int], new: list[Shape]) -> None:
        """Rebuild the arrays from `rows`, which index the present shapes and then the `new`."""
        world = self._world
        outlines, corners = stacked(new, len(world[ArenaPeriod]))
        outlines[:, SPAN, :2] += len(world[self._corners])
        outlines = np.concatenate([world[self._outlines], outlines])[rows]
        corners = np.concatenate([world[self._corners], corners])
        first, stop = outlines[:, SPAN, :2].astype(int).T
        stops = (counts := stop - first).cumsum()
        outlines[:, SPAN, 0], outlines[:, SPAN, 1] = stops - counts, stops
        kept = np.arange(counts.sum()) + np.repeat(stop - stops, counts)
        world.replace(self._corners, corners[kept])
        world.replace(self._outlines, outlines)


class Obstacles(_Shapes, MutableSequence[Shape]):
    """A list of live shapes. An agent that one lands on is pushed out."""

    _outlines, _corners = ObstacleOutlines, ObstacleCorners

    def __getitem__(self, row: Any) -> Any:
        rows = range(len(self))[row]
        return self._shape(rows) if isinstance(rows, int) else [*map(self._shape, rows)]

    def __setitem__(self, row: Any, shape: Any) -> None:
        self._set(range(len(self))[row], self._checked("an obstacle", shape))

    def __delitem__(self, row: Any) -> None:
        self._check_may_change("an obstacle")
        rows = list(range(len(self)))
        del rows[row]
        self._arrange(rows, [])

    def pop(self, index: int = -1) -> Shape:
        shape: Shape = self[index].copy(self._world[ArenaPeriod])
        del self[index]
        return shape

    def insert(self, index: int, value: Shape) -> None:
        self._insert(index, [value])

    def extend(self, values: Iterable[Shape]) -> None:
        self._insert(len(self), values)

    def _insert(self, index: int, values: Iterable[Shape]) -> None:
        rows, new = list(range(len(self))), [self._checked("an obstacle", each) for each in values]
        rows[index:index] = range(len(self), len(self) + len(new))
        for table in () if has_walls(self._world) else self._world.tables:
            if "last_position" in table:  # With no walls, nothing kept it up to date.
                table["last_position"] = table["position"]
        self._arrange(rows, new)

    def __repr__(self) -> str:
        return repr(list(self))


class Places(_Shapes, Mapping[str, Shape]):
    """Live shapes by name. Assigning one replaces it, or adds it."""

    _outlines, _corners = PlaceOutlines, PlaceCorners

    def __getitem__(self, name: str) -> Shape:
        return self._shape(row_named("place", name, list(self)))

    def __setitem__(self, name: str, shape: Shape) -> None:
        shape = self._checked(f'the place "{name}"', shape)
        if name in self:
            self._set(list(self).index(name), shape)
        else:
            extend(self._world, PlaceNames, [checked_name("a place", name)])
            self._arrange([*range(len(self) + 1)], [shape])

    def for_kernels(self, name: str) -> Place:
        world, row = self._world, row_named("place", name, list(self))
        outlines = world[PlaceOutlines] if self._writable else read_only(world[PlaceOutlines])
        return Place(outlines, read_only(world[PlaceCorners]), row, read_only(world[ArenaPeriod]))

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(names_in(self._world, PlaceNames))

    def __repr__(self) -> str:
        return repr(dict(self))
