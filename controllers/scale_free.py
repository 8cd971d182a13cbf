"""Probes that do not depend on the objective's scale (after Roy's later work on trained rules)."""

import math

from ..components.agent import Memory, MemoryRank, Rank, Stall
from ..components.probes.scale_free import (
    Allowance,
    Diversity,
    Effort,
    FormerRank,
    RankChange,
    Smoothing,
    SpentAtGain,
    Stagnation,
    Standing,
)
from ..components.run import Budget, Evaluations, Spent, Width
from ..ecs import Mut, Phase, inline, kernel


@inline
def low_pass(last: float, reading: float, smoothing: float) -> float:
    return smoothing * last + (1.0 - smoothing) * reading


@kernel(Phase.SENSE, provides=[Standing], refresh=True)
def sense_standing(rank: MemoryRank, standing: Mut[Standing]) -> None:
    for i in range(len(rank)):
        standing[i] = rank[i] / max(len(rank) - 1, 1)


@kernel(Phase.SENSE, provides=[RankChange], adds=[FormerRank, Smoothing])
def sense_rank_change(
    rank: Rank, smoothing: Smoothing, former: Mut[FormerRank], change: Mut[RankChange]
) -> None:
    for i in range(len(rank)):
        now = rank[i] / max(len(rank) - 1, 1)
        moved = 0.0 if math.isnan(former[i]) else now - former[i]
        change[i], former[i] = low_pass(change[i], moved, smoothing[0]), now


@kernel(
    Phase.SENSE, provides=[Effort, Allowance, Stagnation], adds=[SpentAtGain, Smoothing], cold=True
)
def sense_effort(
    stall: Stall,
    spent: Spent,
    evaluations: Evaluations,
    budget: Budget,
    width: Width,
    smoothing: Smoothing,
    spent_at_gain: Mut[SpentAtGain],
    stagnation: Mut[Stagnation],
    effort: Mut[Effort],
    allowance: Mut[Allowance],
) -> None:
    effort[0] = math.log10(max(spent[0], 1) / len(width))
    allowance[0] = effort[0] + math.log10(min(max(budget[0] / max(evaluations[0], 1), 1), 1e12))
    if stall[0] == 0:
        spent_at_gain[0] = spent[0]
    reading = math.log10(1.0 + (spent[0] - spent_at_gain[0]) / len(width))
    stagnation[0] = low_pass(stagnation[0], reading, smoothing[0])


@kernel(Phase.SENSE, provides=[Diversity], adds=[Smoothing], sums=True)
def sense_diversity(
    memory: Memory, width: Width, smoothing: Smoothing, diversity: Mut[Diversity]
) -> None:
    count, variance = len(memory), 0.0
    for axis in range(len(width)):
        total = squares = 0.0
        for i in range(count):
            offset = memory[i, axis] - memory[0, axis]  # Small offsets do not cancel.
            total += offset
            squares += offset * offset
        variance += (squares / count - (total / count) ** 2) / width[axis] ** 2
    reading = 0.5 * math.log10(variance / len(width) if variance > 1e-40 else 1e-40)
    diversity[0] = low_pass(diversity[0], reading, smoothing[0])
