"""What cockroaches see, feel and are tuned by. Fireflies share the noise, and boids the sight."""

import numpy as np

from ...ecs import Component
from ..parameters import Parameter, Setting


class Sight(Parameter, default=0.2, low=0):
    """The visual range, as a share of each axis.

    In an arena: How far an agent sees.
    """


class RelativeSight(Setting, low=0, high=1):
    """If true, sight is in units of the root mean square distance between agents."""


class Quarry(Component, dtype=np.int64, indexes=("id",)):
    """The row of the local best: the best agent in sight, which may be the agent itself."""


class Step(Parameter, default=2, low=0):
    """The step size of chase-swarming: in distances to the local best, or in swaps of a tour."""


class PositionWeight(Parameter, default=1):
    """w, the inertial weight on the position in a chase. Less than 1 pulls towards the origin."""


class Noise(Parameter, default=0.2, low=0):
    """The initial dispersion: the greatest offset on an axis, as a share of the box's width.

    In an arena: The width of the random turn in each tick, in radians.
    """


class NoiseFade(Setting, default=2.5e-7, low=0):
    """The share of the noise that is left when the budget is spent; 1 keeps it all."""


class OneSidedNoise(Setting, low=0, high=1):
    """If true, random offsets are never negative."""


class AbsoluteNoise(Setting, low=0, high=1):
    """If true, the noise is in the units of the position, whatever the box's width."""


class Hunger(Component):
    """From 0, just fed, to 1, at which the cockroach leaves to find food."""


class Appetite(Parameter, default=0.01, low=0):
    """The hunger that a tick adds."""


class Ruthlessness(Setting, default=1, low=0, high=1):
    """The probability, each tick, that the global best replaces a random cockroach."""


class Decisiveness(Parameter, default=8, low=0):
    """The slope of the sigmoid transfer function, which gives the probability of a bit."""


class CrawlRate(Parameter, default=0.2, low=0, high=1):
    """The chance that a cockroach on a tour crawls towards food instead of straying."""


class BestFoodRate(Parameter, default=0.5, low=0, high=1):
    """The chance that the food is the swarm's best tour, and not a random cockroach's."""


class ReversalRate(Parameter, default=0.8, low=0, high=1):
    """The probability that a random move is a 2-opt reversal, and not a swap."""
