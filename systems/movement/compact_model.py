"""The probability model of every compact swarm (Berbar and Medjahed 2019, section III.2).

Along each axis it is a normal distribution cut to the box. Along an axis with only two values it
is a biased coin, for which the same update is that of the binary compact genetic algorithm.
"""

import math

from ...components.agent import Elite, EliteFitness, EliteViolation, Fitness, Position, Violation
from ...components.movement.compact import (
    BitMargin,
    CycleRows,
    ModelMean,
    ModelVariance,
    Slot,
    UniformModel,
    VirtualPopulation,
)
from ...components.run import AxisStep, Lower, Width
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, uniform
from ...ecs.space.box import clip
from ..ranking.comparison import better

LEAST_VARIANCE = 1e-20

# Competitions come before the elite is updated, so that a new elite competes with the old one.
duel = kernel(Phase.EVALUATE, last=True)


@inline
def _normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@inline
def _normal_quantile(chance: float) -> float:
    """Abramowitz and Stegun's 26.2.23, which one step of Halley's method brings within 1e-8."""
    tail = max(min(chance, 1.0 - chance), 1e-17)
    t = math.sqrt(-2.0 * math.log(tail))
    above = 2.515517 + t * (0.802853 + t * 0.010328)
    z = above / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t
    newton = (_normal_cdf(z) - tail) * math.sqrt(math.tau) * math.exp(0.5 * z * z)
    return math.copysign(z - newton / (1.0 + 0.5 * z * newton), chance - 0.5)


@inline
def _is_bit(axis_step: Array, width: Array, axis: int) -> bool:
    return bool(width[axis] == 2.0 * axis_step[axis])


@kernel(Phase.MOVE, last=True, generational=True)
def sample_model(
    position: Mut[Position],
    mean: ModelMean,
    variance: ModelVariance,
    is_uniform: UniformModel,
    margin: BitMargin,
    cycle: CycleRows,
    lower: Lower,
    width: Width,
    axis_step: AxisStep,
    random: Random,
) -> None:
    """Draw each cycle's two samples, by the inverse of the cumulative distribution."""
    rarest = clip(margin[0] / len(width), 0.0, 0.5)
    for axis in range(len(width)):
        mu, sigma = mean[axis], math.sqrt(variance[axis])
        if is_uniform[0]:
            reach = math.sqrt(3.0) * sigma
            low, high = max(mu - reach, -1.0), min(mu + reach, 1.0)
        else:
            low, high = _normal_cdf((-1.0 - mu) / sigma), _normal_cdf((1.0 - mu) / sigma)
        for i in range(len(position)):
            if i % cycle[0] > Slot.SECOND_SAMPLE.value:
                continue
            draw = uniform(agent_stream(random, i), axis)
            if _is_bit(axis_step, width, axis):
                value = 0.5 if draw < clip(0.5 + 0.5 * mu, rarest, 1.0 - rarest) else -0.5
            elif is_uniform[0]:
                value = low + (high - low) * draw
            else:
                value = mu + sigma * _normal_quantile(low + (high - low) * draw)
            position[i, axis] = lower[axis] + width[axis] * 0.5 * (value + 1.0)


@inline
def _outcome(fitness: float, violation: float, rival_fitness: float, rival_violation: float) -> int:
    """1 for a win, -1 for a loss and 0 for a tie."""
    won = better(fitness, violation, rival_fitness, rival_violation)
    return int(won) - int(better(rival_fitness, rival_violation, fitness, violation))


@inline
def _learn(
    point: Array,
    rival: Array,
    outcome: int,
    model: tuple[Array, Array, Array],
    box: tuple[Array, Array, Array],
) -> None:
    """μ′ = μ + (w − l) / Np and σ′² = σ² + μ² − μ′² + (w² − l²) / Np."""
    (mean, variance, population), (lower, width, axis_step) = model, box
    share = outcome / (population[0] if population[0] > 1.0 else 1.0)
    for axis in range(len(mean)):
        a = clip(2.0 * (point[axis] - lower[axis]) / width[axis] - 1.0, -1.0, 1.0)
        b = clip(2.0 * (rival[axis] - lower[axis]) / width[axis] - 1.0, -1.0, 1.0)
        if _is_bit(axis_step, width, axis):
            a, b = math.copysign(1.0, a), math.copysign(1.0, b)
        old = mean[axis]
        new = mean[axis] = clip(old + share * (a - b), -1.0, 1.0)
        changed = variance[axis] + (old * old - new * new) + share * (a * a - b * b)
        variance[axis] = max(changed, LEAST_VARIANCE)


@duel
def duel_in_pairs(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    cycle: CycleRows,
    mean: Mut[ModelMean],
    variance: Mut[ModelVariance],
    population: VirtualPopulation,
    lower: Lower,
    width: Width,
    axis_step: AxisStep,
) -> None:
    """In the virtual population, the better of each cycle's two samples replaces the worse."""
    model, box = (mean, variance, population), (lower, width, axis_step)
    for i in range(Slot.SECOND_SAMPLE.value, len(position), cycle[0]):
        outcome = _outcome(fitness[i], violation[i], fitness[i - 1], violation[i - 1])
        _learn(position[i], position[i - 1], outcome, model, box)


@duel
def duel_after_moving(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    elite: Elite,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    cycle: CycleRows,
    mean: Mut[ModelMean],
    variance: Mut[ModelVariance],
    population: VirtualPopulation,
    lower: Lower,
    width: Width,
    axis_step: AxisStep,
) -> None:
    """The moved loser and winner compete again, and the better competes with the elite."""
    model, box = (mean, variance, population), (lower, width, axis_step)
    for i in range(Slot.WINNER.value, len(position), cycle[0]):
        outcome = _outcome(fitness[i], violation[i], fitness[i - 1], violation[i - 1])
        _learn(position[i], position[i - 1], outcome, model, box)
        if elite_fitness[0] < math.inf:
            j = i if outcome > 0 else i - 1
            outcome = _outcome(fitness[j], violation[j], elite_fitness[0], elite_violation[0])
            _learn(position[j], elite, outcome, model, box)


@duel
def duel_the_elite(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    elite: Elite,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    mean: Mut[ModelMean],
    variance: Mut[ModelVariance],
    population: VirtualPopulation,
    lower: Lower,
    width: Width,
    axis_step: AxisStep,
) -> None:
    """Persistent elitism: every sample competes with the elite."""
    model, box = (mean, variance, population), (lower, width, axis_step)
    for i in range(len(position) if elite_fitness[0] < math.inf else 0):
        outcome = _outcome(fitness[i], violation[i], elite_fitness[0], elite_violation[0])
        _learn(position[i], elite, outcome, model, box)
