"""SHCLVND (Rudlof and Köppen 1996, as in Barrette 2008, section 3.1.8)."""

from ...components.agent import Order, Position
from ...components.movement.evolution import MutationStrength
from ...components.movement.hill_climbing import (
    ClimberAge,
    ClimberMean,
    ClimbRate,
    InitialStrength,
    Selected,
    Shrinkage,
    ShrinkOver,
)
from ...components.run import Lower, Progress, Width
from ...ecs import Array, Mut, Phase, Random, Rows, agent_stream, inline, kernel, normal
from ...ecs.random import Stream


@inline
def _draw(x: Array, mean: Array, sigma: float, lower: Array, width: Array, stream: Stream) -> None:
    for d in range(len(x)):
        x[d] = lower[d] + width[d] * (mean[d] + sigma * normal(stream, d))


@kernel(Phase.START, role="start")
def start_round_the_mean(
    rows: Rows,
    x: Mut[Position],
    mean: ClimberMean,
    sigma: InitialStrength,
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    for i in range(*rows):
        _draw(x[i], mean, sigma[0], lower, width, agent_stream(random, i))


@kernel(Phase.MOVE)
def draw_round_the_mean(
    rows: Rows,
    x: Mut[Position],
    mean: ClimberMean,
    sigma: MutationStrength,
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    """x = N(μ, σ)."""
    for i in range(*rows):
        _draw(x[i], mean, sigma[i], lower, width, agent_stream(random, i))


@kernel(Phase.REMEMBER, generational=True)
def climb(
    mean: Mut[ClimberMean],
    age: Mut[ClimberAge],
    x: Position,
    order: Order,
    selected: Selected,
    rate: ClimbRate,
    lower: Lower,
    width: Width,
) -> None:
    """μ ← μ + Δ (the mean of the best few − μ)."""
    count = int(min(selected[0], len(order))) if selected[0] >= 1 else 1
    for d in range(len(mean)):
        total = 0.0
        for place in range(count):
            total += (x[order[place], d] - lower[d]) / width[d]
        mean[d] += rate[0] * (total / count - mean[d])
    age[0] += 1


@kernel(Phase.CONTROL)
def shrink_strength(
    sigma: Mut[MutationStrength],
    initial: InitialStrength,
    shrinkage: Shrinkage,
    generations: ShrinkOver,
    age: ClimberAge,
    progress: Progress,
) -> None:
    """σ falls geometrically, whatever the search finds."""
    elapsed = age[0] / generations[0] if generations[0] > 0 else progress[0]
    strength = initial[0] * shrinkage[0] ** elapsed
    for i in range(len(sigma)):
        sigma[i] = strength
