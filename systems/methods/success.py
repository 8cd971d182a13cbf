"""How each searcher has fared, and which points the agents remember."""

import math

from ...components.agent import (
    Behaviour,
    EliteFitness,
    EliteViolation,
    Failures,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Move,
    Position,
    Violation,
)
from ...components.portfolio import Adoption, FlyingSuccess, JumpingSuccess
from ...components.run import Width
from ...ecs import Array, Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ..ranking.comparison import lead
from ..ranking.memory import keep_if_no_worse

#: A searcher's success falls to 1/e in this many fruitless points for each dimension.
SUCCESS_FADES_IN = 30.0


@inline
def gain_on_the_best(fitness: float, violation: float, best: float, its_violation: float) -> float:
    """How far a point is ahead of the best one; 0 unless that is more than rounding error."""
    gain = lead(fitness, violation, best, its_violation)
    return gain if gain > (1e-12 * abs(best) if its_violation <= 0 else 0.0) else 0.0


@inline
def follow_success(success: Array, gain: float, dimensions: int) -> None:
    faded = max(success[0] * math.exp(-1.0 / (SUCCESS_FADES_IN * dimensions)), 1e-100)
    success[0] = 1.0 if gain > 0 else faded


@kernel(Phase.EVALUATE, provides=[FlyingSuccess, JumpingSuccess], cold=True)
def sense_particle_success(
    behaviour: Behaviour,
    fitness: Fitness,
    violation: Violation,
    best: EliteFitness,
    best_violation: EliteViolation,
    width: Width,
    flying: Mut[FlyingSuccess],
    jumping: Mut[JumpingSuccess],
) -> None:
    for i in range(len(behaviour)):
        if behaviour[i] == Move.FLY.value or behaviour[i] == Move.JUMP.value:
            gain = gain_on_the_best(fitness[i], violation[i], best[0], best_violation[0])
            follow_success(flying if behaviour[i] == Move.FLY.value else jumping, gain, len(width))


@inline
def is_scouting(move: int) -> bool:
    """Whether it is one of the methods for real variables, or a user's."""
    samples = move == Move.SAMPLE.value or move == Move.SCREEN.value
    return (
        samples or move == Move.SCAN.value or move == Move.DESCEND.value or move > Move.GIVEN.value
    )


@kernel(Phase.REMEMBER, role="memory")
def remember_unless_scouting(
    rows: Rows,
    behaviour: Behaviour,
    adoption: Adoption,
    position: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Mut[Memory],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    failures: Mut[Failures],
    random: Random,
) -> None:
    """Methods converge fast, and their points would draw the personal bests into one valley."""
    for i in range(*rows):
        if behaviour[i] == Move.REST.value or (
            is_scouting(behaviour[i]) and uniform(agent_stream(random, i), 0) >= adoption[i]
        ):
            continue
        keep_if_no_worse(
            i, position, fitness, violation, memory, memory_fitness, memory_violation, failures
        )
