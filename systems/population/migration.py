"""Swarms of any species pass their best solutions to one another."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ...components.agent import (
    Elite,
    EliteFitness,
    EliteViolation,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Position,
    Violation,
)
from ...components.topology.migration import Migrant, MigrantFitness, MigrantViolation
from ...ecs import Binding, EssaimError, Mut, Phase, System, Table, Tick, kernel
from ...support.errors import known_name
from ..maths.vectors import copy_point
from ..ranking.comparison import beats, best_row, better

_ELITE = (Elite, EliteFitness, EliteViolation)
_MIGRANT = (Migrant, MigrantFitness, MigrantViolation)


class Migration(System):
    """After every `every` ticks, each swarm sends its best solution to others.

        Simulation(problem, ["pso", "de"], systems=Migration(every=20, route="ring"))

    The `route` is "all", to every other swarm, or "ring", to the next one only. The solution
    travels with its value, so it costs no evaluation, and arrives when the receiver next moves.
    """

    stored_as = "migration"

    def __init__(self, every: int = 10, route: str = "all") -> None:
        ticks: object = every
        if isinstance(ticks, bool) or not isinstance(ticks, Real) or every < 1 or every % 1 != 0:
            raise EssaimError(
                f"migration: every must be a whole number of ticks, 1 or more, not {every!r}"
            )
        self.every = int(every)
        self.route = known_name("migration route", route, ("all", "ring"))
        super().__init__("migration", Phase.SHARE, _ELITE, _MIGRANT, per_swarm=False)

    def bind(self, binding: Binding) -> Callable[[], None]:
        swarms, tick = binding.world.query(Migrant), binding.world[Tick]
        routes = [
            (sender, receiver)
            for place, receiver in enumerate(swarms)
            for sender in (swarms if self.route == "all" else [swarms[place - 1]])
            if sender is not receiver
        ]

        def migrate() -> None:
            if (tick[0] + 1) % self.every == 0:
                for sender, receiver in routes:
                    _send(sender, receiver)

        return migrate

    def to_data(self) -> dict[str, Any]:
        return {"every": self.every, "route": self.route}

    def __repr__(self) -> str:
        return f"Migration(every={self.every}, route={self.route!r})"


def _send(sender: Table, receiver: Table) -> None:
    offers = [(sender[Elite], sender[EliteFitness][0], sender[EliteViolation][0])]
    # A swarm that joins in late has kept an elite only since, but its agents remember more.
    if MemoryFitness in sender and MemoryViolation in sender and len(sender):
        fitness, violation = sender[MemoryFitness], sender[MemoryViolation]
        row = np.lexsort((fitness, np.maximum(violation, 0)))[0]
        offers.append((sender[Memory][row], fitness[row], violation[row]))
    for point, value, excess in offers:
        if better(value, excess, receiver[MigrantFitness][0], receiver[MigrantViolation][0]):
            receiver[Migrant] = point
            receiver[MigrantFitness], receiver[MigrantViolation] = value, excess


@kernel(Phase.EVALUATE, provides=_MIGRANT)
def take_in_migrant(
    migrant: Migrant,
    migrant_fitness: Mut[MigrantFitness],
    migrant_violation: Mut[MigrantViolation],
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    position: Mut[Position],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
) -> None:
    """A migrant that beats the swarm's global best replaces the swarm's worst position.

    The species then remembers it by its own rule, as if one of its agents had found it.
    """
    value, excess = migrant_fitness[0], migrant_violation[0]
    migrant_fitness[0], migrant_violation[0] = math.inf, math.inf
    if not better(value, excess, elite_fitness[0], elite_violation[0]):
        return
    best = worst = best_row(fitness, violation)
    if better(value, excess, fitness[best], violation[best]):
        for row in range(len(fitness)):
            if beats(fitness, violation, worst, row):
                worst = row
        copy_point(migrant, position[worst])
        fitness[worst], violation[worst] = value, excess
