"""Agents draw from the distribution, and what they find joins the generation."""

import math

import numpy as np

from ...components.agent import Behaviour, Fitness, Move, Position, Violation
from ...components.gaussian import (
    Covariance,
    CovarianceRoot,
    FullCovarianceUpTo,
    GaussianDraw,
    GaussianMean,
    GaussianStep,
    SampleCount,
    SampleFitness,
    SampleOrder,
    SampleSteps,
    SampleViolation,
    SampleWeights,
    WhiteSteps,
)
from ...components.run import Lower, Upper, Width
from ...ecs import (
    Array,
    Mut,
    Phase,
    Random,
    Rows,
    SwarmView,
    WorldView,
    agent_stream,
    kernel,
    system,
)
from ...ecs.compiler import summing
from ...ecs.random import normal_pair
from ..movement.hybrid import makes
from .folding import fold, mirror, unfold

_GENERATION = (SampleSteps, WhiteSteps, SampleFitness, SampleViolation, SampleOrder, SampleWeights)
#: Room for the broods that restarts grow to.
_LEAST_ROOM = 1024


@system(
    Phase.START,
    reads=[FullCovarianceUpTo],
    writes=[Covariance, CovarianceRoot, *_GENERATION],
)
def make_room_for_samples(swarm: SwarmView, world: WorldView) -> None:
    if len(swarm[Covariance]):
        return
    dimensions = swarm.sizes["dimensions"]
    rows = dimensions if dimensions <= swarm[FullCovarianceUpTo][0] else 1
    for matrix in (Covariance, CovarianceRoot):
        swarm.replace(matrix, np.zeros((rows, dimensions)))
    room = max(_LEAST_ROOM, 2 * len(swarm))
    for kind in _GENERATION:
        swarm.replace(kind, np.zeros((room, *swarm[kind].shape[1:]), kind.layout.dtype))


@summing
def _dot(first: Array, second: Array, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += first[k] * second[k]
    return total


@kernel(Phase.MOVE, sums=True)
def sample_gaussian(
    rows: Rows,
    position: Mut[Position],
    draw: Mut[GaussianDraw],
    behaviour: Behaviour,
    mean: GaussianMean,
    step: GaussianStep,
    root: CovarianceRoot,
    lower: Lower,
    upper: Upper,
    width: Width,
    random: Random,
) -> None:
    """x ← fold(m + σ A z), with z standard normal and A Aᵀ = C."""
    for i in range(*rows):
        if not makes(behaviour[i], Move.SAMPLE):
            continue
        stream, z = agent_stream(random, i), draw[i]
        for d in range(0, len(mean), 2):
            z[d], z[min(d + 1, len(mean) - 1)] = normal_pair(stream, d)
        for d in range(len(mean) - 1, -1, -1):  # Backwards, so that z can be overwritten.
            shaped = root[0, d] * z[d] if len(root) == 1 else _dot(root[d], z, d + 1)
            z[d] = mean[d] + step[0] * shaped
            position[i, d] = min(lower[d] + width[d] * fold(z[d]), upper[d])


@kernel(Phase.REMEMBER, sums=True)
def collect_samples(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    behaviour: Behaviour,
    draw: GaussianDraw,
    mean: GaussianMean,
    step: GaussianStep,
    root: CovarianceRoot,
    lower: Lower,
    width: Width,
    count: Mut[SampleCount],
    steps: Mut[SampleSteps],
    white_steps: Mut[WhiteSteps],
    sample_fitness: Mut[SampleFitness],
    sample_violation: Mut[SampleViolation],
) -> None:
    """A sample that another system moved is learned where it ended, if not too far out."""
    dimensions = len(mean)
    for i in range(len(position) if step[0] > 0 else 0):
        sampled = makes(behaviour[i], Move.SAMPLE) and not math.isnan(draw[i, 0])
        if not sampled or count[0] == len(steps):
            continue
        y, z, moved = steps[count[0]], white_steps[count[0]], False
        for d in range(dimensions):
            free, inside = draw[i, d], (position[i, d] - lower[d]) / width[d]
            if abs(inside - fold(free)) > 1e-15 * (4.0 + abs(lower[d]) / width[d]):
                near, direction = mirror(free)
                free, moved = free + direction * (unfold(inside) - near), True
            y[d] = (free - mean[d]) / step[0]
            z[d] = (
                y[d] / root[0, d] if len(root) == 1 else (y[d] - _dot(root[d], z, d)) / root[d, d]
            )
        if moved:  # Hansen, "Injecting external solutions into CMA-ES", 2011.
            longest = math.sqrt(dimensions) + 2.0 * dimensions / (dimensions + 2.0)
            shortening = min(1.0, longest / math.sqrt(_dot(z, z, dimensions)))
            for d in range(dimensions):
                y[d] *= shortening
                z[d] *= shortening
        sample_fitness[count[0]], sample_violation[count[0]] = fitness[i], violation[i]
        count[0] += 1
