"""When a run of CMA-ES is over, and how the next one starts (IPOP: Auger and Hansen 2005)."""

import math

from ...components.agent import Elite, EliteFitness, EliteViolation, Move
from ...components.choice import Finder
from ...components.evaluation.candidates import Concurrency
from ...components.gaussian import (
    Convergence,
    Distribution,
    LagTolerance,
    LargestPopulation,
    RestartPolicy,
    Restarts,
    Samples,
    StallTolerance,
)
from ...components.run import Lower, Progress, RegionSize, RegionStart, Spent, Width
from ...ecs import Array, Mut, Phase, Random, inline, kernel, swarm_stream, uniform
from ..ranking.comparison import better, lead
from .folding import unfold
from .learning import is_complete

#: The σ of a run that only refines a point.
_NARROW = 1e-3
#: A wider distribution would fold onto itself, and learn nothing.
_WIDEST = 0.3


@inline
def default_population(dimensions: int) -> int:
    return 4 + int(3.0 * math.log(dimensions))


@inline
def widest_radius(root: Array) -> float:
    """NaN if the shape is too thin for floating point to go on."""
    thinnest, widest = math.inf, 0.0
    for d in range(root.shape[1]):
        radius = root[d if len(root) > 1 else 0, d]
        if not radius > 1e-100:
            return math.nan
        thinnest, widest = min(thinnest, radius), max(widest, radius)
    return widest if thinnest > 1e-9 * widest else math.nan


@kernel(Phase.SHARE, cold=True)
def end_descent(
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    restarts: Restarts,
    lag_tolerance: LagTolerance,
    stall_tolerance: StallTolerance,
    samples: Mut[Samples],
    state: Mut[Distribution],
    convergence: Mut[Convergence],
) -> None:
    """Close the generation, and the run too if it is flat, stalled, far behind or degenerate."""
    if not is_complete(samples):
        return
    fitness, violation, size = samples.fitness, samples.violation, samples.gathered[0]
    stall, fitness_range, median_fitness, median_violation = convergence
    best, upper = samples.order[0], samples.order[3 * size // 4]
    median, sigma = samples.order[(size - 1) // 2], state.sigma
    stall[0] += 1
    if better(fitness[median], violation[median], median_fitness[0], median_violation[0]):
        median_fitness[0], median_violation[0], stall[0] = fitness[median], violation[median], 0
    spread = lead(fitness[best], violation[best], fitness[median], violation[median])
    flat = lead(fitness[best], violation[best], fitness[upper], violation[upper]) <= 0
    pace = max(spread, 0.7 * fitness_range[0]) if fitness_range[0] < math.inf else spread
    behind = lead(elite_fitness[0], elite_violation[0], fitness[best], violation[best])
    radius = widest_radius(state.root)
    sigma[0], fitness_range[0] = min(sigma[0], _WIDEST / radius), pace
    patience = 30 + 30 * len(state.mean) ** 1.5 / size
    patience *= stall_tolerance[0] if sigma[0] * radius < _NARROW else 1.0
    spent = (
        (flat and stall[0] > 2)
        or (violation[best] <= 0 and pace < 1e-13 * abs(fitness[best]))
        or stall[0] > patience
        or pace * 10.0 ** lag_tolerance[0] < behind < math.inf
    )
    if (spent and restarts[0] > 0) or not sigma[0] * radius > 1e-15:
        sigma[0] = 0.0
    samples.gathered[0] = 0


@kernel(Phase.CONTROL, last=True, cold=True)
def start_descent(
    elite: Elite,
    policy: RestartPolicy,
    concurrency: Concurrency,
    spent: Spent,
    progress: Progress,
    lower: Lower,
    width: Width,
    region_start: RegionStart,
    region: RegionSize,
    finder: Mut[Finder],
    largest: Mut[LargestPopulation],
    samples: Mut[Samples],
    state: Mut[Distribution],
    convergence: Mut[Convergence],
    random: Random,
) -> None:
    """Start a run at the best point the first time, and to refine another behaviour's find.

    Otherwise make a quick run, there or anywhere; or start anywhere with a larger population.
    """
    if state.sigma[0] > 0:
        return
    n, stream, room = len(width), swarm_stream(random), len(samples.order) // 2
    size = max(4.0, policy.first_population[0] * default_population(n) + 0.5)
    spread, anywhere = max(policy.spread[0], 1e-12), False
    left = spent[0] * (1.0 / max(progress[0], 1e-12) - 1.0)
    affordable = left / (policy.cap[0] * math.sqrt(n)) if policy.cap[0] > 0 else math.inf
    if largest[0] == 0:
        largest[0] = min(size, room)
    elif finder[0] != Move.ANY.value and finder[0] != Move.SAMPLE.value:
        spread, finder[0] = _NARROW, Move.SAMPLE.value
    elif uniform(stream, n) < policy.quick_restarts[0]:
        size, anywhere = default_population(n), uniform(stream, n + 1) < 0.5
        spread *= 10.0 ** -uniform(stream, n + 2)
    else:
        grown = largest[0] * policy.growth[0]
        # If no larger run could follow this one, it may as well use all that is left.
        size = max(size, affordable if affordable < grown * (1.0 + policy.growth[0]) else grown)
        largest[0], anywhere = min(size, room), True
    size = max(size, concurrency[0])  # Or else most samples would be generations late.
    samples.population[0], state.sigma[0], state.generation[0] = min(size, room), spread, 0
    for d in range(n):
        start = region_start[d] + region[d] * (0.1 + 0.8 * uniform(stream, d))
        start = start if anywhere else (elite[d] - lower[d]) / width[d]
        state.mean[d], state.p_sigma[d], state.p_c[d] = unfold(start), 0.0, 0.0
        for row in range(len(state.root)):
            on_diagonal = row == d or len(state.root) == 1
            state.root[row, d] = region[d] if on_diagonal else 0.0
            state.covariance[row, d] = state.root[row, d] ** 2
    convergence.stall[0], convergence.fitness_range[0] = 0, 0.0
    convergence.median_fitness[0], convergence.median_violation[0] = math.inf, math.inf
