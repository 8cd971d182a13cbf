"""What harmony search is tuned by."""

from .parameters import Parameter, Setting


class RecallRate(Parameter, default=0.85, low=0, high=1):
    """HMCR: the chance that an axis is taken from a remembered harmony, and not at random."""


class PitchRate(Parameter, default=0.45, low=0, high=1):
    """PAR: the chance that an axis so taken is adjusted."""


class Bandwidth(Parameter, default=0.01, low=0):
    """The greatest adjustment, as a share of the box's width."""


class AbsoluteBandwidth(Setting, default=0, low=0, high=1):
    """Whether the bandwidth is in the variables' own units instead."""
