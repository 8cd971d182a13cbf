"""What a first guess tells. A world has these only if it was given one."""

from ...ecs import Resource
from ..agent import POINT

#: A box is generous along an axis if `StartScale` is less than this share of its width.
START_SHARE = 0.2


class FirstGuess(Resource, shape=POINT):
    """The position of the first of the guesses, or of the best if their values were given."""


class StartScale(Resource, shape=POINT):
    """How far from it to search at first, along each axis."""


class LongestStep(Resource, shape=POINT):
    """Along an axis with an open end, a step of 2 may already multiply the value by 7."""


class OpenCentre(Resource, shape=POINT):
    """Along an axis with an open end the value is a multiple of this + sinh(position); else NaN."""


class EarlierResults(Resource, shape=(0,)):
    """The points that `f0` gave values, best first and end to end: position, fitness, violation.

    Some may lie outside the box.
    """
