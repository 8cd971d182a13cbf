"""What the engine keeps in order to spare evaluations."""

import numpy as np

from ...ecs import Resource, Shared


class KnownPoints(Resource, shape=(0, 4), dtype=np.uint64):
    """For each point that has a value: two words of its digest, and the bits of its value and its
    violation. Then spare rows."""


class KnownCount(Resource, dtype=np.int64, counts=("known_points",)):
    """How many rows of the known points are in use."""


class Repeating(Shared, dtype=np.bool_):
    """Marks a table whose points are evaluated even if they are known."""


class ExactGuesses(Resource, shape=(0,)):
    """First guesses as they were given, end to end, where their positions would round them."""
