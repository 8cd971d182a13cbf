"""The state and the parameters of the built-in animals. Lengths are in the arena's units."""

import numpy as np

from ...ecs import Component, Shared
from ..agent import POINT
from ..parameters import Parameter, Setting


class Speed(Parameter, default=1, low=0):
    """How far the agent goes in a tick."""


class Radius(Parameter, default=0.5, low=0):
    """Makes the agent a disc or a ball, which keeps that far from walls, and which rays can hit."""


class Steering(Parameter):
    """The angle by which the agent turns left in a tick, in radians."""


class TimeStep(Setting, default=1, low=0):
    """Δt: the time that a tick stands for."""


# Cockroaches under shelters (Amé, Halloy, Rivault, Detrain and Deneubourg 2006)


class Shelter(Component, dtype=np.int32, default=-1, indexes=("place_outlines",)):
    """The number of the place that the cockroach rests in, or -1 while it wanders."""


class Company(Component):
    """x/S: how full the cockroach's shelter is; 0 while it wanders."""


class ShelterCapacity(Setting, default=40, low=1):
    """S: how many cockroaches a shelter holds."""


class JoiningRate(Parameter, default=0.001, low=0):
    """μ: the rate at which a cockroach enters each empty shelter, per second."""


class LeavingRate(Parameter, default=0.01, low=0):
    """θ: the rate at which a cockroach that is alone leaves its shelter, per second."""


class Gregariousness(Parameter, default=1667, low=0):
    """ρ: how strongly company keeps a cockroach in its shelter."""


# Flashing fireflies (Kuramoto 1975)


class FlashPhase(Component):
    """θ, from 0 to 2π. The firefly flashes at 0."""


class NaturalFrequency(Component):
    """ω: how fast the phase turns when the firefly is alone."""


class MeanFrequency(Setting, default=2):
    """The centre of the Lorentzian distribution of natural frequencies."""


class FrequencySpread(Setting, default=0.25, low=0):
    """γ: the half-width of the frequencies' distribution. Synchrony sets in above K = 2γ."""


class Coupling(Parameter, default=2):
    """K: how strongly a firefly follows those that it sees."""


class Glow(Component):
    """How brightly the firefly shines, from 0 to 1."""


# Ants (Deneubourg, Aron, Goss and Pasteels 1990)


class Laden(Component, dtype=np.bool_):
    """Whether the ant is carrying food home."""


class Delivered(Shared, dtype=np.int64):
    """How many loads the colony has brought home."""


class Deposit(Parameter, default=1, low=0):
    """The pheromone that an ant lays on each unit of length; on a bridge, in each cell."""


class TrailThreshold(Parameter, default=20, low=1e-9):
    """k of Deneubourg's choice function (k + A)ⁿ: the attraction of an unmarked way."""


class TrailExponent(Parameter, default=2, low=0, high=20):
    """n: how sharply an ant prefers the stronger trail."""


class DepartureRate(Parameter, default=0.001, low=0, high=1):
    """The chance that an ant in the nest sets out in a tick."""


class Branch(Component, dtype=np.int32, default=-1, indexes=("place_outlines",)):
    """The number of the place that marks the ant's branch, or -1 while it has none."""


class Halfway(Component, dtype=np.bool_):
    """Whether the ant has passed the place that marks the middle of its branch."""


# Wolves and sheep (Wilensky 1997)


class Energy(Component):
    """The animal's store of energy. It starves below 0."""


class Metabolism(Parameter, default=1, low=0):
    """The energy that a tick costs."""


class FoodGain(Parameter, default=5, low=0):
    """The energy that a meal gives."""


class BirthRate(Parameter, default=0.2, low=0, high=1):
    """The chance of giving birth in a tick, which halves the energy."""


class Reach(Parameter, default=0.5, low=0):
    """How far away a wolf catches a sheep."""


# Robots that seek an odour


class ArrivalTick(Component, default=np.inf):
    """How many ticks the robot took to first reach the source."""


class SourceSpeed(Setting, default=0.1, low=0):
    """How far the source of the odour drifts in a tick."""


class SourceVelocity(Shared, shape=POINT):
    """The source's next step."""
