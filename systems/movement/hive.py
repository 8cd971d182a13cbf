"""CBSO's dance table, tabu list and choice of the next reference (algorithm III.5)."""

import math

from ...components.agent import Fitness, Position, Violation
from ...components.movement.bees import (
    BEES,
    BeeErrand,
    Chances,
    ChancesUsed,
    Dance,
    DanceFitness,
    DanceViolation,
    Errand,
    Reference,
    ReferenceFitness,
    ReferenceViolation,
    RoundsSearched,
    SearchRounds,
    Taboo,
    TabooCount,
)
from ...components.run import Lower, Width
from ...ecs import Array, Mut, Phase, Random, inline, kernel, swarm_stream, uniform
from ..maths.vectors import copy_point
from ..ranking.comparison import beats, better


@inline
def _dancer(row: int, errand: int) -> int:
    """The entry of the dance table that a row's point competes for."""
    if errand == Errand.SCOUT.value or (errand == Errand.SCATTER.value and row >= BEES):
        return 0
    return BEES if errand == Errand.SAMPLE.value and row == 0 else row % BEES


@kernel(Phase.REMEMBER, generational=True)
def report_to_the_hive(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    errand: BeeErrand,
    dance: Mut[Dance],
    dance_fitness: Mut[DanceFitness],
    dance_violation: Mut[DanceViolation],
    reference_fitness: Mut[ReferenceFitness],
    reference_violation: Mut[ReferenceViolation],
) -> None:
    """Each bee moves to its best proposal, unless that is worse than where it is."""
    if errand[0] == Errand.SCATTER.value:
        for bee in range(len(dance)):
            dance_fitness[bee], dance_violation[bee] = math.inf, math.inf
        if reference_fitness[0] == math.inf:
            reference_fitness[0], reference_violation[0] = fitness[0], violation[0]
    for i in range(len(fitness)):
        bee = _dancer(i, errand[0])
        if not better(dance_fitness[bee], dance_violation[bee], fitness[i], violation[i]):
            copy_point(position[i], dance[bee])
            dance_fitness[bee], dance_violation[bee] = fitness[i], violation[i]


@inline
def _diversity(point: Array, taboo: Array, width: Array) -> float:
    """The distance to the nearest taboo point, by the max norm in box units: 0 if it is one."""
    nearest = math.inf
    for row in range(len(taboo)):
        distance = 0.0
        for d in range(len(point)):
            distance = max(distance, abs(point[d] - taboo[row, d]) / width[d])
        nearest = min(nearest, distance)
    return nearest


@inline
def _best_and_farthest(
    dance: Array, fitness: Array, violation: Array, taboo: Array, width: Array
) -> tuple[int, int]:
    """The best and the most diverse non-tabu points, or -1. Each breaks the other's ties."""
    best, farthest, of_best, greatest = -1, -1, 0.0, 0.0
    for bee in range(len(dance)):
        diversity = _diversity(dance[bee], taboo, width)
        if diversity == 0:
            continue
        tied = best >= 0 and not beats(fitness, violation, best, bee)
        if best < 0 or beats(fitness, violation, bee, best) or (tied and diversity > of_best):
            best, of_best = bee, diversity
        if diversity > greatest or (
            diversity == greatest and beats(fitness, violation, bee, farthest)
        ):
            farthest, greatest = bee, diversity
    return best, farthest


@kernel(Phase.SHARE)
def choose_reference(
    errand: BeeErrand,
    dance: Dance,
    fitness: DanceFitness,
    violation: DanceViolation,
    reference: Mut[Reference],
    reference_fitness: Mut[ReferenceFitness],
    reference_violation: Mut[ReferenceViolation],
    taboo: Mut[Taboo],
    count: Mut[TabooCount],
    used: Mut[ChancesUsed],
    chances: Chances,
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    """Take the cycle's best point as the reference; after MaxChances failures, its most diverse."""
    chosen = 0
    if errand[0] == Errand.SAMPLE.value:
        chosen, farthest = _best_and_farthest(dance, fitness, violation, taboo[: count[0]], width)
        gained = chosen >= 0 and better(
            fitness[chosen], violation[chosen], reference_fitness[0], reference_violation[0]
        )
        used[0] = 0 if gained else used[0] + 1
        if not gained and used[0] >= chances[0]:
            chosen, used[0] = farthest, 0
    elif errand[0] != Errand.SCOUT.value:
        return
    if chosen >= 0:
        copy_point(dance[chosen], reference)
        reference_fitness[0], reference_violation[0] = fitness[chosen], violation[chosen]
    else:
        for d in range(len(width)):
            reference[d] = lower[d] + width[d] * uniform(swarm_stream(random), d)
        reference_fitness[0], reference_violation[0] = math.inf, math.inf
    copy_point(reference, taboo[count[0] % len(taboo)])
    count[0] += 1


@kernel(Phase.SHARE, last=True)
def next_errand(
    errand: Mut[BeeErrand], searched: Mut[RoundsSearched], rounds: SearchRounds
) -> None:
    if errand[0] == Errand.SCATTER.value:
        errand[0], searched[0] = Errand.SEARCH.value, 0
    elif errand[0] == Errand.SEARCH.value:
        searched[0] += 1
        if not searched[0] < rounds[0]:
            errand[0] = Errand.SAMPLE.value
    else:
        errand[0] = Errand.SCATTER.value
