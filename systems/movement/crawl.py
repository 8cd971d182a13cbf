"""Cockroach moves on permutations (Berbar and Medjahed 2019, section II.3.7.1).

A permutation of n items has n axes, each n wide, and an item's axis holds its place in the order.
So two items swap places by swapping their axes' values.
"""

import numpy as np

from ...components.agent import Elite, Memory, Position
from ...components.movement.cockroaches import BestFoodRate, CrawlRate, ReversalRate, Step
from ...components.run import Width
from ...ecs import (
    Array,
    Mut,
    Phase,
    Random,
    Rows,
    SwarmView,
    WorldView,
    agent_stream,
    inline,
    integer,
    kernel,
    system,
    uniform,
)
from ..maths.vectors import copy_point


@inline
def _permutation_of(item: int, width: Array) -> tuple[int, int]:
    """The axes of the permutation that an item is in, since a space may hold several."""
    first = stop = 0
    while stop <= item:
        first, stop = stop, stop + max(int(width[stop]), 1)
    return first, min(stop, len(width))


@system(Phase.START, reads=[Width], writes=[Position], role="start")
def random_tours(swarm: SwarmView, world: WorldView) -> None:
    """Start each agent at a permutation drawn uniformly."""
    places, stop = swarm[Position][swarm.newcomers], 0
    while stop < places.shape[1]:
        first, stop = _permutation_of(stop, world[Width])
        in_order = np.tile(np.arange(stop - first), (len(places), 1))
        places[:, first:stop] = swarm.random.permuted(in_order, axis=1)


@inline
def _swap_towards(places: Array, food: Array, item: int, width: Array) -> None:
    """Give an item the place that it has in `food`."""
    holder = item
    for other in range(*_permutation_of(item, width)):
        # The nearest, because tours from other species have places that are not whole.
        if abs(places[other] - food[item]) < abs(places[holder] - food[item]):
            holder = other
    places[item], places[holder] = places[holder], places[item]


@kernel(Phase.MOVE)
def crawl(
    rows: Rows,
    position: Mut[Position],
    memory: Memory,
    elite: Elite,
    crawl_rate: CrawlRate,
    best_food_rate: BestFoodRate,
    step: Step,
    width: Width,
    random: Random,
) -> None:
    """Path relinking: from the personal best, perhaps make up to `step` swaps towards food."""
    items = len(width)
    for i in range(*rows):
        copy_point(memory[i], position[i])
        stream = agent_stream(random, i)
        if uniform(stream, 0) >= crawl_rate[i]:
            continue
        greedy, other = uniform(stream, 1) < best_food_rate[i], integer(stream, 2, len(memory))
        food = elite if greedy else memory[other]
        swaps_left, start = step[i] * uniform(stream, 3), integer(stream, 4, items)
        for turn in range(items):
            item = (start + turn) % items
            if swaps_left > 0 and position[i, item] != food[item]:
                _swap_towards(position[i], food, item, width)
                swaps_left -= 1


@kernel(Phase.MOVE)
def stray(
    rows: Rows,
    position: Mut[Position],
    memory: Memory,
    reversal_rate: ReversalRate,
    width: Width,
    random: Random,
) -> None:
    """An agent that has not moved in this tick makes a random swap, or a 2-opt reversal."""
    for i in range(*rows):
        moved = False
        for item in range(len(width)):
            moved |= position[i, item] != memory[i, item]
        if moved:
            continue
        stream = agent_stream(random, i)
        a = integer(stream, 0, len(width))
        first, stop = _permutation_of(a, width)
        b = first + (a - first + 1 + integer(stream, 1, stop - first - 1)) % (stop - first)
        low, high = min(position[i, a], position[i, b]), max(position[i, a], position[i, b])
        if uniform(stream, 2) < reversal_rate[i]:
            for item in range(first, stop):
                if low <= position[i, item] <= high:
                    position[i, item] = low + high - position[i, item]
        else:
            position[i, a], position[i, b] = position[i, b], position[i, a]
