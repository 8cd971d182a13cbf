"""Where agents live when there is nothing to optimise: a box, its shapes and its fields."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..support.arenas import (
    RATES,
    Floats,
    Shape,
    checked_name,
    checked_rate,
    coordinates,
    outline_of,
)
from ..support.display import counted
from ..support.errors import EssaimError
from ..support.memory import check_memory
from ..support.numbers import whole_number
from .habitat import Habitat
from .space import Space

#: A cell's value, its copy while it diffuses, and whether an obstacle covers it.
_BYTES_A_CELL = 17
_SURVEY_POINTS = 4096


class Disc(Shape):
    """A disc, or in three dimensions a ball."""

    def __init__(self, centre: ArrayLike, radius: float) -> None:
        point = coordinates("a disc's centre", centre, 2, 3)
        super().__init__(np.array([point, 0 * point, 0 * point]))
        self.radius = radius


class Block(Shape):
    """A rectangle, or in three dimensions a cuboid, with its sides along the axes."""

    def __init__(self, centre: ArrayLike, sides: ArrayLike) -> None:
        point = coordinates("a block's centre", centre, 2, 3)
        lengths = coordinates("a block's sides", sides, len(point))
        if lengths.min() <= 0:
            raise EssaimError(f"a block's sides must be above 0, not {sides!r}")
        super().__init__(np.array([point, lengths / 2, 0 * point]))


def shape_from(data: Mapping[str, Any]) -> Shape:
    return Block(**data) if "sides" in data else Disc(**data)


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

    `periodic` is for every axis, or a list with one for each; the others end in walls. Agents
    bounce off walls and obstacles, and pass through places. An arena only describes the start:
    `sim.obstacles`, `sim.places` and `sim.fields` are live.
    """

    def __init__(
        self,
        bounds: Any,
        *,
        periodic: bool | Sequence[bool] = False,
        obstacles: Iterable[Shape] = (),
        places: Mapping[str, Shape] | None = None,
        fields: Mapping[str, Field] | None = None,
        name: str | None = None,
    ) -> None:
        self.name, self.space = name, _box(bounds)
        lower, upper = self.bounds.T
        self.width: Floats = upper - lower
        flags = np.asarray(periodic)
        if flags.dtype != np.bool_ or flags.shape not in ((), lower.shape):
            raise EssaimError(f"periodic must be true or false, or one for each axis: {periodic!r}")
        self.periodic = np.broadcast_to(flags, lower.shape)
        self.obstacles = [
            self._placed(f"obstacles[{number}]", shape)
            for number, shape in enumerate([obstacles] if _is_one(obstacles) else obstacles)
        ]
        self.places = {
            name: self._placed(f'the place "{name}"', shape)
            for name, shape in _by_name("place", places).items()
        }
        self.fields: dict[str, Field] = _by_name("field", fields)
        for name, field in self.fields.items():
            self._check_field(name, field)
        self._check_there_is_room()

    def _placed(self, what: str, shape: object) -> Shape:
        outline = outline_of(what, shape, self.dimensions).copy()
        placed = Shape(outline, np.where(self.periodic, self.width, np.inf))
        if Shape(outline).distance(np.clip(placed.centre, *self.bounds.T)) > 0:
            raise EssaimError(f"{what}, {shape!r}, lies outside the arena")
        return placed

    def _check_field(self, name: str, field: object) -> None:
        if not isinstance(field, Field):
            raise EssaimError(f'the field "{name}" must be a Field(...), not {field!r}')
        try:
            field.rates(self.dimensions)
            field.grid(self.width)
        except EssaimError as error:
            raise EssaimError(f'the field "{name}": {error}') from None

    def _check_there_is_room(self) -> None:
        if not self.obstacles:
            return
        shares = np.random.default_rng(0).random((_SURVEY_POINTS, self.dimensions))
        free = self.bounds[:, 0] + self.width * shares
        for obstacle in self.obstacles:
            free = free[~obstacle.contains(free)]
        if len(free) < _SURVEY_POINTS / 100:
            raise EssaimError(
                "the obstacles cover the arena, or over 99% of it, so agents have nowhere to "
                "stand; shrink them, or widen the bounds"
            )

    def describe(self) -> dict[str, Any]:
        arguments = {
            "periodic": self.periodic.tolist(),
            "obstacles": [shape.describe() for shape in self.obstacles],
            "places": [[name, shape.describe()] for name, shape in self.places.items()],
            "fields": [[name, field.describe()] for name, field in self.fields.items()],
        }
        return super().describe() | {"arena": arguments}

    @classmethod
    def from_description(cls, bounds: Any, described: Mapping[str, Any]) -> Self:
        arguments = described["arena"]
        return cls(
            bounds,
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
        if count := len(self.obstacles):
            facts.append(counted(count, "obstacle"))
        named = {"places": list(self.places), "fields": list(self.fields)}
        facts += [f"{what}: {', '.join(names)}" for what, names in named.items() if names]
        return f"<Arena {f'{self.name}: ' if self.name else ''}{'; '.join(facts)}>"


def _box(bounds: Any) -> Space:
    form = "an arena's bounds are 2 or 3 finite pairs (low, high), such as [(0, 50)] * 2"
    try:
        space = Space(bounds)
    except EssaimError:
        raise EssaimError(f"{form}, not {reprlib.repr(bounds)}") from None
    is_plain = space.kinds == {"real"} and np.array_equal(space.upper, space.bounds[:, 1])
    if space.dimensions not in (2, 3) or not is_plain or not np.isfinite(space.bounds).all():
        raise EssaimError(f"{form}, not {space!r}")
    return space


def _is_one(obstacles: object) -> bool:
    return not isinstance(obstacles, Iterable)


def _by_name(what: str, given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise EssaimError(f"{what}s must be a dict by name, not {given!r}")
    return {checked_name(f"a {what}", name): each for name, each in (given or {}).items()}
