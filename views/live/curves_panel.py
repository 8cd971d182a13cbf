"""Convergence, diversity, the measures and the controlled parameters, as the run goes."""

import math
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import BasicTickFormatter, DataRange1d, FixedTicker, Range1d

from ...components.pareto.front import Senses
from ...ecs import Array
from ...runtime.simulation import Simulation
from ..axes import COLOURS
from ..scene import GREY, convergence_of, inks_for, species_names
from .front_chart import FrontChart
from .measure_charts import MeasureCharts
from .parts import ACCENT, CARD, FONT, INK, UNSQUEEZED, chart, empty, panel, scrolls, swatch
from .trace import MOST_POINTS, Trace

_LANE = 26


class CurvesPanel:
    def __init__(self) -> None:
        # Errors get a logarithmic axis; values, which may be negative, a plain one.
        self._convergence = {
            "error": _curve("Error of the best, by evaluation", "log", 104),
            "best value": _curve("Best value, by evaluation", "linear", 104),
        }
        self._diversity = _curve("Diversity, by tick", "log", 88)
        self._species = empty(self._diversity.multi_line, "x", "y", color="ink", name="species")
        self._species_key = panel(margin=(0, 48))
        self._lanes = lanes = chart(
            "Controlled parameters, by tick",
            name="parameters",
            y_range=Range1d(),
            x_range=DataRange1d(range_padding=0),
        )
        lanes.yaxis.visible = lanes.ygrid.visible = False
        self._means = empty(lanes.multi_line, "x", "y", color="ink", line_width=1.6).data_source
        labels = empty(lanes.text, "x", "y", "text", text_font={"value": FONT}, text_color=INK)
        labels.glyph.update(text_font_size="11px", text_baseline="top", x_offset=2)
        self._labels = labels.data_source
        self._measures, self._front = MeasureCharts(), FrontChart()
        plots = [*self._convergence.values(), self._diversity, self._species_key]
        plots = [self._front.layout, *plots, self._measures.layout, lanes]
        self.layout = column(plots, styles=CARD | scrolls("54vh"), css_classes=["charts"])
        self.layout.update(sizing_mode="stretch_width", stylesheets=[UNSQUEEZED])
        self._problem: object = None

    def start(self, simulation: Simulation) -> None:
        """The run before stays in grey, to show what a change did, if the problem is the same."""
        same, self._problem = self._problem, simulation.habitat.describe()
        for plot in (*self._convergence.values(), self._diversity):
            before, now = (renderer.data_source for renderer in plot.renderers[:2])
            if same != self._problem or len(now.data["x"]) > 1:
                before.data = dict(now.data) if same == self._problem else _points([], [])
            now.data = _points([], [])
        self._front.start(simulation, same == self._problem)
        self._simulation, self._trace = simulation, Trace(simulation)
        self._diversity.visible = not (simulation.world.is_arena and simulation.records)
        names, inks = species_names(self._trace.swarms), inks_for(simulation.world)
        self._inks = list(islice(cycle(inks), len(names)))
        self._species_key.text = "".join(map(swatch, names, self._inks))
        self._species_key.visible = self._species.visible = (
            self._diversity.visible and len(names) > 1
        )
        count = len(self._trace.parameters)
        self._lanes.update(visible=count > 0, height=46 + _LANE * count)
        self._lanes.y_range.update(start=-max(count, 1), end=0)

    def show(self) -> None:
        self._show_convergence(self._simulation)
        self._measures.show(self._simulation)
        ticks, spread, means = self._trace.columns()
        spread, several = _positive(spread), len(spread) > 1
        alone = _points([], []) if several else _points(ticks, spread[0])
        self._diversity.renderers[1].data_source.data = alone
        curves = {"x": [ticks] * len(spread), "y": list(spread), "ink": self._inks}
        self._species.data_source.data = {key: each * several for key, each in curves.items()}
        _mark_decades(self._diversity, spread)
        lanes = [_lane(place, name, values) for place, (name, values) in enumerate(means.items())]
        inks = [COLOURS[place % len(COLOURS)] for place in range(len(lanes))]
        self._means.data = {"x": [ticks] * len(lanes), "y": [y for y, _ in lanes], "ink": inks}
        self._labels.data = _points([0] * len(lanes), -np.arange(len(lanes)) - 0.05) | {
            "text": [label for _, label in lanes]
        }

    def _show_convergence(self, simulation: Simulation) -> None:
        if Senses in simulation.world:
            for plot in self._convergence.values():
                plot.visible = False
            self._front.show(simulation)
            return
        history = simulation.history
        values, quantity = convergence_of(history.values, simulation.problem)
        for name, plot in self._convergence.items():
            expected = simulation.tick == 0 and not simulation.world.is_arena
            plot.visible = name == quantity and (simulation.nfev > 0 or expected)
        # The value of an infeasible point says nothing of progress.
        kept = np.flatnonzero(history.violations <= 0)[::-1][:: 1 + len(history) // MOST_POINTS]
        if len(kept := kept[::-1]):
            spent = np.append(history.evaluations[kept], simulation.nfev)
            values = values[np.append(kept, kept[-1])]
            plot = self._convergence[quantity]
            if quantity == "error":
                _mark_decades(plot, values := _positive(values))
            plot.renderers[1].data_source.data = _points(spent, values)


def _curve(title: str, scale: str, height: int) -> Any:
    """A chart with two lines: the run before, and this one."""
    across = DataRange1d(range_padding=0, start=0)
    plot = chart(title, y_axis_type=scale, height=height, x_range=across, min_border_left=48)
    plot.xaxis.formatter = BasicTickFormatter(power_limit_high=7)
    plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
    plot.name = title.partition(",")[0].lower()
    if scale == "log":
        plot.y_range, plot.yaxis.ticker = Range1d(0.1, 1), FixedTicker(ticks=[0.1, 1])
        plot.ygrid.ticker = plot.yaxis[0].ticker
    # A best value stands until the next one.
    glyph = partial(plot.step, mode="after") if title.endswith("by evaluation") else plot.line
    for ink in (GREY, ACCENT):
        empty(glyph, "x", "y", color=ink, line_width=1.8)
    return plot


def _mark_decades(plot: Any, values: Array) -> None:
    """Bokeh labels any tick of a log axis as the nearest power of ten, so only those get one."""
    values = np.append(values, plot.renderers[0].data_source.data["y"])
    if len(logs := np.log10(values[np.isfinite(values)])):
        top = math.floor(logs.max()) + 1
        step = math.ceil((top - math.floor(logs.min())) / 3)
        ticks = [10.0**power for power in range(top, math.floor(logs.min()) - step, -step)][::-1]
        plot.y_range.update(start=max(ticks[0], 1e-308), end=ticks[-1])
        plot.yaxis[0].ticker.ticks = [tick for tick in ticks if tick > 1e-308]


def _points(x: Any, y: Any) -> dict[str, Any]:
    return {"x": np.array(x, float), "y": np.array(y, float)}


def _positive(values: Array) -> Array:
    """A logarithmic axis has no 0: draw it just under everything else."""
    return np.maximum(values, max(values[values > 0].min(initial=1) / 10, 1e-300))


def _lane(place: int, name: str, values: Array) -> tuple[Array, str]:
    """Parameters differ in size, so each fills a lane of its own, which names its range."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return values, name
    low, high = np.nanmin(values), np.nanmax(values)
    varies = high - low > 1e-9 * abs(high)
    heights = (values - low) / (high - low) if varies else 0 * values + 0.5
    digits = max(3, 1 + math.ceil(math.log10(max(-low, high) / (high - low)))) if varies else 3
    now, least, most = (f"{each:.{digits}g}" for each in (values[-1], low, high))
    label = f"{name}  {now}" + f"  ({least} to {most})" * bool(varies)
    return 0.45 * heights - place - 0.97, label
