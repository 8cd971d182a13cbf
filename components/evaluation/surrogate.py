"""A surrogate model's training set, and its predictions."""

import numpy as np

from ...ecs import Component, Scope, Shared
from ..agent import Fitness, Violation
from ..parameters import Setting


class Screening(Setting, default=0.9, low=0, high=1):
    """The share of moves that are not evaluated, once the surrogate ranks points well."""


class Forecast(Component, shape=(2,), default=np.nan):
    """The fitness and violation that the surrogate expects at the position; NaN if it has none."""


class Screened(Component, dtype=np.bool_):
    """Whether the surrogate spared the position from evaluation in this tick."""


class Instructive(Component, dtype=np.bool_):
    """Whether the position gets a true value in this tick, for the surrogate to learn from."""


class TrainingPoints(Shared, shape=(0, "dimensions")):
    """The latest points that the swarm evaluated, oldest first, then spare rows."""


class TrainingFitness(Fitness, scope=Scope.SWARM, shape=(0,)):
    """The fitness of each training point."""


class TrainingViolation(Violation, scope=Scope.SWARM, shape=(0,)):
    """The violation of each training point."""


class TrainingForecasts(Shared, shape=(0, 2)):
    """The `Forecast` that each training point had before it was evaluated."""


class TrainingMoves(Shared, shape=(0,), dtype=np.int8):
    """The `Move` that made each training point."""


class TrainingSize(Shared, dtype=np.int64, counts=("training_points",)):
    """How many rows of the training points are in use."""
