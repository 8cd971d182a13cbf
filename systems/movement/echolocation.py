"""The bat algorithm (Yang 2010). A bat's personal best is the last point that it accepted."""

import math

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
    Velocity,
    Violation,
)
from ...components.movement.bats import (
    FinalPulseRate,
    Loudness,
    LoudnessDecay,
    MaxFrequency,
    MinFrequency,
    MustBeatBest,
    PulseGrowth,
    PulseRate,
    TowardsBest,
    WalkScale,
)
from ...components.run import Width
from ...ecs import Mut, Phase, Random, Rows, Tick, agent_stream, kernel, uniform
from ..maths.vectors import copy_point
from ..ranking.comparison import better


@kernel(Phase.MOVE)
def echolocate(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    p: Memory,
    g: Elite,
    low: MinFrequency,
    high: MaxFrequency,
    towards: TowardsBest,
    random: Random,
) -> None:
    """v ← v + f (p − g), with one random frequency f for all axes; then x = p + v."""
    sign = -1.0 if towards[0] else 1.0
    for i in range(*rows):
        frequency = low[i] + (high[i] - low[i]) * uniform(agent_stream(random, i), 0)
        for d in range(len(g)):
            v[i, d] += sign * frequency * (p[i, d] - g[d])
            x[i, d] = p[i, d] + v[i, d]


@kernel(Phase.MOVE)
def walk_round_the_best(
    x: Mut[Position],
    g: Elite,
    pulse_rate: PulseRate,
    loudness: Loudness,
    scale: WalkScale,
    width: Width,
    random: Random,
) -> None:
    """The local walk: with probability 1 − r, x = g + ε mean(A), with ε uniform on each axis."""
    mean_loudness = 0.0
    for i in range(len(x)):
        mean_loudness += loudness[i] / len(x)
    for i in range(len(x)):
        stream, reach = agent_stream(random, i), scale[i] * mean_loudness
        if uniform(stream, len(g)) > pulse_rate[i]:
            for d in range(len(g)):
                x[i, d] = g[d] + (2.0 * uniform(stream, d) - 1.0) * reach * width[d]


@kernel(Phase.REMEMBER, role="memory", generational=True)
def accept_if_loud(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Mut[Memory],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    failures: Mut[Failures],
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    loudness: Loudness,
    must_beat_best: MustBeatBest,
    random: Random,
) -> None:
    """Accept a better point with probability A. A bat that has none yet accepts any."""
    for i in range(len(fitness)):
        gained = better(fitness[i], violation[i], memory_fitness[i], memory_violation[i])
        outdone = better(elite_fitness[0], elite_violation[0], fitness[i], violation[i])
        heard = uniform(agent_stream(random, i), 0) < loudness[i]
        first = memory_fitness[i] == math.inf
        failures[i] += 1
        if first or (gained and heard and not (must_beat_best[0] and outdone)):
            copy_point(position[i], memory[i])
            memory_fitness[i], memory_violation[i] = fitness[i], violation[i]
            # A first point is no success, and must not quieten the bat.
            failures[i] = 1 if first else 0


@kernel(Phase.CONTROL)
def quieten(loudness: Mut[Loudness], decay: LoudnessDecay, failures: Failures) -> None:
    """A ← α A for each bat that has just accepted a point."""
    for i in range(len(loudness)):
        if failures[i] == 0:
            loudness[i] *= decay[i]


@kernel(Phase.CONTROL)
def quicken_pulses(
    rate: Mut[PulseRate], final: FinalPulseRate, growth: PulseGrowth, failures: Failures, tick: Tick
) -> None:
    """r = r⁰ (1 − exp(−γ t)) for each bat that has just accepted a point, in tick t."""
    for i in range(len(rate)):
        if failures[i] == 0:
            rate[i] = final[i] * (1.0 - math.exp(-growth[i] * (tick[0] - 1)))
