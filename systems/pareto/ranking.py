"""Pareto ranking, memories and leaders, for moves that need no more than those.

`rank_by_dominance` writes each point's rank as its fitness. So every system that compares
fitnesses compares ranks, and stays as it is.
"""

import math

import numpy as np

from ...components.agent import (
    Elite,
    EliteFitness,
    EliteViolation,
    Failures,
    Fitness,
    MemoryFitness,
    MemoryViolation,
    Order,
    Pending,
    Position,
    SitsOut,
    Stall,
    Violation,
)
from ...components.evaluation.outputs import ObjectiveVector
from ...components.pareto.front import EliteObjectives, Evaluated, Remembered
from ...components.topology.links import Leader
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, integer, kernel, swarm_stream
from ...ecs.random import Stream
from ..maths.vectors import copy_point
from ..ranking.comparison import beats, best_row, better, sort_rows
from .dominance import crowded_fitness, keep_point, pooled, sort_into_fronts

_TRIES = 16


@kernel(Phase.EVALUATE)
def take_the_value_as_objective(
    fitness: Fitness, idle: SitsOut, objectives: Mut[ObjectiveVector]
) -> None:
    """This lets a recipe that is made for several objectives search a single one."""
    for i in range(len(fitness)):
        objectives[i, 0] = objectives[i, 0] if idle[i] else fitness[i]


@kernel(Phase.EVALUATE, allocates=True, role="ranking")
def rank_by_dominance(new: Evaluated, fitness: Mut[Fitness], memory: Mut[Remembered]) -> None:
    """Rank positions and memories together, by front and then by crowding."""
    values, violation = pooled(memory, new, new.idle)
    order, starts = sort_into_fronts(values, violation)
    ranks = crowded_fitness(values, order, starts)
    for i in range(len(fitness)):
        memory.fitness[i] = ranks[i]
        fitness[i] = fitness[i] if new.idle[i] else ranks[len(fitness) + i]


@kernel(Phase.REMEMBER, role="memory")
def remember_by_rank(
    new: Evaluated, fitness: Fitness, memory: Mut[Remembered], failures: Mut[Failures]
) -> None:
    """An agent keeps whichever of its position and its personal best has the better rank."""
    for i in range(len(fitness)):
        gained = better(fitness[i], new.violation[i], memory.fitness[i], memory.violation[i])
        failures[i] += 1
        if gained and not new.idle[i]:
            keep_point(new, i, memory, i, fitness[i])
            failures[i] = 0


@kernel(Phase.REMEMBER, allocates=True, role="memory")
def keep_the_best_ranked(
    new: Evaluated, fitness: Fitness, memory: Mut[Remembered], failures: Mut[Failures]
) -> None:
    """NSGA-II's survival: the memories become the best of all memories and positions."""
    count = len(fitness)
    children: Array = np.empty(count, np.int64)
    parents: Array = np.empty(count, np.int64)
    sort_rows(fitness, new.violation, children)
    sort_rows(memory.fitness, memory.violation, parents)
    for row in range(count):
        failures[row] += 1
    place = count - 1
    for i in children:
        worst = parents[place]
        gains = better(fitness[i], new.violation[i], memory.fitness[worst], memory.violation[worst])
        if gains and not new.idle[i]:
            keep_point(new, i, memory, worst, fitness[i])
            failures[worst], place = 0, place - 1


@kernel(Phase.RECORD)
def return_to_the_survivors(
    memory: Remembered,
    pending: Pending,
    position: Mut[Position],
    objectives: Mut[ObjectiveVector],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    order: Mut[Order],
) -> None:
    """Agents that follow only one another's positions would gather on one part of the front."""
    for i in range(len(fitness)):
        if memory.violation[i] < math.inf and not pending[i]:
            copy_point(memory.position[i], position[i])
            copy_point(memory.objectives[i], objectives[i])
            fitness[i], violation[i] = memory.fitness[i], memory.violation[i]
    sort_rows(fitness, violation, order)


@inline
def _draw_leader(stream: Stream, fitness: Array, violation: Array, best: int) -> int:
    """The less crowded of two random points of the first front."""
    winner, entrants = best, 0
    for draw in range(_TRIES):
        rival = integer(stream, draw, len(fitness))
        if entrants < 2 and fitness[rival] < 1:
            winner = rival if not entrants or beats(fitness, violation, rival, winner) else winner
            entrants += 1
    return winner


@kernel(Phase.SHARE, role="topology", refresh=True, last=True)
def follow_the_front(
    fitness: MemoryFitness, violation: MemoryViolation, leader: Mut[Leader], random: Random
) -> None:
    """Each agent follows a non-dominated personal best, which a tournament picks anew."""
    best = best_row(fitness, violation)
    for i in range(len(leader)):
        leader[i] = _draw_leader(agent_stream(random, i), fitness, violation, best)


@kernel(Phase.REMEMBER, role="elite", last=True)
def draw_the_elite(
    memory: Remembered,
    failures: Failures,
    elite: Mut[Elite],
    elite_objectives: Mut[EliteObjectives],
    elite_fitness: Mut[EliteFitness],
    elite_violation: Mut[EliteViolation],
    stall: Mut[Stall],
    random: Random,
) -> None:
    """A front has no one best point, so a tournament picks one for each tick."""
    stall[0] += 1
    for i in range(len(failures)):
        stall[0] *= failures[i] > 0 or memory.fitness[i] >= 1
    best = best_row(memory.fitness, memory.violation)
    row = _draw_leader(swarm_stream(random), memory.fitness, memory.violation, best)
    copy_point(memory.position[row], elite)
    copy_point(memory.objectives[row], elite_objectives)
    elite_fitness[0], elite_violation[0] = memory.fitness[row], memory.violation[row]


@kernel(Phase.CONFINE)
def share_the_elites_objectives(
    position: Position,
    pending: Pending,
    fitness: Fitness,
    idle: SitsOut,
    elite: Elite,
    elite_objectives: EliteObjectives,
    objectives: Mut[ObjectiveVector],
) -> None:
    """An agent that was put on the elite point is not evaluated there."""
    for i in range(len(pending)):
        same = not pending[i] and not idle[i] and fitness[i] < math.inf
        for d in range(len(elite) if same else 0):
            same &= position[i, d] == elite[d]
        if same:
            copy_point(elite_objectives, objectives[i])
