"""When a descent is over, and how the next one starts (after Auger and Hansen's IPOP, 2005)."""

import math

from ...components.agent import Elite, EliteFitness, EliteViolation, Move
from ...components.choice import Finder
from ...components.gaussian import (
    Brood,
    BroodGrowth,
    Covariance,
    CovarianceRoot,
    DescentAge,
    DescentPace,
    DescentStall,
    FirstBrood,
    Foresight,
    GaussianMean,
    GaussianStep,
    MedianFitness,
    MedianViolation,
    Persistence,
    QuickRestarts,
    Restarts,
    SampleCount,
    SampleFitness,
    SampleOrder,
    SampleViolation,
    ShapePath,
    Spread,
    StepPath,
    Tenacity,
    WidestBrood,
)
from ...components.run import Lower, Progress, Spent, Width
from ...ecs import Array, Mut, Phase, Random, inline, kernel, swarm_stream, uniform
from ..comparison import better, lead
from .folding import unfold
from .learning import is_complete

#: The σ of a descent that only refines a point.
_NARROW = 1e-3
#: A wider distribution would fold onto itself, and learn nothing.
_WIDEST = 0.3


@inline
def usual_brood(dimensions: int) -> int:
    return 4 + int(3.0 * math.log(dimensions))


@inline
def _widest_radius(root: Array) -> float:
    """NaN if the shape is too thin for floating point to go on."""
    thinnest, widest = math.inf, 0.0
    for d in range(root.shape[1]):
        radius = root[d if len(root) > 1 else 0, d]
        if not radius > 1e-100:
            return math.nan
        thinnest, widest = min(thinnest, radius), max(widest, radius)
    return widest if thinnest > 1e-9 * widest else math.nan


@kernel(Phase.SHARE)
def end_descent(
    brood: Brood,
    order: SampleOrder,
    fitness: SampleFitness,
    violation: SampleViolation,
    root: CovarianceRoot,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    restarts: Restarts,
    persistence: Persistence,
    tenacity: Tenacity,
    count: Mut[SampleCount],
    step: Mut[GaussianStep],
    stall: Mut[DescentStall],
    pace: Mut[DescentPace],
    median_fitness: Mut[MedianFitness],
    median_violation: Mut[MedianViolation],
) -> None:
    """Close the generation, and the descent too if it is flat, stalled, hopeless or degenerate."""
    if not is_complete(count, brood):
        return
    best, upper = order[0], order[3 * count[0] // 4]
    median = order[(count[0] - 1) // 2]
    stall[0] += 1
    if better(fitness[median], violation[median], median_fitness[0], median_violation[0]):
        median_fitness[0], median_violation[0], stall[0] = fitness[median], violation[median], 0
    spread = lead(fitness[best], violation[best], fitness[median], violation[median])
    flat = lead(fitness[best], violation[best], fitness[upper], violation[upper]) <= 0
    pace[0] = max(spread, 0.7 * pace[0]) if pace[0] < math.inf else spread
    behind = lead(elite_fitness[0], elite_violation[0], fitness[best], violation[best])
    radius = _widest_radius(root)
    step[0] = min(step[0], _WIDEST / radius)
    patience = 30 + 30 * root.shape[1] ** 1.5 / count[0]
    patience *= tenacity[0] if step[0] * radius < _NARROW else 1.0
    spent = (
        (flat and stall[0] > 2)
        or (violation[best] <= 0 and pace[0] < 1e-13 * abs(fitness[best]))
        or stall[0] > patience
        or pace[0] * 10.0 ** persistence[0] < behind < math.inf
    )
    if (spent and restarts[0] > 0) or not step[0] * radius > 1e-15:
        step[0] = 0.0
    count[0] = 0


@kernel(Phase.CONTROL, last=True)
def start_descent(
    elite: Elite,
    first_brood: FirstBrood,
    full_spread: Spread,
    growth: BroodGrowth,
    quick_restarts: QuickRestarts,
    foresight: Foresight,
    order: SampleOrder,
    spent: Spent,
    progress: Progress,
    lower: Lower,
    width: Width,
    finder: Mut[Finder],
    brood: Mut[Brood],
    widest_brood: Mut[WidestBrood],
    mean: Mut[GaussianMean],
    step: Mut[GaussianStep],
    covariance: Mut[Covariance],
    root: Mut[CovarianceRoot],
    step_path: Mut[StepPath],
    shape_path: Mut[ShapePath],
    age: Mut[DescentAge],
    stall: Mut[DescentStall],
    pace: Mut[DescentPace],
    median_fitness: Mut[MedianFitness],
    median_violation: Mut[MedianViolation],
    random: Random,
) -> None:
    """Start at the best point the first time, and to refine another behaviour's find.

    Otherwise make a quick descent, there or anywhere; or start anywhere with a larger brood.
    """
    if step[0] > 0:
        return
    n, stream = len(mean), swarm_stream(random)
    size = max(4.0, first_brood[0] * usual_brood(n) + 0.5)
    spread, anywhere = max(full_spread[0], 1e-12), False
    left = spent[0] * (1.0 / max(progress[0], 1e-12) - 1.0)
    affordable = left / (foresight[0] * math.sqrt(n)) if foresight[0] > 0 else math.inf
    if widest_brood[0] == 0:
        widest_brood[0] = min(size, len(order) // 2)
    elif finder[0] != Move.ANY.value and finder[0] != Move.SAMPLE.value:
        spread, finder[0] = _NARROW, Move.SAMPLE.value
    elif uniform(stream, n) < quick_restarts[0]:
        size, anywhere = usual_brood(n), uniform(stream, n + 1) < 0.5
        spread *= 10.0 ** -uniform(stream, n + 2)
    else:
        grown = widest_brood[0] * growth[0]
        # If no larger descent could follow this one, it may as well use all that is left.
        size = max(size, affordable if affordable < grown * (1.0 + growth[0]) else grown)
        widest_brood[0], anywhere = min(size, len(order) // 2), True
    brood[0], step[0] = min(size, len(order) // 2), spread
    for d in range(n):
        start = 0.1 + 0.8 * uniform(stream, d) if anywhere else (elite[d] - lower[d]) / width[d]
        mean[d], step_path[d], shape_path[d] = unfold(start), 0.0, 0.0
        for row in range(len(root)):
            covariance[row, d] = root[row, d] = 1.0 if row == d or len(root) == 1 else 0.0
    age[0], stall[0], pace[0] = 0, 0, 0.0
    median_fitness[0], median_violation[0] = math.inf, math.inf
