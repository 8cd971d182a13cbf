"""The right of the page: convergence or the front, the measures, diversity and the parameters."""

from functools import cached_property
from itertools import cycle
from typing import TypeAlias

import numpy as np

from ...components.pareto.front import Senses
from ...ecs import Array
from ...runtime.simulation import Simulation
from ..arena_figures import Curve, charts_of
from ..scene import convergence_of, inks_for, species_names
from .front_chart import FrontChart, front_in
from .line_chart import LineChart
from .parameter_lanes import ParameterLanes
from .parts import ACCENT, panel, scrolling, tagged
from .run import LiveRun
from .timeline import MOST_POINTS

#: Each chart's curves, by its title and whether its axis is logarithmic.
Charts: TypeAlias = dict[tuple[str, bool], list[Curve]]
_MOST_MEASURES = 8


class ChartsPanel:
    def __init__(self) -> None:
        self.layout, self._ending = scrolling(name="charts"), panel(name="ending")
        self._charts: dict[tuple[str, bool], LineChart] = {}
        self._run: LiveRun | None = None
        self._before: Charts = {}
        self._front_before: Array | None = None

    @cached_property
    def _front(self) -> FrontChart:
        return FrontChart()

    @cached_property
    def _lanes(self) -> ParameterLanes:
        return ParameterLanes()

    def start(self, run: LiveRun) -> None:
        """The last run that was played stays in grey, if it had the same problem or arena."""
        old, self._run = self._run, run
        if old is None or old.simulation.habitat.describe() != run.simulation.habitat.describe():
            self._before, self._front_before = {}, None
        elif old.simulation.tick > old.first_tick:
            self._before = charts_for(old)
            self._front_before = (
                front_in(old.simulation) if Senses in old.simulation.world else None
            )

    def show(self) -> None:
        assert self._run is not None
        simulation, past, parts = self._run.simulation, self._run.timeline.curves(), []
        if Senses in simulation.world and not _is_infeasible(past.violation):
            self._front.show(simulation, self._front_before)
            parts.append(self._front.layout)
        species = species_names(simulation.swarms)
        for key, curves in charts_for(self._run).items():
            if key not in self._charts:
                self._charts[key] = LineChart(*key)
            named = len(species) > 1 and curves[0].label in species
            self._charts[key].show(curves, self._before.get(key, []), named)
            parts.append(self._charts[key].layout)
        if past.parameters:
            self._lanes.show(past.ticks, past.parameters)
            parts.append(self._lanes.layout)
        self._ending.text = tagged(
            "p", simulation.result.message if simulation.done else "", "news"
        )
        self.layout.children = [self._ending, *parts]


def charts_for(run: LiveRun) -> Charts:
    simulation, past = run.simulation, run.timeline.curves()
    charts: Charts = {}
    if _is_infeasible(past.violation):
        violation = Curve("", ACCENT, past.evaluations, past.violation)
        charts["Least violation, by evaluation", True] = [_as_steps(violation, simulation.nfev)]
    elif simulation.problem is not None and Senses not in simulation.world:
        charts |= _convergence(simulation)
    for title, curves in list(charts_of(simulation).items())[:_MOST_MEASURES]:
        charts[f"{title.replace('_', ' ').capitalize()}, by tick", False] = [*map(_thinned, curves)]
    if not (simulation.world.is_arena and charts):
        named = zip(species_names(simulation.swarms), cycle(inks_for(simulation.world)))
        charts["Diversity, by tick", True] = [
            Curve(name, ink, past.ticks, values)
            for (name, ink), values in zip(named, past.diversity, strict=True)
        ]
    return charts


def _is_infeasible(violations: Array) -> bool:
    return bool(0 < violations[-1] < np.inf)


def _convergence(simulation: Simulation) -> Charts:
    """Errors get a logarithmic axis; values, which may be negative, a plain one."""
    history = simulation.history
    values, quantity = convergence_of(history.values, simulation.problem)
    feasible = history.violations <= 0  # The value of an infeasible point says nothing of progress.
    curve = _thinned(Curve("", ACCENT, history.evaluations[feasible], values[feasible]))
    title = "Error of the best" if quantity == "error" else "Best value"
    return {(f"{title}, by evaluation", quantity == "error"): [_as_steps(curve, simulation.nfev)]}


def _thinned(curve: Curve) -> Curve:
    """The last point stays, and so do the others from one frame to the next."""
    count = len(curve.x)
    rows = np.union1d(np.arange(0, count, 1 + count // MOST_POINTS), np.arange(count)[-1:])
    return curve._replace(x=curve.x[rows].astype(float), y=curve.y[rows])


def _as_steps(curve: Curve, end: int) -> Curve:
    """A best value stands until the next one."""
    x, y = np.append(curve.x, end).repeat(2)[1:-1], curve.y.repeat(2)
    return curve._replace(x=x, y=np.where(np.isfinite(y), y, np.nan))
