"""Bayesian optimisation: the points that a Gaussian process is fitted to."""

import numpy as np

from ..ecs import Component, Shared
from .agent import Move
from .portfolio import Weight

#: A fit's cost grows with the cube of its points, so the process stops at this many.
MOST_OBSERVATIONS = 150


class Modelling(Weight, default=1):
    """The agent's weight for Bayesian optimisation: the point of most expected improvement."""

    move, heeds_noise = Move.MODEL, True


class Observations(Shared, shape=(MOST_OBSERVATIONS, "dimensions")):
    """The positions that have been evaluated, or await their values."""


class ObservedOutcomes(Shared, shape=(MOST_OBSERVATIONS, 2), default=np.nan):
    """Their fitness, and their violation with no ε-level; NaN until they come."""


class ObservationCount(Shared, dtype=np.int64, counts=("observations",)):
    """How many there are."""


class ObservationRow(Component, dtype=np.int64, default=-1):
    """The row that is kept for the agent's candidate."""


class Hyperparameters(Shared, shape=(0, 2)):
    """The logs of each axis's inverse squared length scale, of the signal and of the noise.

    One column is for the process of the fitness, and one for that of feasibility.
    """


class FittedOn(Shared, dtype=np.int64):
    """How many values there were when those were last fitted."""
