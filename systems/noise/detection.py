"""Evaluating the best point again, to see whether its value changes."""

import math

from ...components import run
from ...components.agent import Idle, Pending, Position
from ...components.evaluation.outputs import Observed
from ...components.noise import Contender, FirstValue, NoiseChecks, Noisy
from ...components.offers import FullBatches
from ...ecs import Table, World

#: Sums taken in another order differ by less than this share of the value.
_ROUNDING = 1e-9
#: The least budget that affords each check.
_AFFORDABLE = (20, 200)
#: The second check comes after this many evaluations a dimension, as noise may spare poor points.
_LATER = 30


def check_for_noise(world: World, replicates: Table) -> bool:
    """Take in a check that has come back, or begin one that is due. False once none is left."""
    if replicates[Pending][0]:
        return True
    if replicates[Contender][0] >= 0:
        first, second = world[FirstValue].item(), replicates[Observed][0, 0]
        world[Noisy] = _ROUNDING * abs(first) < abs(second - first) < math.inf
        replicates[Contender] = -1
        _make_way(world, False)
    checks, budget = world[NoiseChecks].item(), world[run.MaxEvals].item()
    if world[Noisy][0] or checks == len(_AFFORDABLE) or budget < _AFFORDABLE[checks]:
        return False
    due = checks * min(_LATER * world.sizes["dimensions"], budget / 4)
    improvements = world[run.Improvements][: world[run.ImprovementCount][0]]
    # A value that was given as f0 has no evaluation's number, and may have been rounded.
    if world[run.Evaluations][0] >= due and improvements[-1:, 0].any():
        world[FirstValue] = world[run.BestFitness] * world[run.Sense]
        world[NoiseChecks] += 1
        replicates[Position][0], replicates[Pending][0] = world[run.Best], True
        replicates[Contender][0] = 0
        _make_way(world, True)
    return True


def _make_way(world: World, idle: bool) -> None:
    """Where every tick is a full batch, the check takes the place of one agent's move."""
    for swarm in world.swarms[:1]:
        if FullBatches in swarm and swarm[FullBatches][0] and len(swarm) > 1:
            swarm[Idle][-1] = idle
