"""The firefly algorithm."""

from ...systems.movement.attraction import attract
from ...systems.movement.dispersal import disperse
from ...systems.population.start import uniform_start
from ..recipe import Recipe, recipe


@recipe("firefly")
def fireflies(size: int = 40) -> Recipe:
    """Fireflies that are drawn to every brighter one, the more the nearer (Yang 2008)."""
    return Recipe(size, uniform_start, [attract, disperse])
