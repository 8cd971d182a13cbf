"""An arena as it is to be drawn: its fields, its shapes, and what the model adds."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..ecs import Array, Binding, EssaimError, Phase, SwarmView, System, World, WorldView
from ..ecs.space.box import ArenaPeriod
from ..ecs.space.field_grid import CUT
from ..ecs.space.fields import Fields, LiveField
from ..ecs.space.shapes import Obstacles, Places, boundary_of
from ..support.arenas import as_points
from ..support.shapes import Shape
from .axes import DARK
from .plane import Plane

#: Each field is a wash of one ink, stronger where there is more.
WASHES = ("#4c9a2a", "#2b7bba", "#b8509a", "#c58a00")
OBSTACLE, PLACE, PEN = "#56616d", "#8c5a3c", DARK
_MOST_CELLS, _FINE_CELLS = 256, 200


class Mark(NamedTuple):
    """Dots, lines or a text of the model's own. Lines have two points each."""

    points: Array
    colour: str
    text: str = ""


@dataclass(eq=False)
class Pen:
    """What a `drawing` draws with. Points are in the arena's units, and colours are CSS's."""

    dimensions: int
    dot_marks: list[Mark] = field(default_factory=list)
    line_marks: list[Mark] = field(default_factory=list)
    text_marks: list[Mark] = field(default_factory=list)

    def _points(self, points: Any) -> Array:
        return as_points(points, self.dimensions).reshape(-1, self.dimensions).copy()

    def dots(self, points: Any, colour: str = PEN) -> None:
        self.dot_marks.append(Mark(self._points(points), colour))

    def lines(self, starts: Any, ends: Any, colour: str = PEN) -> None:
        pairs = np.broadcast_arrays(self._points(starts), self._points(ends))
        self.line_marks.append(Mark(np.stack(pairs, axis=1), colour))

    def text(self, point: Any, text: object, colour: str = PEN) -> None:
        self.text_marks.append(Mark(self._points(point), colour, str(text)))


class Drawing(System):
    """It does nothing in a tick: views call it."""

    def __init__(self, function: Callable[[Pen, SwarmView, WorldView], object]) -> None:
        super().__init__(function.__name__, Phase.MEASURE)
        self.function = function

    def bind(self, binding: Binding) -> Callable[[], object]:
        return lambda: None

    def fingerprint_parts(self) -> Iterable[Any]:
        return ()


def drawing(function: Callable[[Pen, SwarmView, WorldView], object]) -> System:
    """Add to a model's plots, animations and live page. List the result among its systems.

    @drawing
    def chases(pen, swarm, world):
        prey = swarm.nearest(of="sheep", within=3)
        pen.lines(swarm[Position], swarm[Position] + prey.offset, "crimson")
    """
    if len(inspect.signature(function).parameters) != 3:
        raise EssaimError(f"the drawing {function.__name__} must take (pen, swarm, world)")
    return Drawing(function)


def pen_after_drawings(world: World) -> Pen:
    pen = Pen(world.sizes["dimensions"])
    for entry in world.schedule.entries:
        if isinstance(system := entry.system, Drawing) and entry.table is not None:
            binding = Binding(world, entry.table, np.uint64(0))
            system.function(
                pen, SwarmView(entry.table, system, binding), WorldView(system, binding)
            )
    return pen


