"""The box that agents live in, and steps across its periodic edges."""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiler import inline
from ..component import Array, Resource


class ArenaPeriod(Resource, shape=("dimensions",)):
    """The arena's width along a periodic axis, and infinity along a walled one.

    Only an arena has it.
    """


class OpenSpace(Resource, dtype=np.bool_, default=True):
    """Marks an arena that has no edges. Its box is only where agents start."""


class SeeThrough(Resource, dtype=np.bool_, default=True):
    """Marks an arena whose walls block no search for neighbours."""


class Box(NamedTuple):
    """A kernel's parameter for the world's geometry: its walls, and `lower`, `width`, `period`."""

    lower: Array
    width: Array
    period: Array
    #: What a length of 1 is along each axis: 1 in an arena, and the width in a problem's box.
    unit: Array
    #: Whether the axes that are not periodic end in walls.
    walled: bool = True
    #: The address of the index of the obstacles and the boundary; 0 if there are none.
    walls: int = 0
    #: The same if they block searches, and otherwise 0.
    opaque: int = 0


@inline
def through_walls(box: Box) -> Box:
    """A box for `build_index` whose walls block no search."""
    return Box(box.lower, box.width, box.period, box.unit, box.walled, box.walls, 0)


@inline
def clip(value: float, low: float, high: float) -> float:
    """The nearest value from `low` to `high`; `low` for a NaN."""
    return min(value, high) if value >= low else low


@inline
def shortest(step: float, period: float) -> float:
    """The shorter way round, for a step of less than one and a half periods."""
    step = step - period if step > 0.5 * period else step
    return step + period if step < -0.5 * period else step


@inline
def wrapped(coordinate: float, lower: float, period: float) -> float:
    if period == math.inf or lower <= coordinate < lower + period:
        return coordinate
    inside = lower + (coordinate - lower) % period
    return inside if inside < lower + period else lower
