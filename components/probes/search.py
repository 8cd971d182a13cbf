"""Roy's probes of an agent's search, and the state from which they are computed."""

import numpy as np

from ...ecs import Component, Shared
from ..agent import POINT, Violation
from ..parameters import Setting


class Distance(Component):
    """How far the agent is from the best point that it knows of, as a share of the diagonal."""


class Activity(Component):
    """What the agent's last step gained (towards -1) or lost (towards 1), times its length."""


class SensedPosition(Component, shape=POINT):
    """The position when the activity was last measured."""


class SensedFitness(Component, default=np.nan):
    """The fitness when the activity was last measured; NaN before the first time."""


class SensedViolation(Violation):
    """The violation when the activity was last measured."""


class FitnessRange(Shared, shape=(2,)):
    """The swarm's worst finite fitness less its best, and the ticks since that was measured."""


class RangeRefresh(Setting, default=100, low=1):
    """Ticks after which the range of fitness, which scales the activity, is measured again."""
