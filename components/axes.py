"""The kind of variable along each axis, and the conditions and equalities on discrete ones."""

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
    """For each random key of a permutation, the axis of that permutation's first key."""


class Exclusions(Resource, shape=(0, 4)):
    """The conditional variables, as rows of (axis, parent, low, high), with parents first.

    An axis is inactive if its parent axis is inactive, or has a position from low to high.
    """


class IntegerPlanes(Resource, shape=(0, "dimensions")):
    """A of the linear equalities A x = b that bind only integers; its entries are whole."""


class LatticePoint(Resource, shape=POINT):
    """A particular integer solution of A x = b, on the axes that A involves."""


class NullVectors(Resource, shape=(0, "dimensions")):
    """A basis of short integer vectors v with A v = 0: the steps that keep the equalities."""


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


#: The resources of `Axes` and of `Lattice`, in the order of their fields.
AXES, LATTICE = (tuple(each.__annotations__.values()) for each in (Axes, Lattice))
