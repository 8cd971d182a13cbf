"""What ants on a continuous domain are tuned by."""

from .parameters import Parameter, Setting


class GuideBreadth(Parameter, default=1e-4, low=0):
    """q: the share of the archive, from its best down, that an ant is likely to follow."""


class Evaporation(Parameter, default=0.85, low=0):
    """ξ: the deviation round a guide, relative to its mean distance from the other solutions."""


class GuideEachAxis(Setting, default=0, low=0, high=1):
    """Whether an ant chooses a guide anew for each axis."""
