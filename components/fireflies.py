"""How strongly, and from how far, fireflies draw one another."""

from .parameters import Parameter


class Attraction(Parameter, default=1, low=0):
    """β₀: the share of the way that a firefly goes towards a brighter one close by."""


class Absorption(Parameter, default=1, low=0):
    """γ: how fast the attraction falls with the squared distance, in box units."""
