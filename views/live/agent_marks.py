"""What both maps do with agents: colour them, and let one be clicked."""

from typing import Any

import numpy as np
from bokeh.models import CustomJS

from ...ecs import Array
from ..scene import GREY, HEAT, Scene, is_logarithmic
from .parts import INK, chart, colour_bar, empty, fill, flat, palette, swatch, tagged

#: Agents of one ink are drawn as one shape, so few inks are quick.
_SHADES = 48


def map_chart(**settings: Any) -> Any:
    plot = chart(sizing_mode="stretch_both", tools="pan,wheel_zoom,reset", name="map", **settings)
    plot.update(toolbar_location="right", toolbar_inner=True, css_classes=["map"])
    plot.toolbar.update(autohide=True, active_scroll=plot.tools[1])
    plot.grid.visible = False
    plot.js_on_event("tap", CustomJS(args={"plot": plot}, code="essaim.pick(plot, cb_obj)"))
    return plot


class Ring:
    """Marks the chosen agent, and tells the browser where the others are."""

    def __init__(self, plot: Any, agents: Any) -> None:
        look: dict[str, Any] = {"size": 22, "fill_color": None, "line_color": INK, "line_width": 2}
        self._ring, self._agents = empty(plot.scatter, "x", "y", name="ring", **look), agents

    def show(self, scene: Scene, places: Array, chosen: int | None) -> None:
        self._agents.data = dict(zip("xy", flat(places), strict=True), id=scene.ids.astype(float))
        fill(self._ring, *flat(places[scene.ids == chosen]))


class Inks:
    """In an arena, the scale of a number only widens, so that a colour keeps its meaning."""

    def __init__(self) -> None:
        self._ends: dict[str, Array] = {}

    def of(self, scene: Scene) -> tuple[Array, list[str], str]:
        """Each agent's place in a list of inks, that list, and the key."""
        if scene.groups:
            groups = scene.shades.astype(int)
            shown = sorted({*groups, *range(len(scene.groups) - 1 if scene.has_states else 0)})
            key = "".join(swatch(*scene.groups[group]) for group in shown)
            return groups, [ink for _, ink in scene.groups], key
        known, inks = np.isfinite(scene.shades), [*palette(HEAT, _SHADES), GREY]
        places, values = np.full(len(known), _SHADES), scene.shades[known]
        if not len(values):
            return places, inks, tagged("span", f"No agent has a finite {scene.colour}. ", "note")
        seen = np.append(values, self._ends.get(scene.colour, []))
        ends = scale = np.array([seen.min(), seen.max()])
        if scene.terrain is not None:
            self._ends[scene.colour] = ends
        if logarithmic := is_logarithmic(scene, values):
            values, scale = (np.log(np.maximum(x, seen[seen > 0].min())) for x in (values, ends))
        places[known] = np.round((_SHADES - 1) * (values - scale[0]) / (np.ptp(scale) or 1))
        low, high = ends if logarithmic else np.where(abs(ends) < 1e-4 * np.ptp(ends), 0, ends)
        return places, inks, colour_bar(scene.colour + " (log)" * logarithmic, low, high, HEAT)
