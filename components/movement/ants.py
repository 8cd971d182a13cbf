"""The parameters of ACO_R, ant colony optimisation for continuous domains."""

from ..parameters import Parameter, Setting


class GuideBreadth(Parameter, default=1e-4, low=0):
    """q, the locality of the search: a solution of rank l guides with weight exp(−l²/2q²k²)."""


class Evaporation(Parameter, default=0.85, low=0):
    """ξ, the evaporation rate: σ over the guide's mean distance from the rest of the archive."""


class GuideEachAxis(Setting, default=0, low=0, high=1):
    """Whether an ant chooses its guiding solution anew for each axis."""
