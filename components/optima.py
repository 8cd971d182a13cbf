"""What a run's methods have found out about its optima."""

import numpy as np

from ..ecs import Resource
from .agent import POINT
from .parameters import Setting

INERT, ACTIVE = 1, 2


class OptimumPositions(Resource, shape=(0, "dimensions")):
    """The best feasible local optima that methods have converged to, in no order."""


class OptimumValues(Resource, shape=(0,)):
    """Their fitness."""


class Margin(Setting, low=0):
    """An optimum counts as global if its value is within this of the best one."""


class Resolution(Resource):
    """If a run has it, optima count as one only within this share of the searched region."""


class LastDiscovery(Resource, dtype=np.int64):
    """The evaluations at which a search last ended in a basin that was not known."""


class AxisEffect(Resource, shape=POINT, dtype=np.int8):
    """0 until a slope is measured along the axis; `INERT` while all were 0; then `ACTIVE`."""


class StandardErrors(Resource, shape=POINT, default=np.nan):
    """The standard error of each axis, from the Jacobian of the residuals at the best fit."""


class StandardErrorsPoint(Resource, shape=POINT, default=np.nan):
    """Where that Jacobian was measured."""


class StandardErrorsFitness(Resource):
    """The sum of squares there."""


class DegreesOfFreedom(Resource):
    """The number of residuals there, less that of the directions which the equalities leave."""


class Correlations(Resource, shape=(0, "dimensions")):
    """The correlation matrix that goes with those errors."""
