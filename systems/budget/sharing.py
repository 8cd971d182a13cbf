"""Sharing one budget among swarms."""

from ...components.run import Share, Spent
from ...ecs import Phase, WorldView, system
from ...ecs.component import Newcomers, Resting


@system(Phase.SENSE, reads=[Share, Spent, Newcomers], writes=[Resting])
def share_the_budget(world: WorldView) -> None:
    """Rest each swarm that has used more of its share than another will have after this tick."""
    swarms = [swarm for swarm in world.swarms if Share in swarm and len(swarm)]
    if not swarms:
        return
    used = [swarm[Spent][0] / swarm[Share][0] for swarm in swarms]
    ahead = min(each + len(s) / s[Share][0] for each, s in zip(used, swarms, strict=True))
    for swarm, each in zip(swarms, used, strict=True):
        swarm[Resting] = each >= ahead and not swarm[Newcomers][0]
