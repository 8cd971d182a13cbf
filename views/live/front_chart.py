"""The front of a run with several objectives, as the run goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import Select

from ...components.pareto.front import ArchiveObjectives, Senses
from ...ecs import Array
from ...runtime.simulation import Simulation
from ...support.display import counted
from ...systems.pareto.archive import front_rows
from ..axes import GOLD, short
from .line_chart import FORMER
from .parts import (
    ACCENT,
    INK,
    across,
    chart,
    down,
    empty,
    fill,
    flat,
    label_axes,
    panel,
    swatch,
    tagged,
    widget,
)


def front_in(simulation: Simulation) -> Array:
    """Every non-dominated point, of which a result has only `front_size`."""
    world = simulation.world
    return np.asarray(world[ArchiveObjectives][front_rows(world)] * world[Senses])


class FrontChart:
    """Two objectives at a time, which the viewer picks if there are more."""

    def __init__(self) -> None:
        self._plot = plot = chart(height=270, min_border_left=42, name="front")
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
        star = {"marker": "star", "fill_color": GOLD, "line_color": INK, "size": 15}
        looks: Sequence[dict[str, Any]]
        looks = {"color": FORMER, "size": 4}, {"color": ACCENT, "size": 5}, star
        self._layers = [empty(plot.scatter, "x", "y", **look) for look in looks]
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._axes = [widget(Select, f"front-{axis}", self._draw, **wide) for axis in "xy"]
        self._heading, self._choice = panel(name="front-key"), across(*self._axes)
        self.layout = down(self._heading, plot, self._choice)
        self._labels: dict[str, str] = {}

    def show(self, simulation: Simulation, before: Array | None) -> None:
        assert simulation.problem is not None and simulation.problem.objectives is not None
        names, front = simulation.problem.objectives.names, front_in(simulation)
        compromise = simulation.result["fun"][None] if len(front) else front
        self._points = front[:0] if before is None else before, front, compromise
        self._choice.visible, self._labels = len(names) > 2, {}
        for select, name in zip(self._axes, names, strict=False):
            select.update(
                options=list(names), value=select.value if select.value in names else name
            )
        for name, sense in zip(names, simulation.world[Senses], strict=True):
            self._labels[name] = f"{short(name)} ({'lower' if sense > 0 else 'higher'} is better)"
        key = swatch(counted(len(front), "non-dominated point"), ACCENT) + swatch(
            "compromise", GOLD
        )
        key += swatch("run before", FORMER) * bool(len(self._points[0]))
        self._heading.text = tagged("h2", "Pareto front") + key
        self._draw()

    def _draw(self, _choice: object = None) -> None:
        chosen = [select.value for select in self._axes]
        if not all(name in self._labels for name in chosen):
            return
        label_axes(self._plot, *(self._labels[name] for name in chosen))
        columns = [list(self._labels).index(name) for name in chosen]
        for layer, points in zip(self._layers, self._points, strict=True):
            fill(layer, *flat(points[:, columns]))
