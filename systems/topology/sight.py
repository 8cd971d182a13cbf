"""Whom an agent follows when it can only see so far (Berbar and Medjahed 2019, II.9 and II.5)."""

import math

from ...components.agent import MemoryOrder, MemoryRank, Order, Position, Rank
from ...components.movement.cockroaches import Quarry, RelativeSight, Sight
from ...components.topology.links import Leader
from ...ecs import Array, Box, Mut, Phase, inline, kernel
from ...ecs.space.cells import (
    build_ordered_index,
    mean_of,
    runs_in_reach,
    squared_gap,
    stand_in_slot,
)
from ...support.compiler import allocating


@inline
def _typical_distance(position: Array, width: Array) -> float:
    """The root mean square distance between agents, computed from their variance."""
    size, total = len(position), 0.0
    for axis in range(len(width)):
        centre = 0.0
        for i in range(size):
            centre += position[i, axis] / size
        for i in range(size):
            total += ((position[i, axis] - centre) / width[axis]) ** 2
    return math.sqrt(2.0 * total / max(size - 1, 1))


@allocating
def _find_best_in_sight(
    position: Array,
    box: Box,
    sight: Array,
    relative: Array,
    order: Array,
    rank: Array,
    found: Array,
) -> None:
    unit = _typical_distance(position, box.unit) if relative[0] else 1.0
    index = build_ordered_index(position, box, mean_of(sight) * unit, order)
    rows, starts, runs = index.rows, index.starts, index.runs
    for slot in range(len(rows)):
        i = best = rows[slot]
        radius = max(sight[i] * unit, 0.0)
        stand_in_slot(index, slot)
        for run in range(runs_in_reach(index, radius)):
            for cell in range(runs[run, 0], runs[run, 1]):
                # A cell lists its best first, so the first in sight is the only one that matters.
                for other in range(starts[cell], starts[cell + 1]):
                    if rank[rows[other]] >= rank[best]:
                        break
                    if squared_gap(index, other) <= radius * radius:
                        best = rows[other]
                        break
        found[i] = best


@kernel(Phase.MOVE, allocates=True)
def pick_quarry(
    position: Position,
    order: Order,
    rank: Rank,
    sight: Sight,
    relative: RelativeSight,
    box: Box,
    quarry: Mut[Quarry],
) -> None:
    """Each agent picks the one in sight that stands on the best point."""
    _find_best_in_sight(position, box, sight, relative, order, rank, quarry)


@kernel(Phase.SHARE, allocates=True, role="topology", refresh=True, last=True)
def socialise(
    position: Position,
    order: MemoryOrder,
    rank: MemoryRank,
    sight: Sight,
    relative: RelativeSight,
    box: Box,
    leader: Mut[Leader],
) -> None:
    """Each agent follows the one in sight that has the best personal best."""
    _find_best_in_sight(position, box, sight, relative, order, rank, leader)
