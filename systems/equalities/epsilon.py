"""The violation that agents overlook, after the ε constrained method of Takahama and Sakai."""

import numpy as np

from ...components.agent import Fitness, Idle, Position, Violation
from ...components.equalities import (
    FirstEpsilonLevel,
    RepairSeed,
    RepairSeedFitness,
    RepairSeedIsNew,
    RepairSeedViolation,
)
from ...components.run import EpsilonLevel, Progress
from ...ecs import Table, World
from ..ranking.comparison import better

#: The ε-level is at most its first value times (1 - progress / _END) ** _POWER.
_END, _POWER = 0.95, 4
#: While most candidates are within it, it also shrinks by this factor for each of them.
_SHRINK = 0.9974


def set_epsilon(world: World, epsilon: float) -> None:
    """Few digits keep each change exact, so that a feasible point stays feasible."""
    epsilon = float(np.float32(epsilon)) if 1e-30 < epsilon < 1e30 else 0.0
    if change := world[EpsilonLevel].item() - epsilon:
        world[EpsilonLevel] = epsilon
        for store in (world, *world.tables):
            for kind in store.kinds.values():
                if issubclass(kind, Violation):
                    store[kind] += change


def tighten(world: World, swarms: list[Table]) -> None:
    """Begin with the median violation, and shrink it to nothing."""
    epsilon = world[EpsilonLevel].item()
    violations = np.concatenate([table[Violation] for table in swarms])
    if np.isnan(world[FirstEpsilonLevel][0]):
        valued = np.concatenate([table[Fitness] for table in swarms]) < np.inf
        if len(broken := violations[(violations > 0) & (violations < np.inf) & valued]):
            world[FirstEpsilonLevel] = np.median(broken)
            set_epsilon(world, world[FirstEpsilonLevel].item())
        return
    if 2 * np.count_nonzero(violations <= 0) > len(violations):
        epsilon *= _SHRINK ** sum(int(np.count_nonzero(~table[Idle])) for table in swarms)
    left = max(1 - world[Progress].item() / _END, 0.0)
    set_epsilon(world, min(epsilon, world[FirstEpsilonLevel].item() * left**_POWER))


def follow_the_best(world: World, swarms: list[Table]) -> None:
    best = world[RepairSeedFitness], world[RepairSeedViolation]
    for table in swarms:
        fitness, violation = table[Fitness], table[Violation]
        row = np.lexsort((fitness, np.maximum(violation, 0)))[0]
        if better(fitness[row], violation[row], best[0][0], best[1][0]):
            world[RepairSeed], world[RepairSeedIsNew] = table[Position][row], True
            best[0][0], best[1][0] = fitness[row], violation[row]
