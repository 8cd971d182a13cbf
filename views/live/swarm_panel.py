"""The agents on their landscape, and the one that was clicked."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import (
    Checkbox,
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    LinearColorMapper,
    PlainText,
    Range1d,
    Select,
    TextInput,
)

from ...ecs import Array
from ...ecs.space.box import OpenSpace
from ...runtime.simulation import Simulation
from ..axes import GOLD
from ..plane import PROJECTION, RELIEF, Plane, axis_names, landscape_on, plane_of, surveyed
from ..scene import GREY, HEAT, Scene, colourings, is_logarithmic, scene_of
from .agent_tables import described
from .arena_layers import ArenaLayers
from .bits_chart import BitsChart
from .parts import (
    CARD,
    INK,
    UNSQUEEZED,
    chart,
    empty,
    palette,
    panel,
    scrolls,
    swatch,
    tagged,
    widget,
)
from .tour_chart import TourChart

#: Seconds for which a moving cut through the landscape is kept while the run plays.
_GROUND_LASTS = 1.0
#: The server is frames ahead of what the viewer sees, so the browser says who was clicked: the
#: nearest agent, within 4% of the view, at the moment when the button went down.
_PRESS = """
addEventListener("pointerdown", () => (window.essaimPressed = {...agents.data}), true)
"""
_PICK = """
const {x, y, id} = window.essaimPressed
let [least, nearest] = [0.04, ""]
id.forEach((each, n) => {
  const gap = Math.hypot(
    (x[n] - cb_obj.x) / (across.end - across.start), (y[n] - cb_obj.y) / (up.end - up.start))
  if (gap < least) [least, nearest] = [gap, `${each}`]
})
chosen.value = nearest
"""
#: The share of the view that is left round the box, so that agents on a wall show whole.
_MARGIN = 0.02
_GROUND = ("relief", "veil", "x", "y", "dw", "dh")
_SIDES = ("left", "right", "bottom", "top")
_HEAT = np.array([*palette(HEAT), GREY])


class SwarmPanel:
    """`redraw` is called when the viewer changes what is shown."""

    def __init__(
        self, landscape: bool | None, is_arena: bool, redraw: Callable[[Any], None]
    ) -> None:
        self._landscape, self._is_arena = landscape, is_arena
        self._view: object = None
        self._colour = widget(Select, "colour", redraw, title="Colour by")
        self._across = widget(Select, "across", redraw, title="Across")
        self._up = widget(Select, "up", redraw, title="Up")
        self._links = widget(Checkbox, "links", redraw, label="Links", active=True, width=60)
        self._follow = widget(Checkbox, "follow", redraw, label="Follow", width=60)
        self._follow.visible = not is_arena
        self._chosen = widget(TextInput, "agent-id", redraw, placeholder="id", width=80)
        self._key, self._about = panel(name="key"), panel(name="agent", margin=(0, 5))
        self._note = panel(name="marks", margin=(0, 5))
        self._heading = panel(name="agent-name", align="center")

        self._plot = plot = chart(sizing_mode="stretch_both", tools="pan,wheel_zoom,reset")
        plot.update(toolbar_location="right", css_classes=["swarm"], name="swarm")
        plot.toolbar.active_scroll = None
        plot.grid.visible = False
        self._walls = empty(plot.quad, *_SIDES, fill_color=None, line_color=GREY, name="walls")
        # Only a range that follows a glyph can keep an arena's discs round in any window.
        fitted = partial(DataRange1d, renderers=[self._walls], range_padding=2 * _MARGIN)
        ranges = fitted if is_arena else Range1d
        plot.update(x_range=ranges(), y_range=ranges(), match_aspect=is_arena)
        relief = LinearColorMapper(palette(RELIEF), low=0, high=1, nan_color="#ffffff00")
        veil = LinearColorMapper(["#d9a7a08c"], nan_color="#ffffff00")
        self._ground = ColumnDataSource({key: [] for key in _GROUND})
        for image, mapper in {"relief": relief, "veil": veil}.items():
            plot.image(image, *_GROUND[2:], color_mapper=mapper, source=self._ground)
        self._layers = ArenaLayers(plot)
        self._walls.level = "annotation"  # Over the fields.
        self._lines = empty(plot.segment, "x0", "y0", "x1", "y1", color=INK, line_width=0.7)
        self._dots = empty(
            plot.scatter, "x", "y", fill_color="ink", line_color="white", name="agents"
        )
        self.watch_presses = CustomJS(args={"agents": self._dots.data_source}, code=_PRESS)
        parts = {"across": plot.x_range, "up": plot.y_range, "chosen": self._chosen}
        plot.js_on_event("tap", CustomJS(args=parts, code=_PICK))
        self._tails = empty(plot.segment, "x0", "y0", "x1", "y1", color="ink", name="headings")
        self._tails.glyph.line_width = 1.5
        star = empty(
            plot.scatter, "x", "y", size=17, marker="star", fill_color=GOLD, line_color=INK
        )
        ring = empty(plot.scatter, "x", "y", size=20, fill_color=None, line_color=INK, line_width=2)
        self._star, self._ring = star.data_source, ring.data_source

        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        flags = row(self._links, self._follow)
        self._controls = column(self._colour, self._across, self._up, flags, **wide)
        side = column(self._controls, self._key, width=165, sizing_mode="stretch_height")
        side.update(styles=scrolls("100%"), stylesheets=[UNSQUEEZED])
        #: The pictures that take the map's place for the problems that they suit.
        self._pictures: list[TourChart | BitsChart] = [TourChart(), BitsChart(self._choose)]
        plots = [plot, *(each.plot for each in self._pictures)]
        view = column(*plots, self._note, sizing_mode="stretch_both")
        self.layout = row(view, side, styles=CARD | {"min-height": "0"}, sizing_mode="stretch_both")
        self._about.styles = scrolls("max(140px, 46vh - 165px)")
        heading = row(self._heading, self._chosen, **wide)
        self.agent_layout = column(heading, self._about, styles=CARD, **wide)

    def _choose(self, agent: int) -> None:
        self._chosen.value = str(agent)

    def start(self, simulation: Simulation) -> None:
        """Keep the viewer's choices where they still apply."""
        self._simulation, self._view, self._drawn_at = simulation, None, 0.0
        for each in self._pictures:
            each.start(simulation)
        self._picture = next((each for each in self._pictures if each.plot.visible), None)
        self._plot.visible = self._controls.visible = self._note.visible = self._picture is None
        self._surveyed = simulation.problem and surveyed(simulation.problem, self._landscape)
        self._names = names = axis_names(simulation.habitat.space)
        self._offer(self._colour, colourings(simulation), 0)
        projects = len(names) > 2 and not self._is_arena
        self._offer(self._across, [*names, PROJECTION] if projects else names, 0)
        self._offer(self._up, names, min(1, len(names) - 1))
        self._across.visible = self._up.visible = len(names) > 2 or not self._is_arena

    def _offer(self, menu: Any, names: list[str], usual: int) -> None:
        kept = menu.value in names and menu.options[:1] == names[:1]
        menu.update(options=names, value=menu.value if kept else names[usual])

    def _axes(self) -> tuple[int, int] | str:
        names = self._names
        self._up.disabled = self._across.value == PROJECTION or len(names) == 1
        if self._across.value == PROJECTION:
            return PROJECTION
        x, y = (names.index(m.value) if m.value in names else 0 for m in (self._across, self._up))
        y = (x + 1) % len(names) if x == y else y
        self._up.value = names[y]
        return x, y

    def show(self, playing: bool) -> Scene:
        text = self._chosen.value.strip()
        chosen = int(text) if text.isdecimal() and len(text) < 18 else None
        known = colourings(self._simulation)
        colour = self._colour.value if self._colour.value in known else None
        scene = scene_of(self._simulation, colour, including=chosen)
        heading, self._about.text = described(self._simulation, chosen)
        self._heading.text = tagged("h2", heading)
        if self._picture is not None:
            self._key.text = self._picture.show(scene, chosen)
            return scene
        self._update_plane(scene, playing)
        self._places = places = self._plane.coordinates(scene.positions)
        inks, key = _coloured(scene)
        self._dots.data_source.data = _xy(places) | {"ink": inks, "id": scene.ids.astype(float)}
        self._dots.glyph.size = int(np.clip(66 / max(len(places), 1) ** 0.4, 4, 11))
        ends = places[scene.links if self._links.active else scene.links[:0]].reshape(-1, 4)
        self._lines.data_source.data = dict(zip(("x0", "y0", "x1", "y1"), ends.T, strict=True))
        self._lines.glyph.line_alpha = round(float(np.clip(40 / (1 + len(ends)), 0.1, 0.35)), 1)
        self._star.data = _xy(self._plane.coordinates(scene.best[None]))
        self._ring.data = _xy(places[scene.ids == chosen])
        self._tails.data_source.data = self._tails_of(scene, inks)
        self._key.text = key + self._layers.show(scene, self._whole)
        self._links.visible = bool(len(scene.links)) or not self._is_arena
        marks = "★ is the best point. " * bool(np.isfinite(scene.best).all())
        marks += "Lines show who informs whom. " * bool(len(ends))
        self._note.text = tagged("p", marks + self._about_the_ground(), "note")
        return scene

    def _tails_of(self, scene: Scene, inks: list[str]) -> dict[str, Any]:
        """A short line behind each agent of an arena, which shows its heading."""
        if scene.headings is None:
            return {name: [] for name in self._tails.data_source.data}
        steps, (left, right, _, _) = scene.headings @ self._plane.onto, self._plane.extent
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        tail = (right - left) * self._dots.glyph.size / 260
        ends = self._places - tail * steps / np.where(lengths, lengths, 1)
        columns = np.column_stack([self._places, ends]).T.copy()
        return dict(zip(("x0", "y0", "x1", "y1"), columns, strict=True)) | {"ink": inks}

    def _about_the_ground(self) -> str:
        if self._surveyed is None:
            problem = self._simulation.problem
            unasked = problem is not None and problem.fun is not None and self._landscape is None
            return "With --landscape, your objective is drawn as the ground." * unasked
        cut = "A cut through the best point. " * (len(self._names) > 2)
        return f"{cut}Darker ground is better{'; pink is infeasible' * self._veiled}."

    def _update_plane(self, scene: Scene, playing: bool) -> None:
        simulation, axes, follow = self._simulation, self._axes(), self._follow.active
        fresh = (axes, follow) != self._view
        is_open = OpenSpace in simulation.world  # There the frame keeps up with the agents.
        moves = follow or axes == PROJECTION or is_open
        waits = playing and not is_open and monotonic() - self._drawn_at < _GROUND_LASTS
        if not fresh and (waits or not (moves or len(self._names) > 2)):
            return
        plane = self._whole = plane_of(simulation, axes, scene.positions)
        if follow and axes != PROJECTION:
            plane = _closed_in(plane, scene.positions)
        if fresh or moves:
            self._frame(plane)
        if fresh:
            self._plot.xaxis.axis_label, self._plot.yaxis.axis_label = map(PlainText, plane.labels)
        # The user's objective may be costly, so its landscape does not follow the run.
        if fresh or (simulation.problem and simulation.problem.source):
            if fresh or moves or not np.array_equal(plane.origin, self._plane.origin):
                self._draw_ground(plane)
        elif moves:
            self._ground.data = {key: [] for key in self._ground.data}
        self._plane: Plane = plane
        self._view, self._drawn_at = (axes, follow), monotonic()

    def _frame(self, plane: Plane) -> None:
        extent = [float(side) for side in plane.extent]
        self._walls.data_source.data = {key: [at] for key, at in zip(_SIDES, extent, strict=True)}
        plot = self._plot
        self._fit(plot.xaxis, plot.x_range, *extent[:2])
        self._fit(plot.yaxis, plot.y_range, *extent[2:])

    def _fit(self, axis: Any, span: Any, low: float, high: float) -> None:
        if self._is_arena:
            axis.bounds = low, high
        else:
            start, end = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
            span.update(start=start, end=end, reset_start=start, reset_end=end)

    def _draw_ground(self, plane: Plane) -> None:
        problem, (left, right, bottom, top) = self._simulation.problem, plane.extent
        data: dict[str, Any] = {key: [] for key in _GROUND}
        self._veiled = False
        if problem and self._surveyed:
            # A cut that moves is drawn every second, so it is coarser in many dimensions.
            fine = int(np.clip(500 / problem.dimensions**0.5, 30, 300))
            land = landscape_on(plane, problem, self._surveyed, fine if problem.source else 50)
            self._veiled = bool(land.infeasible.any())
            veil = np.where(land.infeasible, 1, np.nan) if self._veiled else [[np.nan]]
            images = [np.array(each, np.float32) for each in (land.relief, veil)]
            values = (*images, left, bottom, right - left, top - bottom)
            data = {key: [value] for key, value in zip(data, values, strict=True)}
        self._ground.data = data


