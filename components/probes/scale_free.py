"""Probes that are invariant under any increasing transformation of the objective."""

import numpy as np

from ...ecs import Component, Shared
from ..parameters import Setting


class Standing(Component):
    """The rank of the agent's personal best: 0 for the best, 1 for the worst."""


class RankChange(Component):
    """How far its position's rank moved in the last tick, from -1 (last to first) to 1."""


class FormerRank(Component, default=np.nan):
    """The position's rank in the tick before, from 0 to 1, from which `RankChange` is taken."""


class Stagnation(Shared):
    """log₁₀(1 + the evaluations for each dimension since the swarm last bettered its best)."""


class SpentAtGain(Shared, dtype=np.int64):
    """The swarm's evaluations when it last bettered its best."""


class Diversity(Shared):
    """log₁₀ of the personal bests' standard deviation in box units: -0.54 if they are uniform."""


class Effort(Shared):
    """log₁₀ of the evaluations that the swarm has spent for each dimension."""


class Allowance(Shared):
    """log₁₀ of the evaluations for each dimension that the swarm expects to spend in all."""


class Smoothing(Setting, low=0, high=1):
    """The share of its last reading that a probe keeps, to steady it on a noisy objective."""
