"""A hill climber that learns a vector of normal distributions."""

import numpy as np

from ...ecs import Shared
from ..agent import POINT
from ..parameters import Setting


class ClimberMean(Shared, shape=POINT, default=0.5):
    """μ, in box units: 0 at the lower wall and 1 at the upper."""


class ClimberAge(Shared, dtype=np.int64):
    """How many generations have updated the mean."""


class Selected(Setting, default=3, low=1):
    """How many of a generation's best points the mean moves towards."""


class ClimbRate(Setting, default=0.5, low=0, high=1):
    """Δ, the learning rate: the share of the way to those points that the mean goes."""


class InitialStrength(Setting, default=0.5, low=0):
    """σ at the start, as a share of the box's width."""


class Shrinkage(Setting, default=1e-3, low=0, high=1):
    """The share of its first value that σ shrinks to."""


class ShrinkOver(Setting, default=0, low=0):
    """How many generations that takes; 0 for the whole budget."""
