"""Agents try places on the lines, and the scan learns from them."""

import math

from ...components.agent import (
    Behaviour,
    Elite,
    EliteFitness,
    EliteViolation,
    Fitness,
    Move,
    Position,
    Violation,
)
from ...components.lines import (
    ASSEMBLY,
    LINE_POINTS,
    NO_LINE,
    Assembly,
    AssemblyChanges,
    BaseViolation,
    LineCursor,
    LineLengths,
    LineMerits,
    LinePlaces,
    ScanBase,
    ScanFitness,
    ScannedAxis,
    ScanViolation,
    Separability,
)
from ...components.run import AxisStep, Lower, Upper
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, integer, kernel, uniform
from ..maths.vectors import copy_point
from ..movement.hybrid import makes
from ..ranking.comparison import better
from .line_search import next_place

#: The turns that each line has before a scan that does not add up may move to a better base.
_FAIR_TRIAL = 6


@kernel(Phase.MOVE, cold=True)
def scan_axes(
    position: Mut[Position],
    scanned: Mut[ScannedAxis],
    cursor: Mut[LineCursor],
    behaviour: Behaviour,
    base: ScanBase,
    places: LinePlaces,
    merits: LineMerits,
    lengths: LineLengths,
    assembly: Assembly,
    changes: AssemblyChanges,
    lower: Lower,
    upper: Upper,
    axis_step: AxisStep,
    random: Random,
) -> None:
    """The lines take turns, and the assembly is tried once a round."""
    n, first_turn = len(base), cursor[0]
    for i in range(len(position)):
        scanned[i] = NO_LINE
        if not makes(behaviour[i], Move.SCAN):
            continue
        if cursor[0] % (n + 1) == n and (changes[0] == 0 or cursor[0] - first_turn > n):
            cursor[0] += 1
        d, repeated = cursor[0] % (n + 1), cursor[0] - first_turn > n
        cursor[0] += 1
        if d == n:
            scanned[i] = ASSEMBLY
            copy_point(assembly, position[i])
            continue
        known, place = lengths[d], math.nan
        if known > 0 and not repeated:
            place = next_place(
                places[d, :known], merits[d, :known], lower[d], upper[d], axis_step[d]
            )
        copy_point(base, position[i])
        if math.isnan(place):  # This line has nothing to try, so leave the lines by chance.
            stream = agent_stream(random, i)
            for draw, axis in enumerate((d, integer(stream, 2, n))):
                position[i, axis] = lower[axis] + (upper[axis] - lower[axis]) * uniform(
                    stream, draw
                )
        else:
            scanned[i], position[i, d] = d, place


@inline
def _merit(fitness: float, violation: float, base_violation: float) -> float:
    if base_violation > 0:
        return max(violation, 0.0)
    return fitness if violation <= 0 else math.inf


@inline
def _insert(places: Array, merits: Array, known: int, place: float, merit: float) -> bool:
    """Put a place in its order, and say whether it is the line's best."""
    best = True
    for k in range(known):
        best &= merit < merits[k]
    hole = known
    while hole > 0 and places[hole - 1] > place:
        places[hole], merits[hole] = places[hole - 1], merits[hole - 1]
        hole -= 1
    places[hole], merits[hole] = place, merit
    return best


@kernel(Phase.REMEMBER, cold=True)
def learn_lines(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    scanned: ScannedAxis,
    behaviour: Behaviour,
    base_violation: BaseViolation,
    places: Mut[LinePlaces],
    merits: Mut[LineMerits],
    lengths: Mut[LineLengths],
    assembly: Mut[Assembly],
    changes: Mut[AssemblyChanges],
    scan_fitness: Mut[ScanFitness],
    scan_violation: Mut[ScanViolation],
    separability: Mut[Separability],
) -> None:
    for assemblies in (True, False):  # The assembly holds none of this tick's gains.
        for i in range(len(position)):
            d = scanned[i]
            if d == NO_LINE or (d == ASSEMBLY) != assemblies or not makes(behaviour[i], Move.SCAN):
                continue
            gained = better(fitness[i], violation[i], scan_fitness[0], scan_violation[0])
            if gained:
                scan_fitness[0], scan_violation[0] = fitness[i], violation[i]
            if d == ASSEMBLY:
                if gained or changes[0] > 1:
                    separability[0] += 0.3 * (gained - separability[0])
                changes[0] = 0
            elif 0 < lengths[d] < LINE_POINTS:
                merit = _merit(fitness[i], violation[i], base_violation[0])
                if _insert(places[d], merits[d], lengths[d], position[i, d], merit):
                    assembly[d] = position[i, d]
                    changes[0] += 1
                lengths[d] += 1


@kernel(Phase.SHARE, cold=True)
def start_scan(
    elite: Elite,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    separability: Separability,
    base: Mut[ScanBase],
    base_violation: Mut[BaseViolation],
    places: Mut[LinePlaces],
    merits: Mut[LineMerits],
    lengths: Mut[LineLengths],
    cursor: Mut[LineCursor],
    assembly: Mut[Assembly],
    changes: Mut[AssemblyChanges],
    scan_fitness: Mut[ScanFitness],
    scan_violation: Mut[ScanViolation],
) -> None:
    """Move the base to the swarm's best, once the lines are full or have shown not to add up."""
    rounds, moved = cursor[0] // (len(base) + 1), False
    for d in range(len(base)):
        moved |= elite[d] != base[d]
    outdated = moved and rounds >= _FAIR_TRIAL and separability[0] < 0.5
    if lengths[0] > 0 and rounds < LINE_POINTS - 1 and not outdated:
        return
    base_violation[0] = scan_violation[0] = elite_violation[0]
    scan_fitness[0], cursor[0], changes[0] = elite_fitness[0], 0, 0
    for d in range(len(base)):
        base[d] = assembly[d] = places[d, 0] = elite[d]
        merits[d, 0], lengths[d] = (
            _merit(elite_fitness[0], elite_violation[0], base_violation[0]),
            1,
        )
