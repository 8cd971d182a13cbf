"""What a boid makes of its neighbours, and how much it heeds each thing."""

from ..ecs import Component
from .agent import POINT
from .parameters import Parameter


class Crowding(Component, shape=POINT):
    """The sum of the steps that would each take a neighbour out of the boid's personal space."""


class ToFlockVelocity(Component, shape=POINT):
    """The neighbours' mean velocity less the boid's own; 0 if it sees none."""


class ToFlockCentre(Component, shape=POINT):
    """The neighbours' mean position less the boid's own; 0 if it sees none."""


class PersonalSpace(Parameter, default=0.4, low=0, high=1):
    """The share of its sight within which a boid shuns others."""


class Separation(Parameter, default=0.1):
    """How strongly a boid steers away from those that crowd it."""


class Alignment(Parameter, default=0.2):
    """How strongly a boid matches its neighbours' velocity."""


class Cohesion(Parameter, default=0.02):
    """How strongly a boid steers towards its neighbours' centre."""
