"""What a run's methods have found out about its optima."""

import numpy as np

from ..ecs import Resource
from .agent import POINT

MOST_OPTIMA = 20
INERT, ACTIVE = 1, 2


class OptimumPositions(Resource, shape=(MOST_OPTIMA, "dimensions")):
    """The best feasible local optima that methods have converged to, in no order."""


class OptimumValues(Resource, shape=(MOST_OPTIMA,), default=np.inf):
    """Their fitness; infinite for a row that is not in use."""


class AxisEffect(Resource, shape=POINT, dtype=np.int8):
    """0 until a slope is measured along the axis; `INERT` while all were 0; then `ACTIVE`."""


class StandardErrors(Resource, shape=POINT, default=np.nan):
    """The standard error of each axis, from the Jacobian of the residuals at the best fit."""


class StandardErrorsPoint(Resource, shape=POINT, default=np.nan):
    """Where that Jacobian was measured."""


class StandardErrorsFitness(Resource):
    """The sum of squares there."""


class Correlations(Resource, shape=(0, "dimensions")):
    """The correlation matrix that goes with those errors."""
