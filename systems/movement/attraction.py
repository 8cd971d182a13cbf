"""The attraction of fireflies (Yang 2008; Berbar and Medjahed 2019, equation III.8)."""

import math

from ...components.agent import Fitness, Order, Position, Violation
from ...components.movement.fireflies import Absorption, Attraction
from ...components.run import Width
from ...ecs import Array, Mut, Phase, kernel
from ...support.compiler import summing
from ..maths.vectors import squared_distance
from ..ranking.comparison import beats


@summing
def draw_towards(
    point: Array, light: Array, attraction: float, absorption: float, width: Array
) -> None:
    pull = attraction * math.exp(-absorption * squared_distance(point, light, width))
    for axis in range(len(point)):
        point[axis] += pull * (light[axis] - point[axis])


@kernel(Phase.MOVE, sums=True)
def attract(
    position: Mut[Position],
    fitness: Fitness,
    violation: Violation,
    order: Order,
    attraction: Attraction,
    absorption: Absorption,
    width: Width,
) -> None:
    """x ← x + β₀ exp(−γ r²) (y − x) for each brighter firefly y, the brightest last."""
    # With the dimmest attractor first, each is still where it was evaluated, and the moves of the
    # inner loop do not depend on one another.
    for place in range(len(order) - 2, -1, -1):
        light = order[place]
        for dimmer in range(place + 1, len(order)):
            i = order[dimmer]
            if beats(fitness, violation, light, i):
                draw_towards(position[i], position[light], attraction[i], absorption[i], width)
