"""Simulated annealing."""

from ...controllers.discrete import COOLING
from ...systems import latin_hypercube
from ...systems.methods.annealing import annealing_moves
from ..recipe import Recipe, recipe


@recipe("annealing")
def annealing(size: int = 4) -> Recipe:
    """Simulated annealing that learns which moves suit bits, choices, integers and permutations."""
    return Recipe(size, latin_hypercube, [COOLING, annealing_moves])
