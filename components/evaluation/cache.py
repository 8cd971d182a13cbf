"""The cache of evaluations."""

import numpy as np

from ...ecs import Resource, Shared


class KnownPoints(Resource, shape=(0, 4), dtype=np.uint64):
    """A row for each cached point, then spare rows.

    A row holds two words of the point's digest, and the bits of its value and its violation.
    """


class KnownCount(Resource, dtype=np.int64, counts=("known_points",)):
    """How many rows of the known points are in use."""


class Repeating(Shared, dtype=np.bool_):
    """Marks a table whose points bypass the cache."""


class ExactGuesses(Resource, shape=(0,)):
    """The first guesses, flattened, as the user gave them: encoding a position may round one."""