class Terrain:
    """A copy of an arena's state. A fine grid is thinned."""

    def __init__(self, world: World) -> None:
        self._period = world[ArenaPeriod].copy()
        self._lower, self._width = world["lower"].copy(), world["width"].copy()
        self._obstacles = [each.copy() for each in Obstacles(world)]
        self.named_places = {name: each.copy() for name, each in Places(world).items()}
        self.boundary = boundary_of(world)
        self.fields = {name: _coarse(_as_read(each)) for name, each in Fields(world).items()}

    def _outlines(self, shapes: Iterable[Shape], plane: Plane) -> list[Array]:
        """A polygon for each, and for its copies across periodic edges."""
        periods = self._period[_axes_of(plane)]
        shifts = list(product(*((0, -p, p) if p < np.inf else (0,) for p in periods)))
        low, high = np.reshape(plane.extent, (2, 2)).T
        polygons = []
        for shape in shapes:
            border = shape.border(_axes_of(plane))
            # A live shape may have drifted any number of periods away.
            laps = np.floor((plane.coordinates(shape.centre) - low) / periods)
            border = border - laps * np.where(laps, periods, 0)
            copies = (border + shift for shift in shifts)
            polygons += [p for p in copies if (p.max(0) > low).all() and (p.min(0) < high).all()]
        return polygons

    def obstacles(self, plane: Plane) -> list[Array]:
        """A polygon for each obstacle, and last one for all that lies outside the boundary."""
        outside = [_outside(self.boundary.border(_axes_of(plane)), plane)] if self.boundary else []
        return self._outlines(self._obstacles, plane) + outside

    def places(self, plane: Plane) -> list[Array]:
        return self._outlines(self.named_places.values(), plane)

    def names(self, plane: Plane) -> list[Mark]:
        """Each place's name, as a mark just above the place."""
        up = plane.basis[1]
        return [
            Mark(np.where(up, each.bounds[:, 1], each.centre)[None], PLACE, name)
            for name, each in self.named_places.items()
        ]

    def solids(self) -> list[tuple[Iterable[Shape], str, float]]:
        """Each kind of shape, with its ink and its opacity in three dimensions."""
        tank = [self.boundary] if self.boundary else []
        places = self.named_places.values()
        return [(tank, WASHES[1], 0.04), (self._obstacles, OBSTACLE, 0.3), (places, PLACE, 0.1)]

    def clouds(self) -> Iterator[tuple[Array, Array, str]]:
        """For each field, its cells' centres, their amounts as shares of the most, and its ink."""
        for values, ink in zip(self.fields.values(), cycle(WASHES)):
            values = _coarse(values, 20)
            cells = np.indices(values.shape).reshape(values.ndim, -1).T
            centres = self._lower + (cells + 0.5) / values.shape * self._width
            yield centres, values.ravel() / (values.max() or 1), ink

    def flat_fields(self, plane: Plane) -> dict[str, Array]:
        """Each field's rows, from the bottom. A third axis, which is not shown, is summed."""
        return {
            name: np.maximum(np.einsum(values, range(values.ndim), _axes_of(plane)[::-1]), 0)
            for name, values in self.fields.items()
        }

    def wash(self, plane: Plane, scales: "Scales", pixels: int = _MOST_CELLS) -> Array:
        """All fields as one RGB image over white, from 0 to 1, whose first row is the bottom.

        A side has about so many `pixels`, and at least one for each cell.
        """
        fields = self.flat_fields(plane)
        # Each cell of the finest field is a whole number of pixels.
        finest = np.max([(1, 1), *(flat.shape for flat in fields.values())], axis=0)
        sides = finest * np.maximum(pixels // finest, 1)
        image = np.ones((*sides, 3))
        for (name, flat), ink in zip(fields.items(), cycle(WASHES)):
            rows, columns = (
                ((np.arange(side) + 0.5) * n // side).astype(int)
                for side, n in zip(sides, flat.shape, strict=True)
            )
            peak, exponent = scales[name]
            image *= tint(np.minimum(flat[np.ix_(rows, columns)] / peak, 1) ** exponent, ink)
        return image


def tint(shares: Array, ink: str) -> Array:
    """The RGB of white under each share of a field's full wash."""
    rgb = np.frombuffer(bytes.fromhex(ink[1:]), np.uint8) / 255
    return np.asarray(1 - 0.55 * shares[..., None] * (1 - rgb))


#: For each field, the amount that gets the full ink, and the exponent of lesser shares.
Scales: TypeAlias = dict[str, tuple[float, float]]


def scales_of(terrains: Sequence[Terrain], plane: Plane) -> Scales:
    flats, scales = [each.flat_fields(plane) for each in terrains], {}
    for name in flats[-1]:
        amounts = np.array([each[name] for each in flats if name in each])
        peak = float(amounts.max()) or 1.0
        # A field that is mostly faint, as an odour is, would show only its peak.
        scales[name] = peak, 0.4 if amounts.mean() < 0.15 * peak else 1.5
    return scales


def _outside(ring: Array, plane: Plane) -> Array:
    """The region between `ring` and the view's frame, as one polygon with a slit."""
    x, y = (ring - ring[0]).T
    ring = ring if x @ np.roll(y, -1) > y @ np.roll(x, -1) else ring[::-1]
    ring = np.roll(ring, -ring[:, 0].argmin(), axis=0)
    low, high = np.reshape(plane.extent, (2, 2)).T
    (left, bottom), (right, top) = np.minimum(low, ring.min(0)), np.maximum(high, ring.max(0))
    door = left, ring[0, 1]
    frame = [door, (left, top), (right, top), (right, bottom), (left, bottom), door]
    return np.concatenate([ring, ring[:1], frame])


def _axes_of(plane: Plane) -> list[int]:
    if np.count_nonzero(plane.basis) != 2:
        raise EssaimError("an arena is drawn along two of its axes, not as a projection")
    return list(plane.basis.argmax(axis=1).tolist())


def _as_read(field: LiveField) -> Array:
    """Its values, with finer cells where walls cut a flat field's, as agents there read them."""
    values, grid = field.values, field.grid
    parts = _FINE_CELLS // max(values.shape)
    if values.ndim > 2 or not grid.walls or parts < 2:
        return values
    is_cut = (grid.flags[: values.size] & CUT).reshape(values.shape) > 0
    fine, is_cut = (each.repeat(parts, 0).repeat(parts, 1) for each in (values, is_cut))
    fine[is_cut] = field.at(grid.lower + (np.argwhere(is_cut) + 0.5) / fine.shape * grid.width)
    return fine


def _coarse(values: Array, most_in_3d: int = _MOST_CELLS // 4) -> Array:
    most = _MOST_CELLS if values.ndim == 2 else most_in_3d
    return values[tuple(slice(None, None, -(-n // most)) for n in values.shape)].astype(np.float32)
