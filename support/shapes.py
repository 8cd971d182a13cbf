"""The shapes of an arena's boundary, obstacles and places."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arenas import Floats, as_points, coordinates
from .errors import EssaimError
from .numbers import real_number

#: The rows of a shape's outline. A disc has no half sides, and only a disc has a radius.
#: A polygon's half sides bound it, SPAN is the range of its rows in a list of corners, and ANCHOR
#: is where its centre was when those were listed.
CENTRE, HALF_SIDES, RADIUS, SPAN, ANCHOR, OUTLINE_ROWS = range(6)
MOST_CORNERS = 10_000
_NO_CORNERS = np.empty((0, 2))
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
_CIRCLE = np.exp(2j * np.pi * np.arange(96) / 96)[:, None].view(np.float64)


class Shape:
    """A disc, a block or a polygon. In a running world it is live: set its `centre` to move it."""

    def __init__(
        self, outline: Floats, corners: Floats = _NO_CORNERS, period: Any = math.inf
    ) -> None:
        """`corners` is the list that the outline's SPAN refers to."""
        self.outline = outline
        self.listed_corners = corners[int(outline[SPAN, 0]) : int(outline[SPAN, 1])]
        self._period = np.broadcast_to(period, outline.shape[1:])

    @property
    def centre(self) -> Floats:
        """A polygon's is its centroid."""
        return np.asarray(self.outline[CENTRE])

    @centre.setter
    def centre(self, point: Any) -> None:
        self.outline[CENTRE] = coordinates("a centre", point, len(self.centre))

    @property
    def radius(self) -> float:
        """0 for a block or a polygon."""
        return float(self.outline[RADIUS, 0])

    @radius.setter
    def radius(self, radius: float) -> None:
        if self.outline[HALF_SIDES].any():
            raise EssaimError("only a disc has a radius; put another shape in this one's place")
        if not 0 <= real_number("a radius", radius) < math.inf:
            raise EssaimError(f"a radius must be finite, and 0 or more, not {radius!r}")
        self.outline[RADIUS, 0] = radius

    @property
    def corners(self) -> Floats:
        """A polygon's corners, anticlockwise. Other shapes list none."""
        return np.asarray(self.listed_corners + (self.centre - self.outline[ANCHOR])[:2])

    @property
    def bounds(self) -> Floats:
        """The least and the greatest coordinate along each axis."""
        if len(self.listed_corners):
            return np.column_stack([self.corners.min(axis=0), self.corners.max(axis=0)])
        return np.asarray(
            self.centre[:, None] + np.outer(self.outline[HALF_SIDES] + self.radius, [-1, 1])
        )

    def border(self, axes: ArrayLike = (0, 1)) -> Floats:
        """The corners of a polygon that draws it, seen along the axis that is not in `axes`."""
        shown = np.asarray(axes)
        if len(self.listed_corners):
            return self.corners[:, shown]
        half = self.outline[HALF_SIDES, shown]
        return np.asarray(
            self.centre[shown] + (_SQUARE * half if half.any() else _CIRCLE * self.radius)
        )

    def offset(self, points: Any) -> Floats:
        """The shortest step from each point to the centre."""
        step: Floats = self.centre - as_points(points, len(self.centre))
        periodic = np.isfinite(self._period)
        if periodic.any():
            period = np.where(periodic, self._period, 1.0)
            step -= periodic * period * np.round(step / period)
        return step

    def distance(self, points: Any) -> Floats:
        """From each point to the surface; negative inside."""
        if len(self.listed_corners):
            ring, near = self.listed_corners - self.outline[ANCHOR], -self.offset(points)
            shifts = product(*((0, -p, p) if p < math.inf else (0,) for p in self._period))
            return np.asarray(np.min([_to_ring(ring, near + shift) for shift in shifts], axis=0))
        beyond = np.abs(self.offset(points)) - self.outline[HALF_SIDES]
        outside = np.linalg.norm(np.maximum(beyond, 0), axis=-1)
        return np.asarray(outside + np.minimum(beyond.max(axis=-1), 0) - self.radius)

    def contains(self, points: Any) -> NDArray[np.bool_]:
        return self.distance(points) < 0

    def copy(self, period: Any = math.inf) -> "Shape":
        """One that stays as it is now, in a space with that `period`."""
        outline = self.outline.copy()
        outline[SPAN, :2] = 0, len(self.listed_corners)
        return Shape(outline, self.listed_corners.copy(), period)

    def describe(self) -> dict[str, Any]:
        """The arguments of the `Disc`, `Block` or `Polygon` that it is."""
        centre, half = self.centre, self.outline[HALF_SIDES]
        if len(self.listed_corners):
            return {"corners": self.corners.tolist()}
        if half.any():
            return {"centre": centre.tolist(), "sides": (2 * half).tolist()}
        return {"centre": centre.tolist(), "radius": self.radius}

    def __repr__(self) -> str:
        if len(self.listed_corners):
            return f"Polygon({reprlib.repr([*map(tuple, self.corners.tolist())])})"
        centre, size = (tuple(v) if isinstance(v, list) else v for v in self.describe().values())
        return f"{'Block' if isinstance(size, tuple) else 'Disc'}({centre}, {size})"


