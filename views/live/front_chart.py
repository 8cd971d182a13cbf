"""The front of a run with several objectives, as the run goes."""

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import Select

from ...runtime.simulation import Simulation
from ..axes import GOLD, short
from ..scene import GREY
from .parts import ACCENT, INK, chart, empty, widget


class FrontChart:
    """Two objectives at a time, which the viewer picks if there are more."""

    def __init__(self) -> None:
        self._plot = plot = chart("Pareto front", height=190, min_border_left=48, name="front")
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
        self._sources = [
            empty(plot.scatter, "x", "y", **look).data_source
            for look in (
                {"color": GREY, "size": 4},
                {"color": ACCENT, "size": 5},
                {"marker": "star", "fill_color": GOLD, "line_color": INK, "size": 15},
            )
        ]
        self._axes = [widget(Select, f"front-{axis}", self._draw) for axis in "xy"]
        self._choice = row(*self._axes, sizing_mode="stretch_width")
        self.layout = column(plot, self._choice, sizing_mode="stretch_width", visible=False)
        self._names: list[str] = []
        #: The front of the run before, this one's, and its compromise.
        self._points = [np.empty((0, 0))] * 3

    def start(self, simulation: Simulation, same_problem: bool) -> None:
        objectives = simulation.problem.objectives if simulation.problem else None
        self.layout.visible, self._names = objectives is not None, []
        if objectives is None:
            return
        none, (before, last, _) = np.empty((0, len(objectives))), self._points
        self._points = [(last if len(last) else before) if same_problem else none, none, none]
        self._choice.visible = len(objectives) > 2
        for select, name in zip(() if same_problem else self._axes, objectives.names, strict=False):
            select.update(options=list(objectives.names), value=name)
        self._names = list(objectives.names)

    def show(self, simulation: Simulation) -> None:
        front = (result := simulation.result)["pareto_fun"]
        self._points[1:] = front, result["fun"][None][: len(front)]
        self._draw()

    def _draw(self, _choice: object = None) -> None:
        if not all(select.value in self._names for select in self._axes):
            return
        x, y = (self._names.index(select.value) for select in self._axes)
        # Bokeh reads a label between dollar signs as TeX.
        labels = [short(self._names[k]).replace("$", "＄") for k in (x, y)]
        self._plot.xaxis.axis_label, self._plot.yaxis.axis_label = labels
        for source, points in zip(self._sources, self._points, strict=True):
            source.data = {"x": points[:, x], "y": points[:, y]}
