"""A flat cut through the search space, or three of its axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..components.run import Best
from ..ecs import Array, EssaimError
from ..ecs.space.box import OpenSpace
from ..problems.space import Space
from ..problems.variables import Real
from ..runtime.simulation import Simulation
from ..support.errors import known_name
from .axes import index_of

#: Two or three axes, by number or name, or "projection" for two principal components.
AxesChoice: TypeAlias = Sequence[int | str] | str
PROJECTION = "projection"


@dataclass(frozen=True, eq=False)
class Plane:
    """Positions are `origin + coordinates @ basis`."""

    origin: Array
    basis: Array
    #: The (axes, 2) matrix that takes a position, less the origin, back to coordinates.
    onto: Array
    labels: tuple[str, str]
    #: Left, right, bottom and top.
    extent: tuple[float, float, float, float]

    def coordinates(self, positions: Array) -> Array:
        return np.asarray((positions - self.origin) @ self.onto)


def axis_names(space: Space) -> list[str]:
    """Each axis's label. "(coded)" marks one whose positions are not the variable's values."""
    variables = [variable for variable in space.variables for _ in range(variable.width)]
    names = [
        label if isinstance(variable, Real) and not variable.log else f"{label} (coded)"
        for label, variable in zip(space.labels, variables, strict=True)
        if not variable.pinned
    ]
    return names or ["nothing to choose"]


def axis_label(name: str, in_arena: bool) -> str:
    """An arena's axes are x, y and z, unless its bounds name them."""
    return {"x0": "x", "x1": "y", "x2": "z"}.get(name, name) if in_arena else name


def plane_of(simulation: Simulation, axes: AxesChoice | None, positions: Array) -> Plane:
    """The plane through the best point so far. A projection is fitted to `positions`."""
    space, best = simulation.habitat.space, simulation.world[Best]
    origin = np.where(np.isnan(best), (space.lower + space.upper) / 2, best)
    names = axis_names(space)
    if isinstance(axes, str) and known_name("view", axes, [PROJECTION]) and len(names) > 1:
        return _projection(origin, space.upper - space.lower, positions)
    basis = np.zeros((2, len(names)))
    if len(names) == 1:
        basis[0] = 1
        extent = (space.lower[0], space.upper[0], -1, 1)
        return Plane(np.zeros(1), basis, basis.T, (names[0], ""), extent)
    chosen = [_axis(axis, names) for axis in ((0, 1) if axes is None else axes)]
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise EssaimError(f'axes must be two different axes, or "{PROJECTION}", not {axes!r}')
    x, y = chosen
    basis[0, x] = basis[1, y] = 1
    origin[chosen] = 0
    (left, right), (bottom, top) = ends_of(simulation, positions, chosen)
    return Plane(origin, basis, basis.T, (names[x], names[y]), (left, right, bottom, top))


class Volume(NamedTuple):
    """Three of the space's axes, with their names and their (3, 2) ends."""

    axes: list[int]
    labels: list[str]
    ends: Array


def volume_of(simulation: Simulation, axes: AxesChoice | None, positions: Array) -> Volume:
    if len(names := axis_names(simulation.habitat.space)) < 3:
        raise EssaimError(f"these agents move along {len(names)} axes, so draw them on flat ones")
    chosen = [_axis(axis, names) for axis in (range(3) if axes is None else axes)]
    if len(set(chosen)) != 3:
        raise EssaimError(f"axes must be two or three different axes, not {axes!r}")
    return Volume(chosen, [names[axis] for axis in chosen], ends_of(simulation, positions, chosen))


def ends_of(simulation: Simulation, positions: Array, axes: list[int]) -> Array:
    """The box's ends along `axes`. In open space, a cube round the agents, obstacles and places."""
    if OpenSpace not in simulation.world:
        space = simulation.habitat.space
        return np.column_stack([space.lower, space.upper])[axes]
    shapes = [each.bounds.T for each in (*simulation.obstacles, *simulation.places.values())]
    points = np.concatenate([positions, *shapes])[:, axes]
    low, high = (points.min(0), points.max(0)) if len(points) else np.zeros((2, len(axes)))
    half = 0.55 * (high - low).max() or 0.5
    return np.asarray((low + high)[:, None] / 2 + [-half, half])


def _axis(axis: int | str, names: list[str]) -> int:
    bare = [name.removesuffix(" (coded)") for name in names]
    return index_of("axis", axis.removesuffix(" (coded)") if isinstance(axis, str) else axis, bare)


def _projection(origin: Array, width: Array, positions: Array) -> Plane:
    """The plane of the first two principal components, in box units so that scales do not count."""
    shares = (positions - origin) / width
    shares = shares[np.isfinite(shares).all(axis=1)]
    directions = np.eye(2, len(width))
    if len(shares) > 1:
        directions = np.linalg.svd(shares - shares.mean(axis=0), full_matrices=False)[2][:2]
        # A component's sign is arbitrary. Fixing it keeps the picture from flipping.
        directions *= np.sign(directions[[0, 1], np.abs(directions).argmax(axis=1)])[:, None]
    reach = max(1.15 * np.abs(shares @ directions.T).max(initial=0), 1e-12)
    labels = ("first principal component", "second principal component")
    extent = (-reach, reach, -reach, reach)
    return Plane(origin, directions * width, (directions / width).T, labels, extent)
