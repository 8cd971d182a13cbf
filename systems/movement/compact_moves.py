"""How the two samples of a compact swarm move (Berbar and Medjahed 2019, III.3.1 and III.4.2).

A tick finishes one cycle and begins the next: last tick's samples take the slots of loser and
winner and move on from there, and fresh samples take their place. So a cycle costs one tick.
"""

from ...components.agent import Elite, Fitness, Position, Violation
from ...components.movement.cockroaches import PositionWeight, Step
from ...components.movement.compact import CycleRows, Slot
from ...components.movement.fireflies import Absorption, Attraction
from ...components.run import Width
from ...ecs import Mut, Phase, Random, agent_stream, kernel
from ..maths.vectors import copy_point
from ..ranking.comparison import beats
from .attraction import draw_towards
from .chase import chase_point


@kernel(Phase.MOVE)
def take_seats(
    position: Mut[Position], fitness: Fitness, violation: Violation, elite: Elite, cycle: CycleRows
) -> None:
    """Copy the worse sample, the better sample and the elite to their slots."""
    for i in range(len(position)):
        slot = i % cycle[0]
        if slot == Slot.BEST.value:
            copy_point(elite, position[i])
        elif slot >= Slot.LOSER.value:
            first = i - slot
            second_won = beats(fitness, violation, first + 1, first)
            sample = first + 1 if second_won == (slot == Slot.WINNER.value) else first
            copy_point(position[sample], position[i])


@kernel(Phase.MOVE)
def compact_chase(
    position: Mut[Position],
    elite: Elite,
    cycle: CycleRows,
    step: Step,
    weight: PositionWeight,
    random: Random,
) -> None:
    """The loser chases the winner, and then both chase the elite."""
    for winner in range(Slot.WINNER.value, len(position), cycle[0]):
        loser = winner - 1
        stream = agent_stream(random, loser)
        chase_point(
            position[loser], position[winner], weight[loser], step[loser], stream, len(elite)
        )
        for i in range(loser, winner + 1):
            chase_point(position[i], elite, weight[i], step[i], agent_stream(random, i), 0)


@kernel(Phase.MOVE)
def compact_attract(
    position: Mut[Position],
    elite: Elite,
    cycle: CycleRows,
    attraction: Attraction,
    absorption: Absorption,
    width: Width,
) -> None:
    """The winner attracts the loser, and then the elite attracts both."""
    for winner in range(Slot.WINNER.value, len(position), cycle[0]):
        loser = winner - 1
        draw_towards(position[loser], position[winner], attraction[loser], absorption[loser], width)
        for i in range(loser, winner + 1):
            draw_towards(position[i], elite, attraction[i], absorption[i], width)
