"""A flock, which optimises nothing."""

from ...components.movement.cockroaches import Sight
from ...components.parameters import MaxSpeed, MinSpeed
from ...problems.arena import Arena
from ...systems.movement.flocking import align, cohere, cruise, random_heading, separate
from ...systems.movement.walls import wrap
from ...systems.population.start import uniform_start
from ..recipe import Recipe, recipe


@recipe("boids")
def boids(dimensions: int, size: int = 200, arena: Arena | None = None) -> Recipe:
    """Birds that keep apart, fly alike and stay together (Reynolds 1987).

    Lengths are in an arena's units, and on a problem in shares of its box.
    """
    # Lengths follow the mean spacing, so that a flock of any size behaves alike.
    room = 1 if arena is None else arena.width.prod() ** (1 / dimensions)
    sight = 1.5 * room * max(size, 1) ** (-1 / dimensions)
    return Recipe(
        size,
        uniform_start,
        [random_heading, separate, align, cohere, cruise, [wrap] if arena is None else []],
        {Sight: sight, MinSpeed: sight / 20, MaxSpeed: sight / 10},
        optimises=False,
    )
