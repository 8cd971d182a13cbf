"""Particle swarms with fixed parameters."""

from ...components import Cognitive, Inertia, Social
from ...systems import bounce, fly, global_best, latin_hypercube, random_velocity
from ..recipe import Recipe, recipe


@recipe("pso")
def global_best_pso(size: int = 40) -> Recipe:
    """Particles that all follow the best one, with Clerc and Kennedy's constants (2002)."""
    return Recipe(
        size,
        latin_hypercube,
        [random_velocity, fly, bounce, global_best],
        {Inertia: 0.7298, Cognitive: 1.49618, Social: 1.49618},
    )
