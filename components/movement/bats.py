"""The parameters of the bat algorithm."""

from ..parameters import Parameter, Setting


class MinFrequency(Parameter, default=0):
    """f_min: the least frequency, which weights a bat's distance from the global best."""


class MaxFrequency(Parameter, default=2):
    """f_max: the greatest frequency."""


class Loudness(Parameter, default=1, low=0):
    """A, the loudness: the probability of accepting a better point. Each acceptance lowers it."""


class LoudnessDecay(Parameter, default=0.9, low=0, high=1):
    """α: the factor on the loudness at each acceptance."""


class PulseRate(Parameter, default=0, low=0, high=1):
    """r, the pulse rate: the probability of a flight, and not a local walk round the best."""


class FinalPulseRate(Parameter, default=0.5, low=0, high=1):
    """r⁰: the limit of the pulse rate, r = r⁰ (1 − exp(−γ t))."""


class PulseGrowth(Parameter, default=0.9, low=0):
    """γ: how fast the pulse rate rises."""


class WalkScale(Parameter, default=0.1, low=0):
    """The step size of the local walk at a mean loudness of 1, as a share of the box's width."""


class TowardsBest(Setting, default=0, low=0, high=1):
    """Whether bats accelerate towards the global best. As published, they accelerate away."""


class MustBeatBest(Setting, default=0, low=0, high=1):
    """Whether a bat accepts only a new global best, and not any gain on its personal best."""
