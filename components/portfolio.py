"""The searchers among which agents divide their effort, and the options of the methods."""

from enum import IntEnum
from typing import ClassVar

import numpy as np

from ..ecs import Component, Shared
from .agent import Move
from .parameters import Parameter, Setting

#: One more than the greatest code of a searcher. Users' methods get those after the last `Move`.
MOVES = 40


class Weight(Parameter, low=0):
    """An agent's weight for one searcher. The weights become shares of the evaluations."""

    #: Set if the searcher is a move of the swarm's own, which a system makes.
    move: ClassVar[Move | None] = None


class Flying(Weight):
    """The agent's weight for a particle's flight."""

    move = Move.FLY


class Jumping(Weight):
    """The agent's weight for a quantum jump."""

    move = Move.JUMP


class Differing(Weight):
    """The agent's weight for differential evolution."""

    move = Move.DIFFER


class Sampling(Weight):
    """The agent's weight for CMA-ES: a draw from the learned normal distribution."""


class Scanning(Weight):
    """The agent's weight for coordinate search: a move along one axis."""


class Descending(Weight, default=1):
    """The agent's weight for local search: a point of a gradient or of a line search."""


class Offer(IntEnum):
    """The columns of `Offers`. Systems before `divide_effort` may set the first three."""

    #: The factor on the searcher's weight in this tick.
    FACTOR = 0
    #: How many points it takes before it needs their values. The tick gives it no more.
    ROUND = 1
    #: The most points that it can make in this tick.
    CAPACITY = 2
    #: The evaluations that its weights have earned, less those that it used.
    CREDIT = 3
    #: The last tick in which it bettered the swarm's best point.
    LAST_GAIN = 4


class Offers(Shared, shape=(MOVES, len(Offer))):
    """For each searcher, what it offers in this tick and how it has fared.

    The agents that rest are owed the next turn, so `Move.REST`'s credit is the first of their rows.
    """

    shown = False


class Task(Component, dtype=np.int64, default=-1):
    """The number, in its method's queue, of the candidate that the agent carries."""

    shown = False


class FullBatches(Setting, low=0, high=1):
    """1 makes every agent act in every tick, which keeps workers busy."""


class Batch(Shared, dtype=np.int64):
    """A tick evaluates a multiple of this many points: the workers. 0 if `size` decides instead."""

    shown = False


class Adoption(Parameter, low=0, high=1):
    """The chance that an agent remembers a better point that it evaluated for a method."""


class CatfishRate(Parameter, low=0, high=1):
    """The chance that the agent forgets all and starts somewhere fresh."""


class Headcount(Setting, low=0):
    """The number of agents that the swarm shrinks or grows to; 0 leaves it as it is."""


class DifferingSuccess(Shared, default=1):
    """1 when a differential move betters the swarm's best; it fades with each that does not."""


class FlyingSuccess(Shared, default=1):
    """1 when a particle's flight betters the swarm's best; it fades with each that does not."""


class JumpingSuccess(Shared, default=1):
    """1 when a quantum jump betters the swarm's best; it fades with each that does not."""


class Polishing(Setting, default=1, low=0, high=1):
    """From 0.5 up, a best point that no local search has refined starts one."""


class FirstBrood(Setting, default=1, low=0):
    """λ of CMA-ES's first run, as a multiple of the usual 4 + 3 ln D."""


class Spread(Setting, default=0.2, low=1e-12, high=1):
    """The first σ of a run that searches the whole box, as a share of its width."""


class Restarts(Setting, default=1, low=0, high=1):
    """0 keeps one run going until floating point ends it."""


class BroodGrowth(Setting, default=2, low=1):
    """The factor by which λ grows from one run that searches the whole box to the next."""


class QuickRestarts(Setting, low=0, high=1):
    """The chance that a restart is a quick one: narrower, and with the default λ."""


class Persistence(Setting, default=np.inf, low=0):
    """Restart when the run trails the best by 10 to this power times its fitness range."""


class Tenacity(Setting, default=1, low=0):
    """A factor on the generations of stall that CMA-ES allows, once σ is very small."""


class Foresight(Setting, low=0):
    """Budget cap on λ: what is left must last this many generations for each √D; 0 for none."""


class FullCovarianceUpTo(Setting, default=100, low=0):
    """In more dimensions than this, only the diagonal of the covariance is learned."""


class RankAgreement(Setting, default=0.85, low=-1, high=1):
    """Kendall's τ between the model and the latest values at which no more samples are tried."""
