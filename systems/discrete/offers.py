"""How simulated annealing and the global moves divide the evaluations."""

from ...components.agent import Behaviour, EliteFitness, EliteViolation, Fitness, Move, Violation
from ...components.discrete import Annealing, AnnealingLead, RecentRecords, Relaxing
from ...components.evaluation.cache import KnownPoints
from ...components.portfolio import Offer, Offers
from ...components.run import Width
from ...ecs import Mut, Phase, kernel
from ..methods.success import gain_on_the_best

_GLOBAL_MOVES = tuple(
    move.value for move in (Move.FLY, Move.JUMP, Move.SAMPLE, Move.DIFFER, Move.SCAN, Move.SCREEN)
)


@kernel(Phase.CONTROL, last=True, adds=[KnownPoints], cold=True)
def offer_neighbours(annealing: Annealing, relaxing: Relaxing, offers: Mut[Offers]) -> None:
    """Multiply the global moves' weights by the mean of `relaxing`, and turn the cache on."""
    total = 0.0
    for i in range(len(relaxing)):
        total += relaxing[i] if annealing[i] > 0 else 1.0
    for move in _GLOBAL_MOVES:
        offers[move, Offer.FACTOR.value] = total / len(relaxing)


@kernel(Phase.EVALUATE, provides=[AnnealingLead], adds=[RecentRecords], cold=True)
def sense_annealing_lead(
    behaviour: Behaviour,
    fitness: Fitness,
    violation: Violation,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    width: Width,
    recent: Mut[RecentRecords],
    annealing_lead: Mut[AnnealingLead],
) -> None:
    memory = 100.0 + 10.0 * len(width)
    for i in range(len(behaviour)):
        if behaviour[i] == Move.ANNEAL.value or behaviour[i] in _GLOBAL_MOVES:
            own = recent[int(behaviour[i] == Move.ANNEAL.value)]
            gain = gain_on_the_best(fitness[i], violation[i], elite_fitness[0], elite_violation[0])
            own[0] = max(own[0] * (1 - 1 / memory), 1e-100) + (gain > 0)
            own[1] = own[1] * (1 - 1 / memory) + 1
    relaxed = (recent[0, 0] + 0.3) / (recent[0, 1] + 10)
    annealed = (recent[1, 0] + 0.3) / (recent[1, 1] + 10)
    annealing_lead[0] = annealed / (relaxed + annealed)
