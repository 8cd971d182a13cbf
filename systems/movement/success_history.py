"""Success-history differential evolution, as in L-SHADE (Tanabe and Fukunaga 2014)."""

import math

import numpy as np

from ...components.agent import (
    Behaviour,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryOrder,
    MemoryViolation,
    Move,
    Position,
    Violation,
)
from ...components.movement.evolution import Crossover, Mutation
from ...components.movement.success_history import (
    HISTORY_LENGTH,
    Archive,
    ArchiveRate,
    ArchiveSize,
    CrossoverHistory,
    Greed,
    HistoryCursor,
    MutationHistory,
    SuccessSums,
    Trials,
)
from ...components.run import Lower, Upper
from ...ecs import (
    Mut,
    Phase,
    Random,
    Rows,
    SwarmView,
    WorldView,
    agent_stream,
    integer,
    kernel,
    normal,
    system,
    uniform,
)
from ..maths.vectors import copy_point
from ..ranking.comparison import better, lead
from .hybrid import makes


@system(Phase.START, reads=[ArchiveRate], writes=[Archive, ArchiveSize])
def make_room_for_ancestors(swarm: SwarmView, world: WorldView) -> None:
    archive, room = swarm[Archive], round(min(swarm[ArchiveRate][0], 100) * len(swarm))
    if room > len(archive):
        swarm.replace(Archive, np.pad(archive, ((0, room - len(archive)), (0, 0))))
    swarm[ArchiveSize] = min(swarm[ArchiveSize][0], room)


@kernel(Phase.CONTROL, last=True, cold=True)
def draw_from_history(
    rows: Rows,
    behaviour: Behaviour,
    mutation_history: MutationHistory,
    crossover_history: CrossoverHistory,
    mutation: Mut[Mutation],
    crossover: Mut[Crossover],
    random: Random,
) -> None:
    """F ~ Cauchy(M_F[r], 0.1), kept in (0, 1], and CR ~ N(M_CR[r], 0.1²), for a random r."""
    for i in range(*rows):
        if not makes(behaviour[i], Move.DIFFER):
            continue
        stream = agent_stream(random, i)
        past = integer(stream, 0, HISTORY_LENGTH)
        at_zero = math.atan(-mutation_history[past] / 0.1)
        angle = at_zero + uniform(stream, 1) * (0.5 * math.pi - at_zero)
        mutation[i] = min(mutation_history[past] + 0.1 * math.tan(angle), 1.0)
        rate = crossover_history[past]
        crossover[i] = min(max(rate + 0.1 * normal(stream, 2), 0.0), 1.0) if rate > 0 else 0.0


@kernel(Phase.MOVE)
def differ_towards_the_best(
    rows: Rows,
    position: Mut[Position],
    behaviour: Behaviour,
    memory: Memory,
    order: MemoryOrder,
    archive: Archive,
    archive_size: ArchiveSize,
    mutation: Mutation,
    crossover: Crossover,
    greed: Greed,
    lower: Lower,
    upper: Upper,
    random: Random,
) -> None:
    """current-to-pbest/1/bin: the mutant is p + F (p_best − p) + F (p₁ − p₂).

    p₂ may be from the archive. An axis that would leave the box goes halfway to its bound.
    """
    count, n = memory.shape
    for i in range(*rows):
        if not makes(behaviour[i], Move.DIFFER):
            continue
        stream, own = agent_stream(random, i), memory[i]
        leaders = min(int(max(2.0, min(1.0, greed[i]) * count + 0.5)), count)
        best = memory[order[integer(stream, n, leaders)]]
        first = (i + 1 + integer(stream, n + 1, count - 1)) % count
        pool = count + min(archive_size[0], len(archive))
        second = integer(stream, n + 2, pool - 2)
        second += second >= min(i, first)
        second = (second + (second >= max(i, first))) % pool
        other = memory[second] if second < count else archive[second - count]
        forced = integer(stream, n + 3, n)
        for d in range(n):
            trial = own[d] + mutation[i] * (best[d] - own[d] + memory[first, d] - other[d])
            trial = 0.5 * (lower[d] + own[d]) if trial < lower[d] else trial
            trial = 0.5 * (upper[d] + own[d]) if trial > upper[d] else trial
            position[i, d] = trial if uniform(stream, d) < crossover[i] or d == forced else own[d]


@kernel(Phase.EVALUATE, last=True, cold=True)
def learn_from_success(
    behaviour: Behaviour,
    fitness: Fitness,
    violation: Violation,
    memory: Memory,
    memory_fitness: MemoryFitness,
    memory_violation: MemoryViolation,
    mutation: Mutation,
    crossover: Crossover,
    rate: ArchiveRate,
    archive: Mut[Archive],
    kept: Mut[ArchiveSize],
    trials: Mut[Trials],
    sums: Mut[SuccessSums],
    cursor: Mut[HistoryCursor],
    mutation_history: Mut[MutationHistory],
    crossover_history: Mut[CrossoverHistory],
    random: Random,
) -> None:
    """Archive the parents that lose, and keep the weighted Lehmer means of successful F and CR."""
    room = int(min(len(archive), rate[0] * len(memory) + 0.5))
    for i in range(len(memory)):
        if not makes(behaviour[i], Move.DIFFER) or memory_fitness[i] == math.inf:
            continue
        trials[0] += 1
        if not better(fitness[i], violation[i], memory_fitness[i], memory_violation[i]):
            continue
        if room > 0:
            row = kept[0] if kept[0] < room else integer(agent_stream(random, i), 0, room)
            copy_point(memory[i], archive[row])
            kept[0] = min(kept[0] + 1, room)
        gain = lead(fitness[i], violation[i], memory_fitness[i], memory_violation[i])
        gain = gain if gain < math.inf else max(memory_violation[i], 0.0)
        for k, value in enumerate((mutation[i], crossover[i])):
            sums[k, 0] += gain * value
            sums[k, 1] += gain * value**2
    if trials[0] >= len(memory):
        if 0 < sums[0, 0] < math.inf:
            slot = cursor[0] % HISTORY_LENGTH
            mutation_history[slot] = sums[0, 1] / sums[0, 0]
            crossover_history[slot] = sums[1, 1] / sums[1, 0] if sums[1, 0] > 0 else 0.0
            cursor[0] += 1
        trials[0] = sums[0, 0] = sums[0, 1] = sums[1, 0] = sums[1, 1] = 0


#: Differential evolution with a success history, as in L-SHADE. Its weight is `differing`.
differential_moves = (
    make_room_for_ancestors,
    draw_from_history,
    differ_towards_the_best,
    learn_from_success,
)
