"""The mean of each controlled parameter, as the run goes. Each fills a lane of its own."""

import math
from itertools import cycle, islice

import numpy as np
from bokeh.models import DataRange1d, Range1d

from ...ecs import Array
from ..axes import COLOURS
from .parts import FONT, INK, chart, down, empty, fill, panel, tagged

_LANE = 36


class ParameterLanes:
    def __init__(self) -> None:
        ranges = {"x_range": DataRange1d(range_padding=0, start=0), "y_range": Range1d()}
        self._plot = plot = chart(name="parameters", min_border_right=16, **ranges)
        plot.yaxis.visible = plot.grid.visible = False
        plot.xaxis.ticker.update(desired_num_ticks=4, min_interval=1)
        self._means = empty(plot.multi_line, "x", "y", color="ink", line_width=1.6, name="means")
        self._labels = empty(plot.text, "x", "y", "text", text_font={"value": FONT}, text_color=INK)
        self._labels.glyph.update(text_font_size="10.5px", text_baseline="top", x_offset=2)
        self.layout = down(
            panel(tagged("h2", "Controlled parameters, by tick"), margin=(4, 5, 0, 5)), plot
        )

    def show(self, ticks: Array, means: dict[str, Array]) -> None:
        count = len(means)
        self._plot.height = 28 + _LANE * count
        self._plot.y_range.update(start=-count, end=0)
        lanes = [_lane(place, name, values) for place, (name, values) in enumerate(means.items())]
        fill(self._means, [ticks] * count, [y for y, _ in lanes], [*islice(cycle(COLOURS), count)])
        fill(self._labels, np.zeros(count), -np.arange(count) - 0.05, [text for _, text in lanes])


def _lane(place: int, name: str, values: Array) -> tuple[Array, str]:
    """Parameters differ in size, so each lane has its own scale, and names its range."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return values, name
    low, high = np.nanmin(values), np.nanmax(values)
    varies = high - low > 1e-9 * abs(high)
    heights = (values - low) / (high - low) if varies else 0 * values + 0.5
    digits = max(2, 1 + math.ceil(math.log10(max(-low, high) / (high - low)))) if varies else 3
    now, least, most = (f"{each:.{digits}g}" for each in (values[-1], low, high))
    label = f"{name} {now}" + f" ({least} to {most})" * bool(varies)
    return 0.5 * heights - place - 0.95, label
