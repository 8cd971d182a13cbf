"""A flock, which optimises nothing."""

from ...components.movement.cockroaches import Sight
from ...components.parameters import MaxSpeed, MinSpeed
from ...problems.arena import Arena
from ...systems.movement.flocking import align, cohere, cruise, random_heading, separate
from ...systems.population.start import uniform_start
from ..recipe import Recipe, recipe


@recipe("boids")
def boids(arena: Arena, size: int = 200) -> Recipe:
    """Birds that keep apart, fly alike and stay together (Reynolds 1987)."""
    # Lengths follow the mean spacing, so that a flock of any size behaves alike.
    sight = 1.5 * (arena.width.prod() / max(size, 1)) ** (1 / arena.dimensions)
    return Recipe(
        size,
        uniform_start,
        [random_heading, separate, align, cohere, cruise],
        {Sight: sight, MinSpeed: sight / 20, MaxSpeed: sight / 10},
    )
