"""What the engine keeps in order to spare evaluations, and to meet equalities."""

import numpy as np

from ...ecs import Resource


class KnownPoints(Resource, shape=(0, 4), dtype=np.uint64):
    """For each point that has a value: two words of its digest, and the bits of its value and its
    violation. Then spare rows."""


class KnownCount(Resource, dtype=np.int64, counts=("known_points",)):
    """How many rows of the known points are in use."""


class ExactGuesses(Resource, shape=(0,)):
    """First guesses as they were given, end to end, where their positions would round them."""
