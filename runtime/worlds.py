"""What every new world has, whatever its habitat: a box, and what the loop keeps."""

from typing import Any

from ..components.evaluation.outputs import UNKNOWN_SIZES
from ..components.run import AxisStep, Lower, RegionSize, RegionStart, Upper, Width
from ..ecs import Array, World
from ..problems.errors import concerning
from ..problems.habitat import Habitat
from ..systems.budget.stopping import check_limits
from ..systems.ranking.scoring import record_values
from . import plan


def new_world(habitat: Habitat, seed: int, threads: int, objectives: int = 0) -> World:
    space = habitat.space
    sizes = {"dimensions": len(space.lower), **UNKNOWN_SIZES, "objectives": objectives}
    world = World(seed, sizes, threads)
    world.add(Lower, space.lower)
    world.add(Upper, space.upper)
    world.add(Width, space.upper - space.lower)
    world.add(AxisStep, space.steps)
    add_run_components(world)
    return world


def add_run_components(world: World) -> None:
    """Add the loop's world-wide components, some of which an older checkpoint may lack."""
    for kind in (*record_values.components, *check_limits.components, *plan.COMPONENTS):
        if kind.layout.of_world:
            world.add(kind)
    world.add(RegionStart)
    world.add(RegionSize)


def parse_x0(habitat: Habitat, x0: Any, beyond: bool = False) -> Array:
    with concerning("x0"):
        return habitat.space.parse(x0, beyond)