class Disc(Shape):
    """A disc, or in three dimensions a ball."""

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        super().__init__(_outline(coordinates("a disc's centre", centre, 2, 3)))
        self.radius = radius


class Block(Shape):
    """A rectangle, or in three dimensions a cuboid, with its sides along the axes.

    `Block((5, 2), sides=(10, 4))` reaches from (0, 0) to (10, 4).
    """

    def __init__(self, centre: ArrayLike, sides: ArrayLike | None = None) -> None:
        form = "a Block takes its centre and the lengths of its sides, as in Block((5, 2), (10, 4))"
        try:
            point = coordinates("its centre", centre, 2, 3)
            lengths = coordinates("the second", sides, len(point))
        except EssaimError:
            raise EssaimError(
                f"{form}: 2 or 3 finite numbers each, not Block({centre!r}, {sides!r})"
            ) from None
        if lengths.min() <= 0:
            raise EssaimError(f"{form}; the sides must be above 0, not {sides!r}")
        super().__init__(_outline(point, lengths / 2))


class Polygon(Shape):
    """A polygon in two dimensions, convex or not, from its corners in either order round it."""

    def __init__(self, corners: ArrayLike) -> None:
        ring = _ring_of(corners)
        own = ring - ring[0]
        following = np.roll(own, -1, axis=0)
        areas = _cross(own, following)
        if abs(areas.sum()) <= 1e-14 * np.ptp(own) ** 2 or _crosses_itself(own):
            raise EssaimError(
                "a polygon's sides must enclose an area and not cross: list the corners in order "
                f"round it, not as {reprlib.repr(corners)}. For a line, use Wall"
            )
        centroid = ring[0] + areas @ (own + following) / (3 * areas.sum())
        outline = _outline(centroid, np.abs(ring - centroid).max(axis=0))
        outline[SPAN], outline[ANCHOR] = (0, len(ring)), centroid
        super().__init__(outline, ring if areas.sum() > 0 else ring[::-1].copy())


class Wall(Polygon):
    """A straight wall in two dimensions, at any slant.

    It overhangs each end by half its thickness, so that walls with a common end leave no notch.
    """

    def __init__(self, start: ArrayLike, end: ArrayLike, thickness: float) -> None:
        a, b = coordinates("a wall's start", start, 2), coordinates("a wall's end", end, 2)
        if (a == b).all():
            raise EssaimError(f"a wall's start and end must differ; both are {start!r}")
        if not 0 < real_number("a wall's thickness", thickness) < math.inf:
            raise EssaimError(f"a wall's thickness must be finite and above 0, not {thickness!r}")
        along = (b - a) * (thickness / 2 / math.dist(a, b))
        left = np.array([-along[1], along[0]])
        super().__init__([a - along - left, b + along - left, b + along + left, a - along + left])


