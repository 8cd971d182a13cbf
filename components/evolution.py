"""What evolutionary algorithms are tuned by."""

from .parameters import Parameter


class Mutation(Parameter, default=0.8, low=0, high=2):
    """F of differential evolution: the weight of a difference between two remembered points."""


class Crossover(Parameter, default=0.9, low=0, high=1):
    """CR of differential evolution: the chance that an axis is taken from the mutant."""
