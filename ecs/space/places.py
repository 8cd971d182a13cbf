"""Places as kernels see them."""

import math
from typing import NamedTuple

from ...support.arenas import LONGEST_NAME
from ...support.compiler import inline
from ...support.shapes import ANCHOR, CENTRE, HALF_SIDES, OUTLINE_ROWS, RADIUS, SPAN
from ..component import Array, Resource
from .box import clip, shortest


class PlaceOutlines(Resource, shape=(0, OUTLINE_ROWS, "dimensions")):
    """Each place's outline, as `Shape` has it."""


class PlaceCorners(Resource, shape=(0, 2)):
    """The corners of the places that are polygons."""


class PlaceNames(Resource, shape=(0,), dtype=f"U{LONGEST_NAME}"):
    """The name of each place."""


class Place(NamedTuple):
    """A kernel's parameter for a place: `nest: Annotated[Place, Of("nest")]`."""

    #: The outlines and corners of all places, and the row of this one.
    outlines: Array
    corners: Array
    row: int
    period: Array


@inline
def place_in_row(place: Place, row: int) -> Place:
    return Place(place.outlines, place.corners, row, place.period)


@inline
def step_to(place: Place, position: Array, i: int, axis: int) -> float:
    """The shortest step from `position[i]` to the place's centre, along one axis."""
    step, period = place.outlines[place.row, CENTRE, axis] - position[i, axis], place.period[axis]
    return shortest(step % period if abs(step) > period else step, period)


@inline
def _to_polygon(corners: Array, first: int, stop: int, x: float, y: float) -> float:
    squared, inside, previous = math.inf, False, stop - 1
    for corner in range(first, stop):
        u, v = corners[corner, 0] - corners[previous, 0], corners[corner, 1] - corners[previous, 1]
        p, q = x - corners[previous, 0], y - corners[previous, 1]
        share = clip((p * u + q * v) / (u * u + v * v), 0.0, 1.0)
        squared = min(squared, (p - share * u) ** 2 + (q - share * v) ** 2)
        spans = (corners[previous, 1] > y) != (corners[corner, 1] > y)
        inside ^= spans and (u * q - v * p) * v > 0
        previous = corner
    return -math.sqrt(squared) if inside else math.sqrt(squared)


@inline
def distance_to(place: Place, position: Array, i: int) -> float:
    """How far `position[i]` is from the place's surface; negative inside."""
    outlines, row, period = place.outlines, place.row, place.period
    first, stop = int(outlines[row, SPAN, 0]), int(outlines[row, SPAN, 1])
    if stop > first:
        x = outlines[row, ANCHOR, 0] - step_to(place, position, i, 0)
        y = outlines[row, ANCHOR, 1] - step_to(place, position, i, 1)
        across, up, least = int(period[0] < math.inf), int(period[1] < math.inf), math.inf
        for a in range(-across, across + 1):
            for b in range(-up, up + 1):
                there = x + a * period[0] if a else x, y + b * period[1] if b else y
                least = min(least, _to_polygon(place.corners, first, stop, there[0], there[1]))
        return least
    outside, deepest = 0.0, -math.inf
    for axis in range(len(period)):
        beyond = abs(step_to(place, position, i, axis)) - outlines[row, HALF_SIDES, axis]
        outside, deepest = outside + max(beyond, 0.0) ** 2, max(deepest, beyond)
    return float(math.sqrt(outside) + min(deepest, 0.0) - outlines[row, RADIUS, 0])


@inline
def is_in(place: Place, position: Array, i: int) -> bool:
    """Whether `position[i]` is inside the place."""
    return distance_to(place, position, i) < 0
