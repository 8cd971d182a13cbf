"""The inputs of an imitated mind (its own motion, and its neighbours'), and its outputs."""

import numpy as np

from ...ecs import Component
from ..agent import POINT
from ..parameters import Parameter


class Replicate(Component, dtype=np.int64):
    """The number of the agent's independent group. A group's rows are consecutive.

    Agents sense nobody in another group, so one swarm can hold many runs, or many frames of a film.
    """

    shown = False


class PreviousVelocity(Component, shape=POINT):
    """The velocity before the last move."""

    shown = False


class LastSpeed(Component):
    """The length of the last step."""


class LastTurn(Component):
    """The angle by which the last step turned left of the one before it."""


class NearestDistance(Component):
    """How far away the nearest agent of the same species is."""


class NearestBearing(Component):
    """The angle from the agent's heading to its nearest neighbour, positive to the left."""


class NearestHeading(Component):
    """The angle from the agent's heading to its nearest neighbour's heading."""


class NearestSpeed(Component):
    """The speed of the agent's nearest neighbour."""


class NeighboursDistance(Component):
    """How far away the centre of the six nearest agents of the same species is."""


class NeighboursBearing(Component):
    """The angle from the agent's heading to the centre of the six nearest."""


class NeighboursHeading(Component):
    """The angle from the agent's heading to the mean heading of the six nearest."""


class NeighboursSpeed(Component):
    """The mean speed of the six nearest."""


class GroupDistance(Component):
    """How far away the centre of the others of the same species is, or of the 32 nearest."""


class GroupBearing(Component):
    """The angle from the agent's heading to the centre of the group."""


class GroupHeading(Component):
    """The angle from the agent's heading to the mean heading of the group."""


class GroupSpeed(Component):
    """The mean speed of the group."""


class Acceleration(Parameter):
    """How much longer the agent's next step is than its last."""


class Wander(Parameter):
    """What is added to the log odds that the agent's random turn exceeds any given size."""
