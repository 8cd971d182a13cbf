"""The parameters of the firefly algorithm."""

from ..parameters import Parameter


class Attraction(Parameter, default=1, low=0):
    """β₀, the attractiveness at distance 0: the share of the way to a brighter firefly."""


class Absorption(Parameter, default=1, low=0):
    """γ, the light absorption coefficient: β = β₀ exp(−γ r²), with r in box units."""
