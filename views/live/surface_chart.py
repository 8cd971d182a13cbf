"""A fuzzy controller's output, over one or two of its inputs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.models import DataRange1d, LinearColorMapper, Select

from ...controllers import FuzzyController
from ..fuzzy_figures import surface_of
from ..scene import HEAT
from .parts import (
    ACCENT,
    chart,
    colour_bar,
    down,
    empty,
    fill,
    form_field,
    label_axes,
    palette,
    panel,
    tagged,
)


class SurfaceChart:
    def __init__(self, redraw: Callable[[Any], None]) -> None:
        self._output = form_field(Select, "output", "Surface of", redraw)
        tight = {"x_range": DataRange1d(range_padding=0), "y_range": DataRange1d(range_padding=0)}
        self._plot = plot = chart(height=170, **tight)
        self._heat = LinearColorMapper(palette(HEAT), nan_color="#ffffff00")
        placed = "image", "x", "y", "dw", "dh"
        self._image = empty(plot.image, *placed, color_mapper=self._heat, name="surface")
        self._line = empty(plot.line, "x", "y", color=ACCENT, line_width=3)
        plot.xaxis.ticker.desired_num_ticks = 3
        self._key, self._shown = panel(), object()
        self.layout = down(self._output, plot, self._key)

    def show(self, controller: FuzzyController) -> None:
        outputs = list(controller.base.outputs_set())
        output = self._output.value if self._output.value in outputs else outputs[0]
        if self._shown == (controller, output):
            return
        self._shown = controller, output
        self._output.update(options=outputs, value=output)
        surface = surface_of(controller, output, resolution=80)
        (x_name, x), *second = surface.inputs.items()
        label_axes(self._plot, x_name, second[0][0] if second else output)
        held = ", ".join(f"{name} = {value:.3g}" for name, value in surface.held.items())
        key = tagged("p", held and f"At {held}.", "note")
        if not second:
            fill(self._image)
            fill(self._line, x, surface.values)
            self._key.text = key
            return
        y, finite = second[0][1], surface.values[np.isfinite(surface.values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
        margin = 0.1 * (abs(high) or 1) * (high - low <= 1e-9 * abs(high))
        self._heat.update(low=float(low - margin), high=float(high + margin))
        fill(self._line)
        fill(self._image, [surface.values], [x[0]], [y[0]], [np.ptp(x)], [np.ptp(y)])
        self._key.text = colour_bar(output, self._heat.low, self._heat.high, HEAT) + key