def shape_from(data: Mapping[str, Any]) -> Shape:
    """The shape that takes these arguments."""
    kinds = {"radius": Disc, "sides": Block, "corners": Polygon, "thickness": Wall}
    shape: Shape = next(kind for key, kind in kinds.items() if key in data)(**data)
    return shape


def checked_shape(what: str, shape: object, period: Floats) -> Shape:
    """A copy of a shape, for an arena with this period along each axis."""
    if not isinstance(shape, Shape):
        raise EssaimError(f"{what} must be a Disc, a Block, a Polygon or a Wall, not {shape!r}")
    if len(shape.centre) != len(period):
        flat = "; polygons and walls are flat, so use blocks" if len(shape.listed_corners) else ""
        raise EssaimError(
            f"{what}, {shape!r}, needs {len(period)} coordinates, as the arena has{flat}"
        )
    if len(shape.listed_corners) and (shape.outline[HALF_SIDES] > period).any():
        raise EssaimError(f"{what}, {shape!r}, wraps twice round the periodic arena; shorten it")
    return shape.copy(period)


def stacked(shapes: Iterable[Shape], dimensions: int) -> tuple[Floats, Floats]:
    """The outlines of some shapes, and the one list of corners that those refer to."""
    listed = list(shapes)
    outlines = np.array([each.outline for each in listed]).reshape(-1, OUTLINE_ROWS, dimensions)
    counts = np.array([len(each.listed_corners) for each in listed], int)
    outlines[:, SPAN, 0], outlines[:, SPAN, 1] = counts.cumsum() - counts, counts.cumsum()
    return outlines, np.concatenate([_NO_CORNERS, *(each.listed_corners for each in listed)])


def _outline(centre: Floats, half_sides: Any = 0) -> Floats:
    outline = np.zeros((OUTLINE_ROWS, len(centre)))
    outline[CENTRE], outline[HALF_SIDES] = centre, half_sides
    return outline


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def _ring_of(corners: Any) -> Floats:
    """The corners without repeats, such as a last one that closes the ring."""
    try:
        ring = np.array(corners, np.float64)
    except (TypeError, ValueError):
        ring = _NO_CORNERS
    if ring.ndim == 2 and ring.shape[1] == 2 and np.isfinite(ring).all():
        ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
        if 3 <= len(ring) <= MOST_CORNERS:
            return np.asarray(ring)
    raise EssaimError(
        f"a polygon takes 3 to {MOST_CORNERS:,} different corners (x, y), as in "
        f"Polygon([(1, 1), (3, 1), (2, 4)]), not {reprlib.repr(corners)}"
    )


def _crosses_itself(ring: Floats) -> bool:
    """Each side is tried against those that begin, along x, before it ends."""
    sides = np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)
    sides = sides[np.argsort(sides[:, :, 0].min(axis=1))]
    stops = np.searchsorted(sides[:, :, 0].min(axis=1), sides[:, :, 0].max(axis=1), "right")
    for number, (a, b) in enumerate(sides):
        c, d = sides[number + 1 : stops[number]].swapaxes(0, 1)
        parts_them = _cross(b - a, c - a) * _cross(b - a, d - a) < 0
        if (parts_them & (_cross(d - c, a - c) * _cross(d - c, b - c) < 0)).any():
            return True
    return False


def _to_ring(ring: Floats, points: Floats) -> Floats:
    """The signed distance to a polygon. A point is inside if a ray crosses it an odd number."""
    squared, inside = np.full(points.shape[:-1], np.inf), np.zeros(points.shape[:-1], np.bool_)
    for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True):
        side, to = b - a, points - a
        away = to - np.clip(to @ side / (side @ side), 0, 1)[..., None] * side
        squared = np.minimum(squared, (away**2).sum(axis=-1))
        spans = (a[1] > points[..., 1]) != (b[1] > points[..., 1])
        inside ^= spans & (_cross(side, to) * side[1] > 0)
    return np.asarray(np.where(inside, -1, 1) * np.sqrt(squared))
