"""The agents of an arena, their links, what the chosen one perceives, and the model's marks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.models import Checkbox, DataRange1d

from ...ecs import Array
from ..arena_figures import laid_out
from ..axes import DARK
from ..cast import SQUARE, link_alpha
from ..plane import Plane
from ..scene import GREY, Scene, swarms_in
from ..strokes import link_lines
from ..terrain import PLACE, Mark
from .agent_layers import AgentLayers
from .agent_marks import Inks, Ring, map_chart
from .parts import FONT, MUTED, empty, fill, flat, joined, swatch, tagged, widget
from .perception import Perception, perception_of
from .run import LiveRun
from .terrain_layers import TerrainLayers
from .viewpoint import Viewpoint

_VIEW, _RAY = "#e8b100", "#7b4fc9"
#: Room round the arena for the axes' numbers.
_PADDING = 0.11


class ArenaMap:
    def __init__(self, agents: Any, redraw: Callable[[Any], None]) -> None:
        self._viewpoint = Viewpoint(redraw)
        self._links = widget(Checkbox, "links", redraw, label="Links", active=True, align="center")
        self.controls = *self._viewpoint.controls, self._links
        self.plot = plot = map_chart(match_aspect=True, min_border=0)
        self._terrain = TerrainLayers(plot)
        self._box = empty(plot.line, "x", "y", color="#b9c0c8", name="box")
        self._shadows = empty(plot.scatter, "x", "y", color="#c9cfd6", size=3, name="shadows")
        self._lines = empty(plot.line, "x", "y", color=DARK, line_width=0.8, name="links-drawn")
        self._own_links = empty(plot.line, "x", "y", color=DARK, line_width=1.8, name="own-links")
        self._marks = empty(plot.segment, "x0", "y0", "x1", "y1", color="ink", name="drawn-lines")
        self._agents = AgentLayers(plot)
        self._terrain.add_cell_borders()
        self._views = empty(plot.patches, "xs", "ys", color=_VIEW, fill_alpha=0.18, name="views")
        self._rays = empty(plot.line, "x", "y", color=_RAY, line_width=1.6, name="rays")
        self._dots = empty(plot.scatter, "x", "y", color="ink", size=5, name="drawn-dots")
        self._texts = empty(plot.text, "x", "y", "text", text_color="ink", name="texts")
        self._texts.glyph.update(text_font={"value": FONT}, text_font_size="12px")
        self._texts.glyph.text_align = "center"
        self._ring = Ring(plot, agents)
        sides = "left", "right", "bottom", "top"
        self._frame = empty(plot.quad, *sides, fill_color=None, line_color=GREY, name="frame")
        # Only a range that follows a glyph can keep discs round in any window.
        plot.x_range = DataRange1d(renderers=[self._frame], range_padding=_PADDING)
        plot.y_range = DataRange1d(renderers=[self._frame], range_padding=_PADDING)
        for axis in plot.axis:
            axis.update(axis_line_color=None, major_tick_line_color=None, major_tick_out=0)

    def start(self, run: LiveRun) -> None:
        self._run, self._inks, self._crowd = run, Inks(), 1
        self._viewpoint.start(run.simulation)
        self._terrain.start(run.simulation)

    def show(self, scene: Scene, chosen: int | None, playing: bool) -> str:
        plane, is_turned = self._viewpoint.plane(scene.positions), self._viewpoint.is_turned
        self._show_frame(scene, plane, is_turned)
        (shades, inks, key), self._crowd = self._inks.of(scene), max(self._crowd, len(scene.ids))
        agents = replace(scene, cell_capacity=0) if is_turned else scene
        self._agents.show(agents, plane, shades, inks, self._crowd)
        key += self._terrain.show(scene, plane, is_turned)
        self._show_links(scene, plane, chosen)
        seen = self._perception(scene, chosen)
        self._show_perception(seen, plane)
        self._show_marks(scene, plane, seen.hits)
        self._ring.show(scene, plane.coordinates(scene.positions), chosen)
        key += swatch("field of view", _VIEW) * bool(seen.views or seen.cells)
        key += swatch("rays", _RAY) * bool(seen.rays)
        hints = "Grey dots are shadows on the floor. " * is_turned
        hints += "Click an agent to see what it senses." * (chosen is None)
        return key + tagged("span", hints, "note")

    def _show_frame(self, scene: Scene, plane: Plane, is_turned: bool) -> None:
        fill(self._frame, *([float(side)] for side in plane.extent))
        self._frame.glyph.line_alpha, self.plot.axis.visible = int(not is_turned), not is_turned
        if not is_turned:
            left, right, bottom, top = map(float, plane.extent)
            self.plot.xaxis[0].update(bounds=(left, right), fixed_location=bottom)
            self.plot.yaxis[0].update(bounds=(bottom, top), fixed_location=left)
            fill(self._box)
            fill(self._shadows)
            return
        fill(self._box, *joined(plane.coordinates(self._viewpoint.box_edges())))
        floor = np.where([0, 0, 1], self._viewpoint.ends[:, 0], scene.positions)
        fill(self._shadows, *flat(plane.coordinates(floor)))

    def _show_links(self, scene: Scene, plane: Plane, chosen: int | None) -> None:
        self._links.visible = bool(len(scene.links))
        own = scene.links[(scene.ids[scene.links] == chosen).any(axis=1)]
        for layer, links in ((self._own_links, own), (self._lines, scene.links)):
            shown = replace(scene, links=links if self._links.active else links[:0])
            fill(layer, *joined(lines := plane.coordinates(link_lines(shown))))
        # Drawn as one line, they do not darken where they cross as a plot's do.
        self._lines.glyph.line_alpha = round(2 * link_alpha(lines, np.ptp(plane.extent[:2])), 2)

    def _perception(self, scene: Scene, chosen: int | None) -> Perception:
        if chosen is None or chosen not in scene.ids:
            return Perception([], [], [], [])
        table = swarms_in(self._run.simulation)[scene.species[scene.ids == chosen][0]]
        far = float(np.linalg.norm(np.ptp(self._viewpoint.ends, axis=1)))
        return perception_of(table, chosen, self._run.glances, far)

    def _show_perception(self, seen: Perception, plane: Plane) -> None:
        square = np.column_stack([SQUARE.real, SQUARE.imag])
        views = [flat(plane.coordinates(view)) for view in seen.views]
        if seen.cells:
            centres = np.unique(plane.coordinates(np.array(seen.cells)), axis=0)
            views.append(joined(centres[:, None] + square))
        fill(self._views, [x for x, _ in views], [y for _, y in views])
        fill(self._rays, *joined([plane.coordinates(ray) for ray in seen.rays]))

    def _show_marks(self, scene: Scene, plane: Plane, hits: Sequence[Array]) -> None:
        pen, texts = scene.pen, [*self._names(scene, plane), *scene.pen.text_marks]
        lines, inks = laid_out(pen.line_marks, plane)
        fill(self._marks, *np.reshape(lines, (-1, 4)).T.copy(), inks)
        dots, inks = laid_out([*pen.dot_marks, *(Mark(hit[None], _RAY) for hit in hits)], plane)
        fill(self._dots, *flat(np.reshape(dots, (-1, 2))), inks)
        points, inks = laid_out(texts, plane)
        words = [mark.text for mark in texts for _ in mark.points]
        fill(self._texts, *flat(np.reshape(points, (-1, 2))), words, inks)

    def _names(self, scene: Scene, plane: Plane) -> list[Mark]:
        """Those of the places; in 3-D of the axes too, with the box's length along each."""
        assert scene.terrain is not None
        if not self._viewpoint.is_turned:
            return scene.terrain.names(plane)
        low, sides = self._viewpoint.ends[:, 0], np.ptp(self._viewpoint.ends, axis=1)
        middles = low + np.diag(sides) / 2
        axes = zip(middles, self._viewpoint.names, sides, strict=True)
        return [
            *(Mark(p.centre[None], PLACE, name) for name, p in scene.terrain.named_places.items()),
            *(Mark(middle[None], MUTED, f"{name}: {side:.3g}") for middle, name, side in axes),
        ]
