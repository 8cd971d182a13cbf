"""The behaviours that search along a front, and what they learn."""

from typing import NamedTuple

import numpy as np

from ...ecs import Component, Shared
from ..agent import POINT, Move
from ..parameters import Setting
from ..portfolio import Weight
from .front import VECTOR

#: The behaviours are the moves from `Move.RECOMBINE` on.
FRONT_MOVES = 5


class Recombining(Weight, default=1):
    """The agent's weight for simulated binary crossover. The move's recent success scales it."""

    move = Move.RECOMBINE


class Mutating(Weight, default=1):
    """The agent's weight for mutation of one or a few variables."""

    move = Move.MUTATE


class Blending(Weight, default=1):
    """The agent's weight for differential steps among neighbours on the front."""

    move = Move.BLEND


class Perturbing(Weight, default=1):
    """The agent's weight for Gaussian steps along directions that have succeeded."""

    move = Move.PERTURB


class Fitting(Weight, default=1):
    """The agent's weight for trust-region steps on quadratic models of the objectives."""

    move = Move.FIT


class Parents(Setting, default=100, low=2):
    """μ: how many of the best personal bests are parents."""


class Children(Setting, default=20, low=1):
    """λ: about how many agents act in a tick."""


class FrontGain(Component):
    """How far the position advanced the front, in scaled objectives; 0 unless it is a parent."""


class FrontGains(Shared, shape=(FRONT_MOVES, 2), default=1e-9):
    """For each behaviour, decaying sums of its `FrontGain` and of its evaluations."""


class ParentPoint(Component, shape=POINT):
    """The point that the agent's move started from."""


class Mates(Component, shape=(3,), dtype=np.int64, indexes=("id",)):
    """The rows of the move's parent, and of two mates, usually its neighbours on the front."""


class GoodSteps(Shared, shape=("good_steps", *POINT)):
    """The latest steps that improved the front, in box units and of unit length; 0 for none."""


class GoodStepCount(Shared, dtype=np.int64):
    """How many good steps there have been, including those since overwritten."""


class PerturbationSize(Shared, default=0.1):
    """σ: the typical length of a Gaussian step, in box units."""


class RecentPoints(Shared, shape=("recent", *POINT)):
    """The latest evaluated points in box units, which the models are fitted to."""


class RecentObjectives(Shared, shape=("recent", *VECTOR)):
    """The objective vector of each recent point."""


class RecentInequalities(Shared, shape=("recent", "inequalities"), default=np.nan):
    """Each recent point's g, of the constraints g <= 0."""


class RecentCount(Shared, dtype=np.int64):
    """How many recent points there have been, including those since overwritten."""


class FrontWeights(NamedTuple):
    recombining: Recombining
    mutating: Mutating
    blending: Blending
    perturbing: Perturbing
    fitting: Fitting


class Recent(NamedTuple):
    points: RecentPoints
    objectives: RecentObjectives
    inequalities: RecentInequalities
    total: RecentCount
