"""PSO-2S (El Dor 2012, section 2.2): auxiliary swarms in shells, then a main swarm of their best.

Two further rows then make a local search round the global best, on behalf of the best particle.
"""

import math

import numpy as np

from ...components.agent import (
    Behaviour,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryRank,
    MemoryViolation,
    Move,
    Position,
    Violation,
)
from ...components.movement.particles import (
    ProbeStep,
    ShellGeneration,
    ShellGenerations,
    ShellsMerged,
    Subswarm,
)
from ...components.run import Width
from ...components.topology.links import Leader
from ...ecs import (
    Id,
    Mut,
    Phase,
    Random,
    SwarmView,
    WorldView,
    integer,
    kernel,
    swarm_stream,
    system,
    uniform,
)
from ..maths.vectors import copy_point
from ..ranking.comparison import best_row, better
from .spans import best_of, span_end, spans

_FOUND = ((Position, Memory), (Fitness, MemoryFitness), (Violation, MemoryViolation))


@kernel(Phase.SHARE, refresh=True, last=True)
def follow_own_shell(
    shell: Subswarm, fitness: MemoryFitness, violation: MemoryViolation, leader: Mut[Leader]
) -> None:
    """Each particle of a shell follows that shell's best, whatever the main swarm's topology."""
    first = 0
    while first < len(shell):
        stop = span_end(shell, first)
        best = first + best_row(fitness[first:stop], violation[first:stop])
        for i in range(first, stop if shell[first] > 0 else first):
            leader[i] = best
        first = stop


@system(
    Phase.RECORD,
    reads=[ShellGenerations, MemoryRank, Memory, MemoryFitness, MemoryViolation],
    writes=[ShellGeneration, ShellsMerged, Subswarm, Behaviour, Position, Fitness, Violation],
    generational=True,
)
def merge_the_shells(swarm: SwarmView, world: WorldView) -> None:
    """After the last generation, keep each shell's winner, back at its best point."""
    if swarm[ShellsMerged][0]:
        return
    swarm[ShellGeneration] += 1
    if swarm[ShellGeneration][0] <= swarm[ShellGenerations][0]:
        return
    losing = swarm[Subswarm] > 0
    winners = [best_of(swarm, rows) for rows in spans(swarm) if losing[rows[0]]]
    losing[winners] = False
    for now, remembered in _FOUND:
        swarm[now][winners] = swarm[remembered][winners]
    swarm[Subswarm], swarm[Behaviour], swarm[ShellsMerged] = 0, Move.ANY, True
    swarm.remove(swarm[Id][losing])
    swarm.spawn(2, {Behaviour: np.int8(Move.SCAN)})


@kernel(Phase.MOVE)
def probe_beside_the_best(
    x: Mut[Position],
    behaviour: Behaviour,
    memory: Memory,
    fitness: MemoryFitness,
    violation: MemoryViolation,
    probe_step: ProbeStep,
    width: Width,
    random: Random,
) -> None:
    """The two probes try g ± δ, for the global best g and a random step δ on a random axis."""
    stream, best = swarm_stream(random), best_row(fitness, violation)
    axis = integer(stream, 0, len(width))
    step = probe_step[0] * width[axis] * uniform(stream, 1)
    for i in range(len(x)):
        if behaviour[i] == Move.SCAN.value:
            copy_point(memory[best], x[i])
            x[i, axis] += step
            step = -step


@kernel(Phase.REMEMBER)
def hand_over_probes(
    behaviour: Behaviour,
    memory: Mut[Memory],
    fitness: Mut[MemoryFitness],
    violation: Mut[MemoryViolation],
) -> None:
    """A probe's better point replaces the global best. Probes keep no personal best."""
    for i in range(len(memory)):
        if behaviour[i] != Move.SCAN.value:
            continue
        found, excess = fitness[i], violation[i]
        fitness[i], violation[i] = math.inf, math.inf
        best = best_row(fitness[:i], violation[:i])
        if better(found, excess, fitness[best], violation[best]):
            copy_point(memory[i], memory[best])
            fitness[best], violation[best] = found, excess


two_stages = (follow_own_shell, merge_the_shells, probe_beside_the_best, hand_over_probes)
