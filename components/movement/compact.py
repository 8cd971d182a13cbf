"""A compact swarm: a probability model in place of a population, and a few rows of samples.

The model is in its own units, in which each axis runs from -1 to 1.
"""

from enum import IntEnum

import numpy as np

from ...ecs import Shared
from ..agent import POINT
from ..parameters import Setting


class ModelMean(Shared, shape=POINT):
    """μ of the perturbation vector. On a binary axis, 1 has the probability (1 + μ) / 2."""


class ModelVariance(Shared, shape=POINT, default=100):
    """σ² of the perturbation vector, before the distribution is truncated to the box."""


class UniformModel(Shared, dtype=np.bool_):
    """Whether samples are uniform with that mean and variance, instead of normal."""


class VirtualPopulation(Setting, default=300, low=1):
    """N_p, the virtual population size. Each competition replaces one individual."""


class BitMargin(Setting, default=1, low=0):
    """The least probability of either value of a bit, times the number of axes."""


class Slot(IntEnum):
    """What each row of a cycle holds. A recipe may use only the first few."""

    FIRST_SAMPLE = 0
    SECOND_SAMPLE = 1
    LOSER = 2
    WINNER = 3
    BEST = 4


class CycleRows(Shared, dtype=np.int64, default=2):
    """How many slots a cycle has. A larger swarm runs several cycles a tick on one model."""
