"""SHCLVND: stochastic hill climbing with learning by vectors of normal distributions."""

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
    """Δ, the learning rate: the share of the way that μ moves towards the selected points."""


class InitialStrength(Setting, default=0.5, low=0):
    """σ at the start, as a share of the box's width."""


class Shrinkage(Setting, default=1e-3, low=0, high=1):
    """The final σ, as a share of the initial σ."""


class ShrinkOver(Setting, default=0, low=0):
    """The generations in which σ falls by the factor `shrinkage`; 0 for the whole budget."""
