"""The boundary, obstacles and places of a running world."""

from collections.abc import Iterable, Iterator, Mapping, MutableSequence
from typing import TYPE_CHECKING, Any

from ...support.arenas import checked_name
from ...support.errors import EssaimError
from ...support.shapes import OUTLINE_ROWS, Shape, checked_shape, stacked
from ..base import read_only
from ..component import ComponentType, Resource
from .box import Period
from .named import extend, names_in, row_named
from .places import Place, PlaceCorners, PlaceNames, PlaceOutlines

if TYPE_CHECKING:
    from ..world import World


class ObstacleOutlines(Resource, shape=(0, OUTLINE_ROWS, "dimensions")):
    """Each obstacle's outline, as `Shape` has it."""


class ObstacleCorners(Resource, shape=(0, 2)):
    """The corners of the obstacles that are polygons."""


class BoundaryOutline(ObstacleOutlines):
    """The outline of the arena's boundary, if it has one besides its box."""


class BoundaryCorners(ObstacleCorners):
    """The boundary's corners, if it is a polygon."""


def boundary_of(world: "World") -> Shape | None:
    outlines = read_only(world[BoundaryOutline])
    return Shape(outlines[0], world[BoundaryCorners]) if len(outlines) else None


def has_walls(world: "World") -> bool:
    """Whether there is an obstacle, or a boundary besides the box."""
    held = world.arrays  # Every search asks, and this is the quickest way.
    return bool(len(held.get(ObstacleOutlines.name, ())) or len(held.get(BoundaryOutline.name, ())))


class _Shapes:
    _outlines: ComponentType
    _corners: ComponentType

    def __init__(self, world: "World", writable: bool = True) -> None:
        self._world, self._writable = world, writable

    def __len__(self) -> int:
        return len(self._world[self._outlines]) if self._outlines in self._world else 0

    def _shape(self, row: int) -> Shape:
        world, outline = self._world, self._world[self._outlines][row]
        outline = outline if self._writable else read_only(outline)
        return Shape(outline, read_only(world[self._corners]), world[Period])

    def _all(self) -> list[Shape]:
        return [*map(self._shape, range(len(self)))]

    def _check_may_change(self, what: str) -> None:
        if not self._writable or Period not in self._world:
            raise EssaimError(f"{what} can be set only in an Arena, and not by a measure")

    def _checked(self, what: str, shape: object) -> Shape:
        self._check_may_change(what)
        return checked_shape(what, shape, self._world[Period])

    def _set(self, row: int, shape: Shape) -> None:
        """In place if no corners are involved, which spares the systems a new binding."""
        if len(shape.listed_corners) or len(self._shape(row).listed_corners):
            shapes = self._all()
            shapes[row] = shape
            self._store(shapes)
        else:
            self._world[self._outlines][row] = shape.outline

    def _store(self, shapes: list[Shape]) -> None:
        outlines, corners = stacked(shapes, len(self._world[Period]))
        self._world.replace(self._corners, corners)
        self._world.replace(self._outlines, outlines)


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
        shapes = self._all()
        del shapes[row]
        self._store(shapes)

    def insert(self, index: int, value: Shape) -> None:
        self._insert(index, [value])

    def extend(self, values: Iterable[Shape]) -> None:
        self._insert(len(self), values)

    def _insert(self, index: int, values: Iterable[Shape]) -> None:
        shapes, new = self._all(), [self._checked("an obstacle", each) for each in values]
        for table in () if has_walls(self._world) else self._world.tables:
            if "last_position" in table:  # With no walls, nothing kept it up to date.
                table["last_position"] = table["position"]
        self._store([*shapes[:index], *new, *shapes[index:]])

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
            self._store([*self._all(), shape])

    def for_kernels(self, name: str) -> Place:
        world, row = self._world, row_named("place", name, list(self))
        outlines = world[PlaceOutlines] if self._writable else read_only(world[PlaceOutlines])
        return Place(outlines, read_only(world[PlaceCorners]), row, read_only(world[Period]))

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(names_in(self._world, PlaceNames))

    def __repr__(self) -> str:
        return repr(dict(self))
