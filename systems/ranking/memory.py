"""What agents and swarms remember. A recipe with its own rule gives it the role "memory"."""

from ...components.agent import (
    Elite,
    EliteFitness,
    EliteViolation,
    Failures,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Position,
    Stall,
    Violation,
)
from ...ecs import Array, Mut, Phase, Rows, inline, kernel
from ...ecs.prefetch import AHEAD, prefetch
from ..maths.vectors import copy_point
from .comparison import best_row, better


@kernel(Phase.START, provides=[Memory], last=True)
def first_memory(rows: Rows, position: Position, memory: Mut[Memory]) -> None:
    for i in range(*rows):
        copy_point(position[i], memory[i])


@inline
def keep_if_no_worse(
    i: int,
    position: Array,
    fitness: Array,
    violation: Array,
    memory: Array,
    memory_fitness: Array,
    memory_violation: Array,
    failures: Array,
) -> None:
    """An equal point replaces the memory too, so that plateaus can be crossed."""
    gained = better(fitness[i], violation[i], memory_fitness[i], memory_violation[i])
    failures[i] = 0 if gained else failures[i] + 1
    if not better(memory_fitness[i], memory_violation[i], fitness[i], violation[i]):
        copy_point(position[i], memory[i])
        memory_fitness[i], memory_violation[i] = fitness[i], violation[i]


@kernel(Phase.REMEMBER, provides=[Memory, MemoryFitness, MemoryViolation, Failures], role="memory")
def remember(
    rows: Rows,
    position: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Mut[Memory],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    failures: Mut[Failures],
) -> None:
    """Keep each agent's best point."""
    for i in range(*rows):
        prefetch(position, i + AHEAD)
        prefetch(memory, i + AHEAD)
        keep_if_no_worse(
            i, position, fitness, violation, memory, memory_fitness, memory_violation, failures
        )


@kernel(Phase.REMEMBER, provides=[Elite, EliteFitness, EliteViolation, Stall], role="elite")
def keep_elite(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    elite: Mut[Elite],
    elite_fitness: Mut[EliteFitness],
    elite_violation: Mut[EliteViolation],
    stall: Mut[Stall],
) -> None:
    """Keep the swarm's best point, and count the ticks since it was bettered."""
    i = best_row(fitness, violation)
    gained = better(fitness[i], violation[i], elite_fitness[0], elite_violation[0])
    stall[0] = 0 if gained else stall[0] + 1
    if not better(elite_fitness[0], elite_violation[0], fitness[i], violation[i]):
        copy_point(position[i], elite)
        elite_fitness[0], elite_violation[0] = fitness[i], violation[i]
