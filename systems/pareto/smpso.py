"""Speed-constrained multi-objective PSO (Nebro et al. 2009)."""

import math

import numpy as np

from ...components.agent import Failures, Memory, Position, Velocity
from ...components.parameters import Inertia, MaxSpeed
from ...components.pareto.front import (
    Evaluated,
    LeaderCount,
    LeaderFitness,
    LeaderPositions,
    Leaders,
    LeastPull,
    MostPull,
    Remembered,
)
from ...components.run import Width
from ...ecs import Mut, Phase, Random, Rows, agent_stream, integer, kernel, uniform
from ..maths.vectors import copy_point
from .dominance import covers, crowded_fitness, keep_point, pooled, sort_into_fronts


@kernel(Phase.MOVE)
def fly_to_leaders(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    memory: Memory,
    leaders: LeaderPositions,
    crowding: LeaderFitness,
    count: LeaderCount,
    inertia: Inertia,
    least_pull: LeastPull,
    most_pull: MostPull,
    max_speed: MaxSpeed,
    width: Width,
    random: Random,
) -> None:
    """v ← χ (ω v + c₁ r₁ (p − x) + c₂ r₂ (t − x)), where a tournament picks the leader t."""
    for i in range(*rows):
        stream, spread = agent_stream(random, i), most_pull[i] - least_pull[i]
        a, b = integer(stream, 0, count[0]), integer(stream, 1, count[0])
        t = leaders[a if crowding[a] <= crowding[b] else b] if count[0] else memory[i]
        c1, c2 = (
            least_pull[i] + spread * uniform(stream, 2),
            least_pull[i] + spread * uniform(stream, 3),
        )
        r1, r2, phi = uniform(stream, 4), uniform(stream, 5), c1 + c2
        # With no absolute value, as published: the sign turns particles away from their leaders.
        chi = 2.0 / (2.0 - phi - math.sqrt(phi * phi - 4.0 * phi)) if phi > 4 else 1.0
        for d in range(len(width)):
            pulls = c1 * r1 * (memory[i, d] - x[i, d]) + c2 * r2 * (t[d] - x[i, d])
            fastest = max_speed[i] * width[d]
            v[i, d] = min(max(chi * (inertia[i] * v[i, d] + pulls), -fastest), fastest)
            x[i, d] += v[i, d]


@kernel(Phase.REMEMBER, role="memory")
def remember_unless_dominated(
    new: Evaluated, memory: Mut[Remembered], failures: Mut[Failures]
) -> None:
    """The position becomes the personal best, unless that dominates it."""
    for i in range(len(failures)):
        excess, before = max(new.violation[i], 0.0), max(memory.violation[i], 0.0)
        own, kept = new.objectives[i], memory.objectives[i]
        worse = excess > before or (
            excess == before and covers(kept, own) and not covers(own, kept)
        )
        failures[i] += 1
        if not (worse or new.idle[i]):
            keep_point(new, i, memory, i, own[0] if excess < math.inf else math.inf)
            failures[i] = 0


@kernel(Phase.SHARE, allocates=True, role="ranking")
def keep_leaders(new: Evaluated, leaders: Mut[Leaders], count: Mut[LeaderCount]) -> None:
    """The non-dominated points join the leaders, and the most crowded leave, one at a time."""
    values, violation = pooled(leaders, new, new.idle)
    order, starts = sort_into_fronts(values, violation)
    room, size = len(leaders.fitness), starts[1] if len(order) else 0
    first = np.empty(2, np.int64)
    first[0], first[1] = 0, size
    fitness = crowded_fitness(values, order, first[: 1 + (size > 0)])
    while size > room:
        worst = 0
        for place in range(size):
            worst = place if fitness[order[place]] > fitness[order[worst]] else worst
        size -= 1
        for place in range(worst, size):
            order[place] = order[place + 1]
        first[1] = size
        fitness = crowded_fitness(values, order, first[:])
    count[0] = 0
    for row in range(len(values)):
        if fitness[row] == math.inf and not (size and row == order[0]):
            continue
        if row < room:
            copy_point(leaders.position[row], leaders.position[count[0]])
            copy_point(values[row], leaders.objectives[count[0]])
            leaders.violation[count[0]], leaders.fitness[count[0]] = violation[row], fitness[row]
        else:
            keep_point(new, row - room, leaders, count[0], fitness[row])
        count[0] += 1
    for row in range(count[0], room):
        leaders.violation[row] = leaders.fitness[row] = math.inf
