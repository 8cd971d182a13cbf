"""Behaviours offer moves, and the agents divide their effort among the offers.

A behaviour joins in with a `Move` of its own, a weight, and a system that calls `offer`. That
system runs last in CONTROL, and is listed before `divide_effort`.
"""

import math

from ..components.agent import Behaviour, Idle, Move, Pending
from ..components.choice import Differing, Flying, Jumping, Sampling, Scanning, Turn
from ..components.evaluation.candidates import Concurrency
from ..components.gaussian import PopulationSize, SampleCount
from ..components.offers import MOVES, Credit, FullBatches, Offers
from ..components.run import RegionSize
from ..ecs import Array, Mut, Phase, Random, inline, kernel, swarm_stream, uniform


@inline
def offer(offers: Offers, move: int, weight: Array, full_round: float, capacity: float) -> None:
    """Offer up to `capacity` moves. The tick takes no more agents once `full_round` make it."""
    offers.full_round[move], offers.capacity[move] = full_round, capacity
    for i in range(len(weight)):
        offers.weights[i, move] = min(weight[i], 1e100) if weight[i] > 0 else 0.0


@kernel(Phase.CONTROL, last=True, cold=True)
def offer_global_moves(
    sampling: Sampling,
    scanning: Scanning,
    differing: Differing,
    flying: Flying,
    jumping: Jumping,
    population: PopulationSize,
    samples: SampleCount,
    region: RegionSize,
    offers: Mut[Offers],
) -> None:
    """Offer CMA-ES, coordinate search, DE, flight and jumps to `divide_effort`, by their weights.

    A full round is one generation of CMA-ES, or one point on each axis for coordinate search.
    """
    lines = math.inf
    for share in region:  # Lines run to the walls, which may be far from the region to search.
        lines = lines if share == 1 else 0.0
    offer(offers, Move.SAMPLE.value, sampling, max(population[0] - samples[0], 1), math.inf)
    offer(offers, Move.SCAN.value, scanning, len(region), lines)
    offer(offers, Move.DIFFER.value, differing, math.inf, math.inf)
    offer(offers, Move.FLY.value, flying, math.inf, math.inf)
    offer(offers, Move.JUMP.value, jumping, math.inf, math.inf)


@inline
def _most_owed(weights: Array, capacity: Array, credit: Array) -> int:
    """Smooth weighted round-robin: each move earns its share, and the one owed most is made."""
    total, chosen = 0.0, Move.REST.value
    for move in range(MOVES):
        total += weights[move] if capacity[move] >= 1 else 0.0
    for move in range(MOVES):
        if weights[move] > 0 and capacity[move] >= 1:
            credit[move] += weights[move] / total
            if chosen == Move.REST.value or credit[move] > credit[chosen]:
                chosen = move
    credit[chosen] -= chosen != Move.REST.value
    return chosen


@kernel(Phase.CONTROL, last=True, cold=True)
def divide_effort(
    full_batches: FullBatches,
    idle: Idle,
    concurrency: Concurrency,
    offers: Mut[Offers],
    credit: Mut[Credit],
    behaviour: Mut[Behaviour],
    pending: Mut[Pending],
    turn: Mut[Turn],
    random: Random,
) -> None:
    """Give each agent one of the behaviours on offer, in proportion to its weights.

    Agents act in turn until some behaviour has a full round, and the rest wait. The weights are
    therefore shares of the evaluations, whatever the swarm's size.
    """
    count = len(behaviour)
    for i in range(count):
        behaviour[i], pending[i] = Move.REST.value, False
    for _ in range(count):
        i = turn[0] % count
        turn[0] = i + 1
        move = (
            Move.REST.value if idle[i] else _most_owed(offers.weights[i], offers.capacity, credit)
        )
        if move == Move.REST.value:
            continue
        behaviour[i], pending[i] = move, True
        offers.capacity[move] -= 1
        offers.full_round[move] -= 1
        if offers.full_round[move] <= 0 and full_batches[0] < 0.5 and not concurrency[0]:
            break
    # Or else steady weights could give an agent the same behaviour for ever.
    turn[0] += uniform(swarm_stream(random), 0) < 0.5
