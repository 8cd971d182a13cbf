"""What an arena keeps for each agent. The arena's own components are in `ecs.space`."""

import numpy as np

from ...ecs import Component
from ..agent import POINT


class LastPosition(Component, shape=POINT, default=np.nan):
    """Where the agent's step of this tick began. Set it with `Position` to jump an obstacle."""

    shown = False
