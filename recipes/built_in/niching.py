"""Finding every global optimum."""

from ...systems import latin_hypercube
from ...systems.methods.niching import niching_searches
from ..recipe import Recipe, recipe


@recipe("niching")
def niching(size: int = 32) -> Recipe:
    """Every global optimum, by hill-valley clustering (Maree, Alderliesten and Bosman 2019)."""
    return Recipe(size, latin_hypercube, niching_searches, kinds=["real"])
