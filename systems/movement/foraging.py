"""The three moves of CBSO (Zouggari and Belouadah 2017, section III.2), one for each stage."""

import math

from ...components.agent import Fitness, Pending, Position, Violation
from ...components.movement.ants import Evaporation
from ...components.movement.bees import (
    BEES,
    BeeErrand,
    Dance,
    DanceFitness,
    DanceViolation,
    Errand,
    Flip,
    InnerRadius,
    OuterRadius,
    Reference,
    ReferenceFitness,
    ReferenceViolation,
)
from ...components.run import Lower, Upper, Width
from ...ecs import Mut, Phase, Random, Rows, agent_stream, inline, kernel, normal, uniform
from ...ecs.random import uniform_pair
from ..maths.vectors import copy_point
from ..ranking.comparison import best_row
from .pheromone import mean_gap


@inline
def _far_from(here: float, radius: float, low: float, high: float, u: float) -> float:
    """Uniform over what is left of an axis once the neighbourhood of `here` is cut out."""
    below, above = max(here - radius - low, 0.0), max(high - here - radius, 0.0)
    along = u * (below + above)
    return low + along if along < below else high - (along - below)


@kernel(Phase.MOVE)
def scatter_bees(
    x: Mut[Position],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    pending: Mut[Pending],
    errand: BeeErrand,
    reference: Reference,
    reference_fitness: ReferenceFitness,
    reference_violation: ReferenceViolation,
    radius: OuterRadius,
    flip: Flip,
    lower: Lower,
    upper: Upper,
    random: Random,
) -> None:
    """One bee starts on the reference, one far from it, and two on mixes of those points."""
    if errand[0] != Errand.SCATTER.value:
        return
    for i in range(len(x)):
        copy_point(reference, x[i])
        fitness[i], violation[i] = reference_fitness[0], reference_violation[0]
        pending[i] = 0 < i < BEES or (i == 0 and fitness[i] == math.inf)
    if len(x) < BEES:
        return
    stream, period = agent_stream(random, 1), int(min(flip[0], 1e9)) if flip[0] >= 1 else 1
    for d in range(len(reference)):
        near = radius[1] * (upper[d] - lower[d])
        x[1, d] = _far_from(reference[d], near, lower[d], upper[d], uniform(stream, d))
        x[2 if (d + 1) % period == 0 else 3, d] = x[1, d]


@kernel(Phase.MOVE)
def search_rings(
    rows: Rows,
    x: Mut[Position],
    errand: BeeErrand,
    dance: Dance,
    outer_radius: OuterRadius,
    inner_radius: InnerRadius,
    lower: Lower,
    upper: Upper,
    width: Width,
    random: Random,
) -> None:
    """Each bee tries a neighbour in each ring, axis by axis. The rings halve from the outside."""
    if errand[0] != Errand.SEARCH.value:
        return
    for i in range(*rows):
        stream, bee, ring = agent_stream(random, i), i % BEES, i // BEES
        outer = outer_radius[i] * 0.5**ring
        inner = min(inner_radius[i], outer) if i + BEES >= len(x) else 0.5 * outer
        for d in range(len(width)):
            u, side = uniform_pair(stream, d)
            step = math.copysign((inner + u * (outer - inner)) * width[d], side - 0.5)
            here = dance[bee, d]
            x[i, d] = here + step if lower[d] <= here + step <= upper[d] else here - step


@kernel(Phase.MOVE)
def sample_the_dance(
    x: Mut[Position],
    pending: Mut[Pending],
    errand: BeeErrand,
    dance: Dance,
    dance_fitness: DanceFitness,
    dance_violation: DanceViolation,
    xi: Evaporation,
    random: Random,
) -> None:
    """One more point, from the Gaussian kernel of ACO_R round the best bee's."""
    if errand[0] != Errand.SAMPLE.value:
        return
    best, stream = best_row(dance_fitness[:BEES], dance_violation[:BEES]), agent_stream(random, 0)
    for d in range(x.shape[1]):
        x[0, d] = dance[best, d] + xi[0] * mean_gap(dance, BEES, best, d) * normal(stream, d)
    for i in range(1, len(x)):
        pending[i] = False
