"""The parameters of evolutionary algorithms."""

from enum import IntEnum

import numpy as np

from ...ecs import Component, Shared
from ..parameters import Parameter, Setting


class Mutation(Parameter, default=0.8, low=0, high=2):
    """F, the scale factor of differential evolution: the weight of a difference vector."""


class Crossover(Parameter, default=0.9, low=0, high=1):
    """CR, the crossover rate: the probability that an axis is taken from the mutant."""


class BaseVector(IntEnum):
    """The point that differential evolution adds its differences to."""

    RANDOM = 0
    BEST = 1
    CURRENT_TO_BEST = 2
    CURRENT = 3


class MutationScheme(Shared, shape=(2,), dtype=np.int8):
    """The `BaseVector`, and whether a second difference is added to it."""


class Proposals(Setting, default=1, low=1):
    """How many new points a tick evaluates. The other agents only hold the archive."""


class Tournament(Parameter, default=2, low=1):
    """The tournament size: how many random individuals compete to be each parent."""


class CrossoverIndex(Parameter, default=15, low=0):
    """η_c, the distribution index of SBX: the greater, the nearer a child is to a parent."""


class MutationRate(Parameter, default=0.1, low=0, high=1):
    """p_m: the probability that an axis of a child mutates."""


class MutationIndex(Parameter, default=20, low=0):
    """η_m, the distribution index of polynomial mutation: the greater, the smaller the change."""


class MutationStrength(Parameter, default=0.5, low=0):
    """σ, the step size of a Gaussian mutation, as a share of the box's width."""


class StrengthFactor(Parameter, default=0.98, low=1e-3, high=1):
    """c of the one-fifth rule: σ ← c σ if under 1/5 of mutations succeed, and σ / c if over."""


class AdaptEvery(Parameter, default=10, low=1):
    """How many mutations the one-fifth rule counts before it adapts σ."""


class MutationsTried(Component, dtype=np.int64, default=-1):
    """Mutations since the one-fifth rule last adapted σ. The starting point is not one."""


class SuccessfulMutations(Component, dtype=np.int64):
    """How many mutations have improved on their parent since σ was last adapted."""
