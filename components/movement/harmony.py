"""The parameters of harmony search."""

from ..parameters import Parameter, Setting


class RecallRate(Parameter, default=0.85, low=0, high=1):
    """HMCR, the harmony memory considering rate: the probability that an axis is recalled."""


class PitchRate(Parameter, default=0.45, low=0, high=1):
    """PAR, the pitch adjusting rate: the probability that a recalled axis is adjusted."""


class Bandwidth(Parameter, default=0.01, low=0):
    """bw: the greatest pitch adjustment, as a share of the box's width."""


class AbsoluteBandwidth(Setting, default=0, low=0, high=1):
    """Whether the bandwidth is in the variables' own units, and not a share of the box."""
