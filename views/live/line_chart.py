"""Curves under a title and a key, over those of the run before in grey."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import BasicTickFormatter, DataRange1d, FixedTicker, Range1d

from ...ecs import Array
from ..arena_figures import Curve
from .parts import chart, down, empty, fill, panel, swatch, tagged

FORMER = "#c3c9d0"
#: A chart shares the column's height with the others, within these.
HEIGHTS = {"flex": "1 0 150px", "max-height": "280px"}


class LineChart:
    def __init__(self, title: str, logarithmic: bool) -> None:
        self._logarithmic, name = logarithmic, title.partition(",")[0].lower()
        self._plot = plot = chart(
            sizing_mode="stretch_both",
            x_range=DataRange1d(range_padding=0, start=0),
            y_axis_type="log" if logarithmic else "linear",
            min_border_left=42,
            min_border_right=16,
            name=name,
        )
        plot.xaxis.formatter = BasicTickFormatter(power_limit_high=7)
        plot.xaxis.ticker.update(desired_num_ticks=4, min_interval=1)
        plot.yaxis.ticker.desired_num_ticks = 4
        if logarithmic:
            plot.y_range, plot.yaxis.ticker = Range1d(0.1, 1), FixedTicker(ticks=[0.1, 1])
            plot.ygrid.ticker = plot.yaxis[0].ticker
        self._layers = [
            empty(plot.multi_line, "x", "y", color="ink", line_width=1.8, name=f"{name}, {which}")
            for which in ("before", "now")
        ]
        self._title, self._heading = (
            tagged("h2", title),
            panel(name="chart-key", margin=(4, 5, 0, 5)),
        )
        self.layout = down(self._heading, plot, styles=HEIGHTS, css_classes=["chart"])

    def show(self, curves: Sequence[Curve], before: Sequence[Curve], named: bool) -> None:
        """With `named`, the key has even a single curve."""
        both = [[each._replace(ink=FORMER) for each in before], list(curves)]
        if self._logarithmic:
            both = self._on_decades(both)
        for layer, each in zip(self._layers, both, strict=True):
            fill(layer, [c.x for c in each], [c.y for c in each], [c.ink for c in each])
        key = [swatch(each.label, each.ink) for each in curves] * (named or len(curves) > 1)
        self._heading.text = "".join(
            [self._title, *key, swatch("run before", FORMER) * bool(before)]
        )

    def _on_decades(self, both: list[list[Curve]]) -> list[list[Curve]]:
        """A logarithmic axis has no 0, which is drawn just under everything else."""
        values = np.concatenate([[], *(each.y for curves in both for each in curves)])
        values = values[np.isfinite(values)]
        floor = max(values[values > 0].min(initial=1) / 10, 1e-300)
        if len(values):
            _mark_decades(self._plot, np.log10(np.maximum(values, floor)))
        return [[each._replace(y=np.maximum(each.y, floor)) for each in curves] for curves in both]


def _mark_decades(plot: Any, logs: Array) -> None:
    """Bokeh labels any tick of a log axis as the nearest power of ten, so only those get one."""
    top, bottom = math.floor(logs.max()) + 1, math.floor(logs.min())
    step = math.ceil((top - bottom) / 4)
    ticks = [10.0**power for power in range(top, bottom - step, -step)][::-1]
    plot.y_range.update(start=max(ticks[0], 1e-308), end=ticks[-1])
    plot.yaxis[0].ticker.ticks = [tick for tick in ticks if tick > 1e-308]
