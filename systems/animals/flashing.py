"""Fireflies that flash in step: the coupled oscillators of Kuramoto (1975)."""

import math

import numpy as np

from ...components.agent import Position
from ...components.arena.animals import (
    Coupling,
    FlashPhase,
    FrequencySpread,
    Glow,
    MeanFrequency,
    NaturalFrequency,
    TimeStep,
)
from ...components.movement.cockroaches import Sight
from ...ecs import (
    NOBODY,
    Box,
    Mut,
    Phase,
    Random,
    Rows,
    agent_stream,
    build_index,
    find_within,
    kernel,
    row_found,
    uniform,
)
from ...ecs.random import cauchy
from ...ecs.space.cells import mean_of


@kernel(Phase.START)
def draw_rhythm(
    rows: Rows,
    theta: Mut[FlashPhase],
    omega: Mut[NaturalFrequency],
    centre: MeanFrequency,
    gamma: FrequencySpread,
    random: Random,
) -> None:
    for i in range(*rows):
        stream = agent_stream(random, i)
        theta[i] = math.tau * uniform(stream, 0)
        omega[i] = centre[0] + gamma[0] * cauchy(stream, 1)


@kernel(Phase.MOVE, allocates=True)
def flash(
    position: Position,
    theta: Mut[FlashPhase],
    glow: Mut[Glow],
    omega: NaturalFrequency,
    coupling: Coupling,
    sight: Sight,
    dt: TimeStep,
    box: Box,
) -> None:
    """dθᵢ/dt = ωᵢ + K ⟨sin(θⱼ − θᵢ)⟩ over those in sight, by Euler's method."""
    index, size = build_index(position, box, mean_of(sight)), len(theta)
    cosines, sines = np.empty(size), np.empty(size)
    for i in range(size):
        cosines[i], sines[i] = math.cos(theta[i]), math.sin(theta[i])
    everyone = mean_of(cosines), mean_of(sines)
    for i in range(size):
        x, y = everyone
        if sight[i] < math.inf or box.opaque:
            count, x, y = find_within(index, position, i, max(sight[i], 0.0), NOBODY), 0.0, 0.0
            for k in range(count):
                j = row_found(index, k)
                x, y = x + cosines[j] / count, y + sines[j] / count
        pull = coupling[i] * (y * cosines[i] - x * sines[i])
        theta[i] = (theta[i] + dt[0] * (omega[i] + pull)) % math.tau
        glow[i] = (0.5 + 0.5 * math.cos(theta[i])) ** 4
