"""Starting near a first guess, in a box that is far wider than what is worth searching at first."""

import numpy as np

from ...components.agent import Position, Velocity
from ...components.evaluation.first_guess import START_SHARE, StartScale
from ...components.run import Lower, RegionSize, RegionStart, Width
from ...ecs import Array, Phase, SwarmView, World, WorldView, system

#: The region reaches this many scales to each side, so that CMA-ES's first σ is about one scale.
_REACH = 0.5 / START_SHARE


def set_region(world: World, centre: Array, scales: Array) -> None:
    """Centre the starting region. `scales` are in the axes' units; NaN means the whole axis."""
    lower, width = world[Lower], world[Width]
    start = np.fmax((centre - _REACH * scales - lower) / width, 0.0)
    world.add(StartScale, np.where(np.isnan(scales), START_SHARE * width, scales))
    world.add(RegionStart, start)
    world.add(RegionSize, np.fmin((centre + _REACH * scales - lower) / width, 1.0) - start)


@system(Phase.START, reads=[Lower, Width, RegionStart, RegionSize], writes=[Position])
def start_in_the_region(swarm: SwarmView, world: WorldView) -> None:
    """Map new agents' positions affinely from the box onto the starting region."""
    new, corner = swarm[Position][swarm.newcomers], world[Lower] + world[Width] * world[RegionStart]
    new[:] = corner + (new - world[Lower]) * world[RegionSize]


@system(Phase.START, reads=[RegionSize], writes=[Velocity], last=True)
def slow_for_the_region(swarm: SwarmView, world: WorldView) -> None:
    """Scale new agents' velocities as their positions were scaled."""
    swarm[Velocity][swarm.newcomers] *= world[RegionSize]
