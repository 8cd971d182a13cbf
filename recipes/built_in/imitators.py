"""The species that `imitate` fits to tracks."""

from ...controllers import social as social
from ...ecs import EssaimError
from ...problems.arena import Arena
from ...systems.animals.striding import Gait
from ...systems.population.start import uniform_start
from ..recipe import Recipe, recipe


@recipe("imitators")
def imitators(arena: Arena, size: int = 10, gait: Gait | None = None) -> Recipe:
    """Animals that move by rules for their steering and acceleration. `Mind.swarm` makes them.

    The `gait` holds their noise; with none, they start at a speed of 1 and have no noise.
    """
    if not isinstance(gait, Gait | None):
        raise EssaimError(f"gait must be that of a Mind, not {gait!r}")
    gait = gait or Gait([1.0], [[(0.0, 0.0)]], (0.0, arena.width.sum()))
    return Recipe(size, uniform_start, gait)
