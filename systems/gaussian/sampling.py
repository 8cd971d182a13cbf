"""Agents draw from the distribution, and what they find joins the generation."""

import math

import numpy as np

from ...components.agent import Behaviour, Fitness, Move, Position, Violation
from ...components.evaluation.candidates import Concurrency
from ...components.gaussian import (
    Covariance,
    CovarianceRoot,
    Distribution,
    DrawSigma,
    FullCovarianceUpTo,
    GaussianDraw,
    GaussianMean,
    SampleFitness,
    SampleOrder,
    Samples,
    SampleSteps,
    SampleViolation,
    SampleWeights,
    Sigma,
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
from ...ecs.random import normal_pair
from ...support.compiler import summing
from ..movement.hybrid import makes
from .folding import fold, mirror, unfold

_GENERATION = (SampleSteps, WhiteSteps, SampleFitness, SampleViolation, SampleOrder, SampleWeights)
#: Room for the populations that restarts grow to, unless a recipe sets the size "least_samples".
LEAST_ROOM = 1024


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
    room = max(swarm.sizes.get("least_samples", LEAST_ROOM), 2 * len(swarm))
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
    draw_sigma: Mut[DrawSigma],
    behaviour: Behaviour,
    mean: GaussianMean,
    sigma: Sigma,
    root: CovarianceRoot,
    lower: Lower,
    upper: Upper,
    width: Width,
    random: Random,
) -> None:
    """x ← fold(m + σ A z), with z standard normal and A Aᵀ = C (eq. 38 to 40)."""
    for i in range(*rows):
        if not makes(behaviour[i], Move.SAMPLE):
            continue
        stream, z, draw_sigma[i] = agent_stream(random, i), draw[i], sigma[0]
        for d in range(0, len(mean), 2):
            z[d], z[min(d + 1, len(mean) - 1)] = normal_pair(stream, d)
        for d in range(len(mean) - 1, -1, -1):  # Backwards, so that z can be overwritten.
            shaped = root[0, d] * z[d] if len(root) == 1 else _dot(root[d], z, d + 1)
            z[d] = mean[d] + sigma[0] * shaped
            position[i, d] = min(lower[d] + width[d] * fold(z[d]), upper[d])


@kernel(Phase.REMEMBER, sums=True)
def collect_samples(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    behaviour: Behaviour,
    draw: GaussianDraw,
    draw_sigma: DrawSigma,
    concurrency: Concurrency,
    state: Distribution,
    lower: Lower,
    width: Width,
    samples: Mut[Samples],
) -> None:
    """A sample that another system moved, or that comes late, is learned if not too far out."""
    mean, sigma, root, count = state.mean, state.sigma, state.root, samples.gathered
    dimensions = len(mean)
    for i in range(len(position) if sigma[0] > 0 else 0):
        sampled = makes(behaviour[i], Move.SAMPLE) and not math.isnan(draw[i, 0])
        if not sampled or count[0] == len(samples.y):
            continue
        y, z, moved = samples.y[count[0]], samples.z[count[0]], False
        late = concurrency[0] > 0 and draw_sigma[i] != sigma[0]
        for d in range(dimensions):
            free, inside = draw[i, d], (position[i, d] - lower[d]) / width[d]
            if abs(inside - fold(free)) > 1e-15 * (4.0 + abs(lower[d]) / width[d]):
                near, direction = mirror(free)
                free, moved = free + direction * (unfold(inside) - near), True
            y[d] = (free - mean[d]) / sigma[0]
            z[d] = (
                y[d] / root[0, d] if len(root) == 1 else (y[d] - _dot(root[d], z, d)) / root[d, d]
            )
        if moved or late:  # Hansen, "Injecting external solutions into CMA-ES", 2011.
            longest = math.sqrt(dimensions) + 2.0 * dimensions / (dimensions + 2.0)
            shortening = min(1.0, longest / math.sqrt(_dot(z, z, dimensions)))
            for d in range(dimensions):
                y[d] *= shortening
                z[d] *= shortening
        samples.fitness[count[0]], samples.violation[count[0]] = fitness[i], violation[i]
        count[0] += 1
