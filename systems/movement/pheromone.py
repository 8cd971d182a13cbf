"""ACO_R (Socha and Dorigo 2008, as in Zouggari and Belouadah 2017, section II.2.1)."""

import math

from ...components.agent import Memory, MemoryOrder, Pending, Position
from ...components.movement.ants import Evaporation, GuideBreadth, GuideEachAxis
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, normal, uniform


@inline
def mean_gap(points: Array, count: int, guide: int, axis: int) -> float:
    """The mean distance along an axis from one of the first `count` points to the others."""
    total = 0.0
    for other in range(count):
        total += abs(points[other, axis] - points[guide, axis])
    return total / max(count - 1, 1)


@inline
def _weight(place: int, breadth: float) -> float:
    return math.exp(-0.5 * (place / breadth) ** 2) if place else 1.0


@inline
def _guide_place(u: float, count: int, breadth: float) -> int:
    """Roulette-wheel selection over the archive's ranks, whose weights fall as a Gaussian."""
    total = 0.0
    for place in range(count):
        total += _weight(place, breadth)
    left = u * total
    for place in range(count):
        left -= _weight(place, breadth)
        if left <= 0:
            return place
    return 0


@kernel(Phase.MOVE)
def follow_pheromone(
    x: Mut[Position],
    pending: Pending,
    archive: Memory,
    order: MemoryOrder,
    q: GuideBreadth,
    xi: Evaporation,
    each_axis: GuideEachAxis,
    random: Random,
) -> None:
    """x = N(s, ξ mean|s' − s|) round a guide s, whose rank l has the weight exp(−l²/2q²k²)."""
    count, dimensions = x.shape
    for i in range(count):
        if not pending[i]:
            continue
        stream, guide = agent_stream(random, i), 0
        for d in range(dimensions):
            if d == 0 or each_axis[0]:
                guide = order[_guide_place(uniform(stream, dimensions + d), count, q[i] * count)]
            deviation = xi[i] * mean_gap(archive, count, guide, d)
            x[i, d] = archive[guide, d] + deviation * normal(stream, d)
