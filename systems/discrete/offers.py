"""How the discrete behaviours take their share of the evaluations."""

from ...components.agent import Behaviour, EliteFitness, EliteViolation, Fitness, Move, Violation
from ...components.annealing import Annealing, AnnealingLead, RecentRecords, Relaxing
from ...components.axes import IntegerPlanes
from ...components.evaluation.cache import KnownPoints
from ...components.modelling import MOST_OBSERVATIONS, Modelling, ObservationCount
from ...components.portfolio import Offer, Offers
from ...components.run import Width
from ...ecs import Mut, Phase, kernel
from ..ranking.comparison import lead

#: Neighbours that are tried from one incumbent. More would often overtake one another.
ROUND = 4
_GLOBAL_MOVES = tuple(
    move.value for move in (Move.FLY, Move.JUMP, Move.SAMPLE, Move.DIFFER, Move.SCAN, Move.SCREEN)
)


@kernel(Phase.CONTROL, last=True, adds=[KnownPoints])
def offer_neighbours(annealing: Annealing, relaxing: Relaxing, offers: Mut[Offers]) -> None:
    """Offer simulated annealing to `divide_effort`, and turn the evaluation cache on.

    List it after `offer_global_moves`, whose weights it multiplies by `relaxing`.
    """
    offers[Move.ANNEAL.value, Offer.ROUND.value] = ROUND
    for move in _GLOBAL_MOVES:
        offers[move, Offer.FACTOR.value] = relaxing[0] if annealing[0] > 0 else 1.0


@kernel(Phase.CONTROL, last=True)
def offer_expected_improvement(
    modelling: Modelling, count: ObservationCount, planes: IntegerPlanes, offers: Mut[Offers]
) -> None:
    """Offer Bayesian optimisation to `divide_effort`, with the weight `modelling`.

    It offers nothing under integer equalities, which the Gaussian process would never meet.
    """
    offers[Move.MODEL.value, Offer.ROUND.value] = 1
    room = 0 if len(planes) else MOST_OBSERVATIONS - count[0]
    offers[Move.MODEL.value, Offer.CAPACITY.value] = room


@kernel(Phase.EVALUATE, provides=[AnnealingLead], adds=[RecentRecords])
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
    rounding = 1e-12 * abs(elite_fitness[0]) if elite_violation[0] <= 0 else 0.0
    for i in range(len(behaviour)):
        if behaviour[i] == Move.ANNEAL.value or behaviour[i] in _GLOBAL_MOVES:
            own = recent[int(behaviour[i] == Move.ANNEAL.value)]
            gain = lead(fitness[i], violation[i], elite_fitness[0], elite_violation[0])
            own[0] = max(own[0] * (1 - 1 / memory), 1e-100) + (gain > rounding)
            own[1] = own[1] * (1 - 1 / memory) + 1
    relaxed = (recent[0, 0] + 0.3) / (recent[0, 1] + 10)
    annealed = (recent[1, 0] + 0.3) / (recent[1, 1] + 10)
    annealing_lead[0] = annealed / (relaxed + annealed)
