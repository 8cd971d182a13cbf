"""How far a front has advanced since earlier in the run."""

import math

import numpy as np

from ...components.pareto.front import ArchiveObjectives, EarlierFronts
from ...components.run import Evaluations
from ...ecs import World
from .archive import front_rows

#: A front has converged once it advances by less than this share of the objectives' ranges.
SETTLED = 0.01
#: It is compared with the latest copy that was made by this share of the evaluations.
_EARLIER = 0.8
#: The most points whose advance is averaged.
_MOST_POINTS = 100


def copy_the_front(world: World) -> None:
    """Keep the front as it is now, and drop the copies that no later comparison will use."""
    spent, values = world[Evaluations].item(), world[ArchiveObjectives][front_rows(world)]
    copies = np.column_stack([np.full(len(values), spent), values]).ravel()
    if EarlierFronts in world:
        old = world[EarlierFronts].reshape(-1, 1 + values.shape[1])
        if old[:, 0].max(initial=0) > 0.9 * spent:
            return
        in_use = old[old[:, 0] <= _EARLIER * spent, 0].max(initial=0)
        copies = np.append(old[old[:, 0] >= in_use], copies)
    world.replace(EarlierFronts, copies, bound=False)


def advance_of(world: World) -> float:
    """The additive ε-indicator of the earlier front, averaged over the present one's points."""
    front = world[ArchiveObjectives][front_rows(world)]
    if EarlierFronts not in world or not len(front):
        return math.inf
    old = world[EarlierFronts].reshape(-1, 1 + front.shape[1])
    when = old[old[:, 0] <= _EARLIER * world[Evaluations].item(), 0].max(initial=0)
    if not len(earlier := old[old[:, 0] == when, 1:]):
        return math.inf
    front, earlier = front / 4, earlier / 4  # So that no difference overflows.
    front, earlier = front / 2, earlier / 2  # Or the ranges of huge objectives would overflow.
    ranges = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), np.ptp(earlier, axis=0))
    ranges, some = np.where(ranges, ranges, 1), front[:: math.ceil(len(front) / _MOST_POINTS)]
    gaps = [((earlier - each) / ranges).max(axis=1).min() for each in some]
    return float(np.maximum(gaps, 0).mean())
