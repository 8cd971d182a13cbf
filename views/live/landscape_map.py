"""The agents of a problem, on a cut through its landscape."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np
from bokeh.models import Checkbox, LinearColorMapper, Range1d, Select

from ...ecs import Array
from ..axes import GOLD
from ..landscape import RELIEF, landscape_on, surveyed
from ..plane import PROJECTION, Plane, axis_names, plane_of
from ..scene import GREY, Scene
from .agent_marks import Inks, Ring, map_chart
from .parts import INK, empty, fill, flat, joined, label_axes, palette, tagged, widget
from .run import LiveRun

#: Seconds for which a moving cut through the landscape is kept while the run plays.
_GROUND_LASTS = 1.0
#: The share of the view that is left round the box, so that agents on a wall show whole.
_MARGIN = 0.02
_IMAGE = ("image", "x", "y", "dw", "dh")


class LandscapeMap:
    def __init__(self, agents: Any, redraw: Callable[[Any], None], landscape: bool | None) -> None:
        self._landscape = landscape
        self._across = widget(Select, "across", redraw, title="Across")
        self._up = widget(Select, "up", redraw, title="Up")
        self._links = widget(Checkbox, "links", redraw, label="Links", active=True, align="center")
        self._follow = widget(Checkbox, "follow", redraw, label="Follow", align="center")
        self.controls = self._across, self._up, self._links, self._follow
        self.plot = plot = map_chart(x_range=Range1d(), y_range=Range1d())
        relief = LinearColorMapper(palette(RELIEF), low=0, high=1, nan_color="#ffffff00")
        veil = LinearColorMapper(["#d9a7a08c"], nan_color="#ffffff00")
        self._relief = empty(plot.image, *_IMAGE, color_mapper=relief, name="relief")
        self._veil = empty(plot.image, *_IMAGE, color_mapper=veil)
        sides = "left", "right", "bottom", "top"
        self._walls = empty(plot.quad, *sides, fill_color=None, line_color=GREY)
        self._lines = empty(plot.line, "x", "y", color=INK, line_width=0.7, name="links-drawn")
        self._dots = empty(
            plot.scatter, "x", "y", fill_color="ink", line_color="white", name="dots"
        )
        star: dict[str, Any] = {"size": 17, "marker": "star", "fill_color": GOLD, "line_color": INK}
        self._star, self._ring = empty(plot.scatter, "x", "y", **star), Ring(plot, agents)

    def start(self, run: LiveRun) -> None:
        self._simulation, self._inks = run.simulation, Inks()
        self._view, self._drawn_at = object(), 0.0
        problem = run.simulation.problem
        self._surveyed = problem and surveyed(problem, self._landscape)
        self._names = names = axis_names(run.simulation.habitat.space)
        menus = (self._across, names + [PROJECTION] * (len(names) > 2)), (self._up, names)
        for place, (menu, offered) in enumerate(menus):
            usual = names[min(place, len(names) - 1)]
            menu.update(options=offered, value=menu.value if menu.value in offered else usual)

    def _axes(self) -> tuple[int, int] | str:
        names = self._names
        self._up.disabled = self._across.value == PROJECTION or len(names) == 1
        if self._across.value == PROJECTION:
            return PROJECTION
        x, y = (names.index(m.value) if m.value in names else 0 for m in (self._across, self._up))
        y = (x + 1) % len(names) if x == y else y
        self._up.value = names[y]
        return x, y

    def show(self, scene: Scene, chosen: int | None, playing: bool) -> str:
        self._update_plane(scene, playing)
        places, (shades, inks, key) = self._plane.coordinates(scene.positions), self._inks.of(scene)
        fill(self._dots, *flat(places), [inks[shade] for shade in shades])
        self._dots.glyph.size = int(np.clip(80 / max(len(places), 1) ** 0.4, 4, 12))
        ends = places[scene.links if self._links.active else scene.links[:0]]
        fill(self._lines, *joined(ends, np.float64))
        self._lines.glyph.line_alpha = round(float(np.clip(40 / (1 + len(ends)), 0.1, 0.35)), 1)
        fill(self._star, *flat(self._plane.coordinates(scene.best[None])))
        self._ring.show(scene, places, chosen)
        marks = "★ is the best point. " * bool(np.isfinite(scene.best).all())
        marks += "Lines show who informs whom. " * bool(len(ends))
        return key + tagged("span", marks + self._about_the_ground(), "note")

    def _about_the_ground(self) -> str:
        if self._surveyed is None:
            problem = self._simulation.problem
            unasked = problem is not None and problem.fun is not None and self._landscape is None
            return "Start essaim watch with --landscape to draw your objective too." * unasked
        cut = "A cut through the best point. " * (len(self._names) > 2)
        veiled = bool(self._veil.data_source.data["image"])
        return f"{cut}Darker ground is better{'; pink is infeasible' * veiled}."

    def _update_plane(self, scene: Scene, playing: bool) -> None:
        simulation, axes, follow = self._simulation, self._axes(), self._follow.active
        fresh, moves = (axes, follow) != self._view, follow or axes == PROJECTION
        waits = playing and monotonic() - self._drawn_at < _GROUND_LASTS
        if not fresh and (waits or not (moves or len(self._names) > 2)):
            return
        plane = plane_of(simulation, axes, scene.positions)
        if follow and axes != PROJECTION:
            plane = _closed_in(plane, scene.positions)
        if fresh or moves:
            self._frame(plane)
        if fresh:
            label_axes(self.plot, *plane.labels)
        # The user's objective may be costly, so its landscape does not follow the run.
        if fresh or (simulation.problem and simulation.problem.source):
            if fresh or moves or not np.array_equal(plane.origin, self._plane.origin):
                self._draw_ground(plane)
        elif moves:
            fill(self._relief)
            fill(self._veil)
        self._plane: Plane = plane
        self._view, self._drawn_at = (axes, follow), monotonic()

    def _frame(self, plane: Plane) -> None:
        extent = [float(side) for side in plane.extent]
        fill(self._walls, *([side] for side in extent))
        for span, (low, high) in ((self.plot.x_range, extent[:2]), (self.plot.y_range, extent[2:])):
            start, end = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
            span.update(start=start, end=end, reset_start=start, reset_end=end)

    def _draw_ground(self, plane: Plane) -> None:
        problem, (left, right, bottom, top) = self._simulation.problem, plane.extent
        relief = veil = None
        if problem and self._surveyed:
            # A cut that moves is drawn every second, so it is coarser in many dimensions.
            fine = int(np.clip(500 / problem.dimensions**0.5, 30, 300))
            land = landscape_on(plane, problem, self._surveyed, fine if problem.source else 50)
            relief = land.relief
            veil = np.where(land.infeasible, 1, np.nan) if land.infeasible.any() else None
        placed = [left], [bottom], [right - left], [top - bottom]
        for layer, image in ((self._relief, relief), (self._veil, veil)):
            fill(layer, *() if image is None else ([image.astype(np.float32)], *placed))


def _closed_in(plane: Plane, positions: Array) -> Plane:
    places = plane.coordinates(positions)
    if not len(places):
        return plane
    low, high = np.reshape(plane.extent, (2, 2)).T
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    reach = max(0.7 * (np.ptp(places, axis=0) / (high - low)).max(), 1e-9) * (high - low)
    low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
    return replace(plane, extent=(low[0], high[0], low[1], high[1]))
