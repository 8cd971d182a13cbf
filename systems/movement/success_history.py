"""Success-history differential evolution, as in L-SHADE (Tanabe and Fukunaga 2014)."""

import math

import numpy as np

from ...components.agent import (
    Behaviour,
    EliteFitness,
    EliteViolation,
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
    AncestorCount,
    AncestorRate,
    Ancestors,
    Greed,
    SuccessHistory,
    SuccessSums,
)
from ...components.portfolio import DifferingSuccess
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
from ..methods.success import follow_success, gain_on_the_best
from ..ranking.comparison import better, lead
from .hybrid import makes


@system(Phase.START, reads=[AncestorRate], writes=[Ancestors, AncestorCount])
def make_room_for_ancestors(swarm: SwarmView, world: WorldView) -> None:
    archive, room = swarm[Ancestors], round(min(swarm[AncestorRate][0], 100) * len(swarm))
    if room > len(archive):
        swarm.replace(Ancestors, np.pad(archive, ((0, room - len(archive)), (0, 0))))
    swarm[AncestorCount] = min(swarm[AncestorCount][0], room)


@kernel(Phase.CONTROL, last=True, cold=True)
def draw_from_history(
    rows: Rows,
    behaviour: Behaviour,
    history: SuccessHistory,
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
        at_zero = math.atan(-history[past, 0] / 0.1)
        angle = at_zero + uniform(stream, 1) * (0.5 * math.pi - at_zero)
        mutation[i] = min(history[past, 0] + 0.1 * math.tan(angle), 1.0)
        rate = history[past, 1]
        crossover[i] = min(max(rate + 0.1 * normal(stream, 2), 0.0), 1.0) if rate > 0 else 0.0


@kernel(Phase.MOVE)
def differ_towards_the_best(
    rows: Rows,
    position: Mut[Position],
    behaviour: Behaviour,
    memory: Memory,
    order: MemoryOrder,
    archive: Ancestors,
    archive_size: AncestorCount,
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
    best: EliteFitness,
    best_violation: EliteViolation,
    rate: AncestorRate,
    success: Mut[DifferingSuccess],
    archive: Mut[Ancestors],
    kept: Mut[AncestorCount],
    sums: Mut[SuccessSums],
    history: Mut[SuccessHistory],
    random: Random,
) -> None:
    """Archive the parents that lose, and keep the weighted Lehmer means of successful F and CR."""
    room = int(min(len(archive), rate[0] * len(memory) + 0.5))
    for i in range(len(memory)):
        if not makes(behaviour[i], Move.DIFFER) or memory_fitness[i] == math.inf:
            continue
        sums[0, 0] = sums[1, 0] = sums[0, 0] + 1
        record = gain_on_the_best(fitness[i], violation[i], best[0], best_violation[0])
        follow_success(success, record, memory.shape[1])
        if not better(fitness[i], violation[i], memory_fitness[i], memory_violation[i]):
            continue
        if room > 0:
            row = kept[0] if kept[0] < room else integer(agent_stream(random, i), 0, room)
            copy_point(memory[i], archive[row])
            kept[0] = min(kept[0] + 1, room)
        gain = lead(fitness[i], violation[i], memory_fitness[i], memory_violation[i])
        gain = gain if gain < math.inf else max(memory_violation[i], 0.0)
        for k, value in enumerate((mutation[i], crossover[i])):
            sums[k, 1] += gain * value
            sums[k, 2] += gain * value**2
    if sums[0, 0] < len(memory):  # A generation has a trial for each agent.
        return
    has_gained = 0 < sums[0, 1] < math.inf
    for k in range(2):
        if has_gained:
            for age in range(HISTORY_LENGTH - 1, 0, -1):
                history[age, k] = history[age - 1, k]
            history[0, k] = sums[k, 2] / sums[k, 1] if sums[k, 1] > 0 else 0.0
        sums[k, 0] = sums[k, 1] = sums[k, 2] = 0.0


#: Differential evolution with a success history, as in L-SHADE. Its weight is `differing`.
differential_moves = (
    make_room_for_ancestors,
    draw_from_history,
    differ_towards_the_best,
    learn_from_success,
)
