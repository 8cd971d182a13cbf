"""Agents choose among behaviours by weight, and each behaviour's success is followed."""

import math

from ..components.agent import (
    Behaviour,
    EliteFitness,
    EliteViolation,
    Failures,
    Fitness,
    Idle,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Move,
    Pending,
    Position,
    Violation,
)
from ..components.choice import (
    Adoption,
    Differing,
    DifferingSuccess,
    Finder,
    Flying,
    FlyingSuccess,
    Jumping,
    JumpingSuccess,
    Sampling,
    SamplingSuccess,
    Scanning,
    ScanningSuccess,
    Turn,
)
from ..components.evaluation.candidates import Concurrency
from ..components.gaussian import PopulationSize, SampleCount
from ..components.run import Width
from ..ecs import Mut, Phase, Random, Rows, agent_stream, inline, kernel, swarm_stream, uniform
from .ranking.comparison import lead
from .ranking.memory import keep_if_no_worse

#: A behaviour's success falls to 1/e in this many fruitless moves for each dimension.
SUCCESS_FADES_IN = 30.0


@inline
def _weight(value: float) -> float:
    return min(value, 1e100) if value > 0 else 0.0


@kernel(Phase.CONTROL, last=True)
def choose_behaviour(
    sampling: Sampling,
    scanning: Scanning,
    differing: Differing,
    flying: Flying,
    jumping: Jumping,
    population: PopulationSize,
    samples: SampleCount,
    width: Width,
    idle: Idle,
    concurrency: Concurrency,
    behaviour: Mut[Behaviour],
    pending: Mut[Pending],
    turn: Mut[Turn],
    random: Random,
) -> None:
    """Give each agent one of the five global moves by its weights, as `proactive` does.

    Agents act in turn, as many as fill one generation of CMA-ES or one round of coordinate search.
    The rest wait, so that the weights are shares of the evaluations whatever the swarm's size.
    """
    count = len(behaviour)
    samplers = scanners = total = 1e-300
    for i in range(count):
        samplers += _weight(sampling[i])
        scanners += _weight(scanning[i])
        total += _weight(differing[i]) + _weight(flying[i]) + _weight(jumping[i])
        behaviour[i], pending[i] = Move.REST.value, False
    total += samplers + scanners
    to_sample = max(population[0] - samples[0], 1) * total / samplers if population[0] else math.inf
    acting = math.ceil(min(count, to_sample - 1e-9, len(width) * total / scanners))
    if concurrency[0]:  # Whoever has its turn in an asynchronous run acts.
        acting = count
    # One draw, spread evenly over the agents, keeps each behaviour's count close to its share.
    draw = uniform(swarm_stream(random), 0)
    for k in range(acting):
        i = (turn[0] + k) % count
        if idle[i]:
            continue
        weights = (
            _weight(flying[i]),
            _weight(jumping[i]),
            _weight(sampling[i]),
            _weight(differing[i]),
            _weight(scanning[i]),
        )
        left = (draw + k / acting) % 1.0 * sum(weights)
        for move, weight in enumerate(weights, Move.FLY.value):
            if weight > 0 and left >= 0:
                behaviour[i], pending[i] = move, True
            left -= weight
    turn[0] = (turn[0] + acting) % count


@kernel(
    Phase.EVALUATE,
    provides=[FlyingSuccess, JumpingSuccess, SamplingSuccess, DifferingSuccess, ScanningSuccess],
    adds=[Finder],
    cold=True,
)
def follow_success(
    behaviour: Behaviour,
    fitness: Fitness,
    violation: Violation,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    width: Width,
    finder: Mut[Finder],
    flying: Mut[FlyingSuccess],
    jumping: Mut[JumpingSuccess],
    sampling: Mut[SamplingSuccess],
    differing: Mut[DifferingSuccess],
    scanning: Mut[ScanningSuccess],
) -> None:
    """A gain within the rounding error of the best value is no success."""
    successes = (flying, jumping, sampling, differing, scanning)
    fading = math.exp(-1.0 / (SUCCESS_FADES_IN * len(width)))
    noise = greatest = 1e-12 * abs(elite_fitness[0]) if elite_violation[0] <= 0 else 0.0
    for i in range(len(behaviour)):
        if Move.FLY.value <= behaviour[i] <= Move.SCAN.value:
            success = successes[behaviour[i] - Move.FLY.value]
            gain = lead(fitness[i], violation[i], elite_fitness[0], elite_violation[0])
            success[0] = 1.0 if gain > noise else max(success[0] * fading, 1e-100)
            if gain > greatest:
                greatest, finder[0] = gain, behaviour[i]


@kernel(Phase.REMEMBER, role="memory")
def remember_unless_scouting(
    rows: Rows,
    behaviour: Behaviour,
    adoption: Adoption,
    position: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Mut[Memory],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    failures: Mut[Failures],
    random: Random,
) -> None:
    """Sampling, scanning and descending converge fast, and would draw memories into one valley."""
    for i in range(*rows):
        scouting = behaviour[i] == Move.SAMPLE.value or behaviour[i] == Move.SCAN.value
        scouting |= behaviour[i] == Move.DESCEND.value or behaviour[i] == Move.SCREEN.value
        if behaviour[i] == Move.REST.value or (
            scouting and uniform(agent_stream(random, i), 0) >= adoption[i]
        ):
            continue
        keep_if_no_worse(
            i, position, fitness, violation, memory, memory_fitness, memory_violation, failures
        )
