"""The state and the parameters of the topologies."""

import math

import numpy as np

from ...ecs import Component
from ..agent import POINT
from ..parameters import Parameter, Setting


class SortByMemory(Setting, default=1, low=0, high=1):
    """Whether a sorted topology ranks agents by personal best (1) or by position (0)."""


class RankGap(Parameter, low=0):
    """How many of the next better agents are passed over as informants."""


class Cliques(Setting, low=0):
    """How many cliques the sorted swarm is cut into; 0 makes n + 1 cliques of about n."""


class Branching(Setting, default=2, low=1):
    """d, the branching degree: the children of each node of the hierarchy."""


class ConnectedAt(Setting, default=0.8, low=0):
    """The progress at which a growing topology links everyone to everyone."""


class NearPull(Parameter, default=0.5 + math.log(2)):
    """ψ₃: the acceleration towards nbest, the neighbour of greatest fitness-distance ratio."""


class NbestOffset(Component, shape=POINT):
    """nbest less the position, along each axis."""


class TreeNode(Component, dtype=np.int64, default=np.iinfo(np.int64).max):
    """The agent's node in the hierarchy, counted level by level from the root."""


class TreeOccupant(Component, dtype=np.int64, indexes=("id",)):
    """For each node of the hierarchy, the row of the agent that is in it."""


class GraphNode(Component, dtype=np.int64, default=-1):
    """The agent's node in a graph that the user gave, or -1 if none was free."""
