"""What the page remembers of a run as it goes."""

from typing import NamedTuple

import numpy as np

from ...components.agent import Position
from ...components.parameters import Parameter
from ...components.run import BestViolation
from ...ecs import Array, ComponentType, Phase, Table
from ...runtime.simulation import Simulation
from ..scene import diversity, species_names, swarms_in

MOST_POINTS = 400


def controlled(simulation: Simulation) -> dict[str, tuple[Table, ComponentType]]:
    """The parameters that controllers set, by label."""
    swarms = swarms_in(simulation)
    names = dict(zip((table.index for table in swarms), species_names(swarms), strict=True))
    return {
        kind.name + f" ({names.get(entry.table.index)})" * (len(swarms) > 1): (entry.table, kind)
        for entry, system in simulation.world.schedule.running()
        if system.phase == Phase.CONTROL and entry.table is not None
        for kind in system.writes
        if issubclass(kind, Parameter)
    }


class Curves(NamedTuple):
    ticks: Array
    evaluations: Array
    violation: Array
    #: One for each swarm.
    diversity: list[Array]
    parameters: dict[str, Array]


class Timeline:
    """The least violation, each swarm's diversity and each controlled parameter's mean, by tick.

    It follows the run, not the frames, so it is the same at any speed. It thins out as it grows.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self.swarms, self.parameters = list(simulation.swarms), controlled(simulation)
        self._rows, self._gap = [self._row()], 1
        simulation.on_tick(self._record)

    def _row(self) -> list[float]:
        simulation, tick = self._simulation, self._simulation.tick
        means = [t[kind].mean() if len(t) else np.nan for t, kind in self.parameters.values()]
        # On a problem, controllers first act in the second tick.
        means = means if tick > (not simulation.world.is_arena) else [np.nan] * len(means)
        violation = simulation.world[BestViolation].item() if simulation.nfev else np.nan
        spreads = (diversity(simulation, table[Position]) for table in self.swarms)
        return [tick, simulation.nfev, violation, *spreads, *means]

    def _record(self) -> None:
        if self._simulation.tick % self._gap == 0:
            self._rows.append(self._row())
        if len(self._rows) > MOST_POINTS:
            self._rows, self._gap = self._rows[::2], 2 * self._gap

    def curves(self) -> Curves:
        latest = [] if self._rows[-1][0] == self._simulation.tick else [self._row()]
        ticks, evaluations, violation, *rest = np.array(self._rows + latest, float).T.copy()
        spreads, means = rest[: len(self.swarms)], rest[len(self.swarms) :]
        parameters = dict(zip(self.parameters, means, strict=True))
        return Curves(ticks, evaluations, violation, spreads, parameters)
