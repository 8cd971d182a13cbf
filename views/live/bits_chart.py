"""A problem of yes-or-no variables: a row of bits for each agent, under the best point's."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, LinearColorMapper, Range1d

from ..axes import GOLD
from ..scene import Scene
from .parts import ACCENT, INK, RULE, chart, empty, swatch, tagged
from .run import LiveRun

#: Beyond these, a cell would be smaller than a pixel.
MOST_BITS, _MOST_ROWS = 400, 200


class BitsChart:
    """`choose` is called with the id of the agent whose row is clicked."""

    controls = ()

    def __init__(self, choose: Callable[[int], None]) -> None:
        ranges = {"x_range": Range1d(), "y_range": Range1d()}
        self.plot = plot = chart(sizing_mode="stretch_both", name="bits", **ranges)
        plot.grid.visible = False
        plot.xaxis.axis_label, plot.xaxis.ticker.min_interval = "variable", 1
        plot.yaxis.update(ticker=FixedTicker(ticks=[0]), major_label_overrides={0: "best"})
        inks = LinearColorMapper([RULE, ACCENT, GOLD], low=0, high=2, nan_color="#ffffff00")
        cells = empty(plot.image, "image", "x", "y", "dw", "dh", color_mapper=inks, name="cells")
        frame = empty(plot.rect, "x", "y", "width", "height", fill_color=None, line_color=INK)
        self._cells, self._frame = cells.data_source, frame.data_source
        self._choose, self._ids = choose, list[int]()
        plot.on_event("tap", self._tapped)

    def start(self, run: LiveRun) -> None:
        self._space = run.simulation.habitat.space

    def _tapped(self, tap: Any) -> None:
        if 0 < (row := round(-tap.y)) <= len(self._ids):
            self._choose(self._ids[row - 1])

    def show(self, scene: Scene, chosen: int | None, playing: bool) -> str:
        self._ids = scene.ids[:_MOST_ROWS].tolist()
        bits = self._space.decode(np.vstack([scene.best, scene.positions[:_MOST_ROWS]]))
        bits[0] *= 2 if np.isfinite(scene.best).all() else np.nan
        rows, count = bits.shape
        placed = {"x": [-0.5], "y": [0.5 - rows], "dw": [count], "dh": [rows]}
        self._cells.data = {"image": [bits[::-1].astype(np.float32)], **placed}
        self.plot.x_range.update(start=-0.5, end=count - 0.5)
        self.plot.y_range.update(start=0.5 - rows, end=0.5)
        y = [-row for row, each in enumerate(self._ids, 1) if each == chosen]
        box = {"x": (count - 1) / 2, "width": count, "height": 1}
        self._frame.data = {"y": y} | {key: [value] * len(y) for key, value in box.items()}
        note = f"A row for each of {len(self._ids)} agents. Click one to choose it."
        key = swatch("true", ACCENT) + swatch("false", RULE) + swatch("true in the best", GOLD)
        return key + tagged("span", note, "note")
