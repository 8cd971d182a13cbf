"""What agents keep in order to live in an arena. Its own parts are in `ecs.space`."""

import numpy as np

from ...ecs import Component
from ..agent import POINT


class LastPosition(Component, shape=POINT, default=np.nan):
    """Where the agent's step of this tick began. Set it as well to jump over an obstacle."""

    shown = False