def _xy(places: Array) -> dict[str, Any]:
    return {"x": places[:, 0].copy(), "y": places[:, 1].copy()}


def _closed_in(plane: Plane, positions: Array) -> Plane:
    places = plane.coordinates(positions)
    if not len(places):
        return plane
    low, high = np.reshape(plane.extent, (2, 2)).T
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    reach = max(0.7 * (np.ptp(places, axis=0) / (high - low)).max(), 1e-9) * (high - low)
    low, high = np.maximum(low, centre - reach), np.minimum(high, centre + reach)
    return replace(plane, extent=(low[0], high[0], low[1], high[1]))


def _coloured(scene: Scene) -> tuple[list[str], str]:
    """Each agent's ink, and the key to them."""
    if scene.groups:
        groups = scene.shades.astype(int)
        key = "".join(swatch(*scene.groups[group]) for group in np.unique(groups))
        return [scene.groups[group][1] for group in groups], key
    known = np.isfinite(scene.shades)
    places, values = np.full(len(known), -1), scene.shades[known]
    if not len(values):
        return list(_HEAT[places]), tagged("span", f"No agent has a finite {scene.colour} yet.")
    scaled = values
    if is_logarithmic(scene, values):
        scaled = np.log(np.maximum(values, values[values > 0].min()))
    places[known] = 255 * (scaled - scaled.min()) / (np.ptp(scaled) or 1)
    bar = f'<i style="width:140px;background:linear-gradient(to right,{",".join(HEAT)})"></i>'
    key = f'<span class="key">{bar} {values.min():.3g} to {values.max():.3g}</span>'
    return _HEAT[places].tolist(), key
