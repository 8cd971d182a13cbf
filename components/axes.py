"""What kind of variable lies along each axis, and what ties the discrete ones together."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..ecs import Resource
from .agent import POINT
from .run import Lower, Upper


class Kind(IntEnum):
    REAL = 0
    INTEGER = 1
    LOG_INTEGER = 2
    #: A bit, or a choice among options that are not numbers.
    CATEGORY = 3
    #: One random key of a permutation.
    KEY = 4


class AxisKind(Resource, shape=POINT, dtype=np.int8):
    """The `Kind` of each axis."""


class FirstKey(Resource, shape=POINT, dtype=np.int64, indexes=("axis_kind",)):
    """For a permutation's axis, the first of its axes."""


class Exclusions(Resource, shape=(0, 4)):
    """Rows of axis, parent, low and high, with parents first.

    The axis is inactive if the parent axis is, or has a position from low to high.
    """


class IntegerPlanes(Resource, shape=(0, "dimensions")):
    """The linear equalities among integers alone, a row of whole coefficients each."""


class LatticePoint(Resource, shape=POINT):
    """A position that meets them, on the axes that they tie."""


class NullVectors(Resource, shape=(0, "dimensions")):
    """A short basis of the whole steps that keep to them."""


class Axes(NamedTuple):
    kind: AxisKind
    first_key: FirstKey
    lower: Lower
    upper: Upper
    exclusions: Exclusions


class Lattice(NamedTuple):
    planes: IntegerPlanes
    point: LatticePoint
    null_vectors: NullVectors


#: The resources in each of those, in order.
AXES, LATTICE = (tuple(each.__annotations__.values()) for each in (Axes, Lattice))
