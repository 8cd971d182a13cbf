"""The three steering vectors of a boid, and their weights."""

from ...ecs import Component
from ..agent import POINT
from ..parameters import Parameter


class Crowding(Component, shape=POINT):
    """The separation vector: the summed steps that put each neighbour outside personal space."""


class ToFlockVelocity(Component, shape=POINT):
    """The alignment vector: the neighbours' mean velocity less the boid's own, or 0."""


class ToFlockCentre(Component, shape=POINT):
    """The cohesion vector: the neighbours' mean position less the boid's own, or 0."""


class PersonalSpace(Parameter, default=0.4, low=0, high=1):
    """The separation radius, as a share of the sight."""


class Separation(Parameter, default=0.1):
    """How strongly a boid steers away from those that crowd it."""


class Alignment(Parameter, default=0.2):
    """How strongly a boid matches its neighbours' velocity."""


class Cohesion(Parameter, default=0.02):
    """How strongly a boid steers towards its neighbours' centre."""
