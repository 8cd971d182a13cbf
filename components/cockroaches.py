"""What cockroaches see, feel and are tuned by. Fireflies share the noise, and boids the sight."""

import numpy as np

from ..ecs import Component
from .parameters import Parameter, Setting


class Sight(Parameter, default=0.2, low=0):
    """How far the agent sees, in box units, where each axis has length 1."""


class RelativeSight(Setting, low=0, high=1):
    """If true, sight is in units of the root mean square distance between agents."""


class Quarry(Component, dtype=np.int64, indexes=("id",)):
    """The row of the best agent in sight, which may be the agent itself."""


class Step(Parameter, default=2, low=0):
    """How far a cockroach may go: in distances to its quarry, or in swaps of a tour."""


class PositionWeight(Parameter, default=1):
    """What a chase multiplies the position by. Less than 1 pulls towards the origin."""


class Noise(Parameter, default=0.2, low=0):
    """The greatest random offset along each axis at the start, as a share of the box's width."""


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
    """The chance, each tick, that a cockroach drawn at random is replaced by the best point."""


class Decisiveness(Parameter, default=8, low=0):
    """The slope of the sigmoid that turns a position into the chance of a bit."""


class CrawlRate(Parameter, default=0.2, low=0, high=1):
    """The chance that a cockroach on a tour crawls towards food instead of straying."""


class BestFoodRate(Parameter, default=0.5, low=0, high=1):
    """The chance that the food is the swarm's best tour, and not a random cockroach's."""


class ReversalRate(Parameter, default=0.8, low=0, high=1):
    """The chance that straying reverses a stretch of the tour instead of swapping its ends."""
