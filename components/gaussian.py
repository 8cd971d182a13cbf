"""A normal distribution that a swarm learns, in box units, where each axis runs from 0 to 1."""

import numpy as np

from ..ecs import Component, Scope, Shared
from .agent import POINT, Fitness, Violation
from .parameters import Setting

_ROWS_OF_POINTS = (0, "dimensions")


class GaussianDraw(Component, shape=POINT, default=np.nan):
    """The agent's sample, before it was folded into the box."""


class GaussianMean(Shared, shape=POINT):
    """The centre of the distribution."""


class GaussianStep(Shared):
    """Its overall scale, σ; 0 while it waits to be started."""


class Covariance(Shared, shape=_ROWS_OF_POINTS):
    """The lower triangle of its shape, C; or, in one row, only the diagonal."""


class CovarianceRoot(Covariance):
    """The Cholesky factor of C, laid out in the same way."""


class StepPath(Shared, shape=POINT):
    """The mean's recent moves, whitened. Their length steers σ."""


class ShapePath(Shared, shape=POINT):
    """The mean's recent moves. Their direction stretches C."""


class Brood(Shared, dtype=np.int64):
    """How many samples make a generation, λ."""


class SampleCount(Shared, dtype=np.int64, counts=("sample_steps",)):
    """How many samples this generation has so far."""


class SampleSteps(Shared, shape=_ROWS_OF_POINTS):
    """Each sample's offset from the mean, over σ."""


class WhiteSteps(SampleSteps):
    """The same offsets, whitened by the root of C."""


class SampleFitness(Fitness, scope=Scope.SWARM, shape=(0,)):
    """Each sample's fitness."""


class SampleViolation(Violation, scope=Scope.SWARM, shape=(0,)):
    """Each sample's violation."""


class SampleOrder(Shared, shape=(0,), dtype=np.int64, indexes=("sample_steps",)):
    """The samples from best to worst, once the generation is complete."""


class SampleWeights(Shared, shape=(0,)):
    """Their weights, in that order: positive for the better half, negative for the rest."""


class SelectionMass(Shared, default=1):
    """How many samples the positive weights are worth, μ_eff."""


class DescentAge(Shared, dtype=np.int64):
    """Generations since the distribution was last started."""


class DescentStall(Shared, dtype=np.int64):
    """Generations since a median sample was the best of this descent's."""


class MedianFitness(Fitness, scope=Scope.SWARM):
    """The fitness of that best median."""


class MedianViolation(Violation, scope=Scope.SWARM):
    """The violation of that best median."""


class DescentPace(Shared):
    """The recent difference between a generation's best sample and its median."""


class WidestBrood(Shared, dtype=np.int64):
    """The brood of the latest descent that searched the whole box."""


class FirstBrood(Setting, default=1, low=0):
    """Samples in a generation of the first descent, as a multiple of the usual 4 + 3 ln D."""


class Spread(Setting, default=0.2, low=1e-12, high=1):
    """The σ of a descent that searches the whole box, as a share of its width."""


class Restarts(Setting, default=1, low=0, high=1):
    """0 keeps one descent going until floating point ends it."""


class BroodGrowth(Setting, default=2, low=1):
    """The factor by which each such descent has more samples than the last."""


class QuickRestarts(Setting, low=0, high=1):
    """The chance that a restart is a quick one: narrower, and with the usual brood."""


class Persistence(Setting, default=np.inf, low=0):
    """A descent is given up when, at its pace, it is 10 to this power generations behind."""


class Tenacity(Setting, default=1, low=0):
    """The share of its usual patience that a descent has once it is very narrow."""


class Foresight(Setting, low=0):
    """Broods are cut so that the budget lasts this many generations for each √D; 0 for never."""


class FullCovarianceUpTo(Setting, default=100, low=0):
    """In more dimensions than this, only the diagonal of the covariance is learned."""
