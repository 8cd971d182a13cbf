"""Where agents live when there is nothing to optimise: a box, its shapes and its fields."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from ..support.arenas import RATES, Floats, as_points, checked_name, checked_rate
from ..support.display import counted
from ..support.errors import EssaimError
from ..support.memory import check_memory
from ..support.numbers import whole_number
from ..support.shapes import HALF_SIDES, Shape, checked_shape, shape_from
from .habitat import Habitat
from .space import Space

#: A cell's value, its copy while it diffuses, and its flags.
_BYTES_A_CELL = 17
_SURVEY_POINTS = 4096


@dataclass(frozen=True, eq=False)
class Field:
    """An amount in each cell of a grid over the arena: an odour, a trail, grass.

    `cells` is their number along the arena's longest side, or along each; by default a cell is
    one unit wide. In each tick a cell passes the share `diffusion` of its amount to each adjacent
    one, loses the share `decay`, and gains `regrowth`, up to `capacity`. `initial` is a number,
    an array with one for each cell, or a range `(low, high)` to draw them from.
    """

    cells: int | Sequence[int] | None = None
    _: KW_ONLY
    diffusion: float = 0.0
    decay: float = 0.0
    regrowth: float = 0.0
    capacity: float = math.inf
    initial: Any = 0.0

    def __post_init__(self) -> None:
        self.rates(dimensions=2)
        for count in np.ravel(np.array(() if self.cells is None else self.cells, object)):
            whole_number("cells", count)
        initial = np.asarray(self.initial)
        if initial.dtype.kind not in "biuf" or not np.isfinite(initial).all():
            raise EssaimError("initial must be a finite number, a range or an array of them")

    def rates(self, dimensions: int) -> list[float]:
        return [checked_rate(rate, getattr(self, rate), dimensions) for rate in RATES]

    def grid(self, width: Floats) -> tuple[int, ...]:
        """How many cells there are along each side of a box."""
        given = np.asarray(width.max() if self.cells is None else self.cells, np.float64)
        if given.shape not in ((), width.shape):
            raise EssaimError(f"cells must be one number or {len(width)}, not {self.cells!r}")
        along = given if given.ndim else given * width / width.max()
        counts = tuple(max(round(count), 1) for count in along.tolist())
        what = f"{' x '.join(f'{count:,}' for count in counts)} cells"
        check_memory(what, _BYTES_A_CELL * math.prod(map(float, counts)), "use fewer cells")
        if np.shape(self.initial) not in ((), (2,), counts):
            raise EssaimError(f"initial has shape {np.shape(self.initial)}, for {what}")
        return counts

    def first_values(self, grid: tuple[int, ...], random: np.random.Generator) -> Floats:
        initial = np.asarray(self.initial, np.float64)
        if initial.ndim == 1:
            initial = random.uniform(initial.min(), initial.max(), grid)
        return np.minimum(np.broadcast_to(initial, grid), self.capacity)

    def describe(self) -> dict[str, Any]:
        """Its arguments, less those at their defaults."""
        given = {each: np.asarray(getattr(self, each.name)).tolist() for each in fields(self)}
        return {each.name: value for each, value in given.items() if value != each.default}


class Arena(Habitat):
    """A world with no objective, in 2 or 3 dimensions.

    >>> Arena([(0, 50)] * 2, periodic=True, obstacles=[Disc((30, 20), 4)],
    ...       places={"nest": Disc((10, 25), 5)}, fields={"odour": Field(100, diffusion=0.1)})
    <Arena 50 x 50, periodic; 1 obstacle; places: nest; fields: odour>

    `periodic` is for every axis, or a list with one for each; the others end in walls. A `boundary`
    is a shape that encloses the arena, and needs no bounds. `dimensions` alone gives open space,
    whose bounds, from 0 to 1, are only where agents start.

    Agents bounce off walls and obstacles, and pass through places. Walls hide agents from each
    other, unless `see_through`. An arena only describes the start: `sim.obstacles`, `sim.places`
    and `sim.fields` are live.
    """

    def __init__(
        self,
        bounds: Any = None,
        *,
        boundary: Shape | None = None,
        dimensions: int | None = None,
        periodic: bool | Sequence[bool] = False,
        obstacles: Iterable[Shape] = (),
        places: Mapping[str, Shape] | None = None,
        fields: Mapping[str, Field] | None = None,
        see_through: bool = False,
        name: str | None = None,
    ) -> None:
        #: Whether it has no edges.
        self.is_open = bounds is None and boundary is None
        self.name, self.space = name, _box(_bounds_of(bounds, boundary, dimensions))
        if dimensions not in (None, self.dimensions):
            raise EssaimError(f"dimensions is {dimensions!r}, but the arena has {self.dimensions}")
        lower, upper = self.bounds.T
        self.width: Floats = upper - lower
        flags = np.asarray(periodic)
        if flags.dtype != np.bool_ or flags.shape not in ((), lower.shape):
            raise EssaimError(f"periodic must be true or false, or one for each axis: {periodic!r}")
        if flags.any() and (bounds is None or boundary is not None):
            raise EssaimError("a periodic arena needs bounds, and has no boundary but obstacles")
        if not isinstance(see_through, bool | np.bool_):
            raise EssaimError(f"see_through must be true or false, not {see_through!r}")
        self.periodic, self.see_through = np.broadcast_to(flags, lower.shape), bool(see_through)
        #: The shape that encloses it. A block gives only the bounds.
        self.boundary = None
        if boundary is not None and not _is_a_block(boundary):
            self.boundary = self._placed("the boundary", boundary)
        listed = obstacles if isinstance(obstacles, Iterable) else [obstacles]
        self.obstacles = [
            self._placed(f"obstacles[{number}]", shape) for number, shape in enumerate(listed)
        ]
        self.places = {
            name: self._placed(f'the place "{name}"', shape)
            for name, shape in _by_name("place", places).items()
        }
        self.fields: dict[str, Field] = _by_name("field", fields)
        for name, field in self.fields.items():
            self._check_field(name, field)
        self._check_there_is_room()

    @property
    def period(self) -> Floats:
        """The width along each periodic axis, and infinity along the others."""
        return np.where(self.periodic, self.width, np.inf)

    def clearance(self, points: Any) -> Floats:
        """From each point to the nearest wall; negative in an obstacle or outside the arena."""
        given = as_points(points, self.dimensions)
        gaps = np.minimum(given - self.bounds[:, 0], self.bounds[:, 1] - given)
        least = np.where(self.periodic | self.is_open, np.inf, gaps).min(axis=-1)
        if self.boundary is not None:
            least = np.minimum(least, -self.boundary.distance(given))
        for obstacle in self.obstacles:
            least = np.minimum(least, obstacle.distance(given))
        return np.asarray(least)

    def contains(self, points: Any) -> NDArray[np.bool_]:
        """Whether each point is one where an agent may stand."""
        return self.clearance(points) >= 0

    def _placed(self, what: str, shape: object) -> Shape:
        placed = checked_shape(what, shape, self.period)
        low, high = placed.bounds.T
        is_apart = (low > self.bounds[:, 1]).any() or (high < self.bounds[:, 0]).any()
        if placed.radius:
            nearest = np.clip(placed.centre, *self.bounds.T)
            is_apart = math.dist(placed.centre, nearest) > placed.radius
        if is_apart and not self.is_open:
            raise EssaimError(f"{what}, {shape!r}, lies outside the arena")
        return placed

    def _check_field(self, name: str, field: object) -> None:
        if not isinstance(field, Field):
            raise EssaimError(f'the field "{name}" must be a Field(...), not {field!r}')
        if self.is_open:
            raise EssaimError(f'the field "{name}" needs an arena with bounds or a boundary')
        try:
            field.rates(self.dimensions)
            field.grid(self.width)
        except EssaimError as error:
            raise EssaimError(f'the field "{name}": {error}') from None

    def _check_there_is_room(self) -> None:
        if self.is_open or not self.obstacles:
            return
        shares = np.random.default_rng(0).random((_SURVEY_POINTS, self.dimensions))
        free = self.bounds[:, 0] + self.width * shares
        free = free[self.boundary.contains(free)] if self.boundary else free
        inside = len(free)
        bounding = sum(np.ptp(each.bounds, axis=1).prod() for each in self.obstacles)
        if inside / _SURVEY_POINTS - bounding / self.width.prod() > 0.05:
            return  # Trying each of very many small obstacles would take long.
        for obstacle in self.obstacles:
            free = free[~obstacle.contains(free)]
        if len(free) < inside / 100:
            raise EssaimError(
                "the obstacles cover the arena, or over 99% of it, so agents have nowhere to "
                "stand; shrink them, or widen the arena"
            )

    def describe(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {
            "periodic": self.periodic.tolist(),
            "obstacles": [shape.describe() for shape in self.obstacles],
            "places": [[name, shape.describe()] for name, shape in self.places.items()],
            "fields": [[name, field.describe()] for name, field in self.fields.items()],
        }
        rare = {
            "boundary": self.boundary and self.boundary.describe(),
            "dimensions": self.is_open and self.dimensions,
            "see_through": self.see_through,
        }
        return super().describe() | {"arena": arguments | {k: v for k, v in rare.items() if v}}

    @classmethod
    def from_description(cls, bounds: Any, described: Mapping[str, Any]) -> Self:
        arguments = described["arena"]
        return cls(
            None if "dimensions" in arguments else bounds,
            boundary=shape_from(arguments["boundary"]) if "boundary" in arguments else None,
            dimensions=arguments.get("dimensions"),
            see_through=arguments.get("see_through", False),
            periodic=arguments["periodic"],
            obstacles=map(shape_from, arguments["obstacles"]),
            places={name: shape_from(shape) for name, shape in arguments["places"]},
            fields={name: Field(**field) for name, field in arguments["fields"]},
            name=described["name"],
        )

    def __repr__(self) -> str:
        edges = "periodic" if self.periodic.all() else "walled"
        edges = "partly periodic" if self.periodic.any() and not self.periodic.all() else edges
        facts = [f"{' x '.join(f'{side:g}' for side in self.width)}, {edges}"]
        if self.is_open or self.boundary:
            facts = [f"in {self.boundary!r}" if self.boundary else f"open, {self.dimensions}-D"]
        if count := len(self.obstacles):
            facts.append(counted(count, "obstacle"))
        named = {"places": list(self.places), "fields": list(self.fields)}
        facts += [f"{what}: {', '.join(names)}" for what, names in named.items() if names]
        return f"<Arena {f'{self.name}: ' if self.name else ''}{'; '.join(facts)}>"


def _is_a_block(shape: Shape) -> bool:
    return bool(shape.outline[HALF_SIDES].any()) and not len(shape.corners)


def _bounds_of(bounds: Any, boundary: object, dimensions: object) -> Any:
    if boundary is None:
        if bounds is None and not (
            isinstance(dimensions, int | np.integer) and 2 <= dimensions <= 3
        ):
            raise EssaimError(
                "an Arena needs bounds, such as [(0, 50)] * 2; or a boundary, such as "
                "Disc((0, 0), 10); or for open space, dimensions=2 or 3"
            )
        return [(0, 1)] * cast(int, dimensions) if bounds is None else bounds
    if not isinstance(boundary, Shape) or not np.ptp(boundary.bounds, axis=1).all():
        raise EssaimError(
            f"the boundary must be a Disc, a Block or a Polygon with room in it, not {boundary!r}"
        )
    if bounds is not None and _is_a_block(boundary):
        raise EssaimError("a Block as the boundary says what bounds do; give one or the other")
    return [*map(tuple, boundary.bounds.tolist())] if bounds is None else bounds


def _box(bounds: Any) -> Space:
    form = "an arena's bounds are 2 or 3 finite pairs (low, high), such as [(0, 50)] * 2"
    way_out = "For open space, write Arena(dimensions=2)"
    try:
        space = Space(bounds)
    except EssaimError:
        raise EssaimError(f"{form}, not {reprlib.repr(bounds)}. {way_out}") from None
    is_plain = space.kinds == {"real"} and np.array_equal(space.upper, space.bounds[:, 1])
    if space.dimensions not in (2, 3) or not is_plain or not np.isfinite(space.bounds).all():
        raise EssaimError(f"{form}, not {space!r}. {way_out}")
    return space


def _by_name(what: str, given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise EssaimError(f"{what}s must be a dict by name, not {given!r}")
    return {checked_name(f"a {what}", name): each for name, each in (given or {}).items()}
