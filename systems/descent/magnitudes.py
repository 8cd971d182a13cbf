"""How large each variable is, which says how finely the objective may vary with it."""

import numpy as np

from ...components.evaluation.first_guess import START_SHARE, FirstGuess, OpenCentre, StartScale
from ...components.run import Width
from ...ecs import Array, WorldView
from .state import Search

#: A variable counts as at least this share of its first scale.
_LEAST = 1e-3


def values_at(world: WorldView, position: Array) -> tuple[Array, Array]:
    """Each variable's value, in a unit of its own, and its derivative by the position."""
    if OpenCentre not in world:
        return position, np.ones(len(position))
    is_open = ~np.isnan(centre := world[OpenCentre])
    u = np.where(is_open, position, 0.0)
    return np.where(is_open, centre + np.sinh(u), position), np.cosh(u)


def position_of(world: WorldView, values: Array) -> Array:
    if OpenCentre not in world:
        return values
    return np.where(np.isnan(world[OpenCentre]), values, np.arcsinh(values - world[OpenCentre]))


def magnitudes(search: Search) -> Array:
    """The size of each variable at x, as a length along its axis."""
    world, first = search.world, search.first_scale
    if StartScale not in world:
        return np.asarray(
            np.minimum(np.maximum(np.abs(search.x), 0.01 * first), first)[search.axes]
        )
    values, slopes = values_at(world, search.x)
    travelled = np.abs(values - values_at(world, world[FirstGuess])[0])
    least = np.where(first < world[Width], _LEAST * START_SHARE, 0.01) * first
    sizes = np.clip(np.abs(values), least, first + travelled) / slopes
    return np.asarray(np.minimum(sizes, world[Width])[search.axes])


def follow_magnitudes(search: Search) -> None:
    """A fit's first guess may be orders of magnitude off, so its steps are relative to x."""
    width = search.world[Width][search.axes]
    relative = np.minimum(magnitudes(search) / START_SHARE, width)
    search.scale = np.where(search.first_scale[search.axes] < width, relative, width)
