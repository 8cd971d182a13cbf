"""What bats are tuned by."""

from .parameters import Parameter, Setting


class MinFrequency(Parameter, default=0):
    """The least weight of a bat's distance from the best point in its change of velocity."""


class MaxFrequency(Parameter, default=2):
    """The greatest such weight."""


class Loudness(Parameter, default=1, low=0):
    """A: the chance that a bat accepts a better point. It falls each time that one does."""


class LoudnessDecay(Parameter, default=0.9, low=0, high=1):
    """α: what the loudness is then multiplied by."""


class PulseRate(Parameter, default=0, low=0, high=1):
    """r: the chance that a bat flies, and does not walk round the best point."""


class FinalPulseRate(Parameter, default=0.5, low=0, high=1):
    """r⁰: what the pulse rate rises towards as the bat accepts points."""


class PulseGrowth(Parameter, default=0.9, low=0):
    """γ: how fast it rises."""


class WalkScale(Parameter, default=0.1, low=0):
    """The reach of a walk at a mean loudness of 1, as a share of the box's width."""


class TowardsBest(Setting, default=0, low=0, high=1):
    """Whether bats speed up towards the best point. As published, they speed away from it."""


class MustBeatBest(Setting, default=0, low=0, high=1):
    """Whether a bat accepts only a new best of the swarm, and not any point better than its own."""
