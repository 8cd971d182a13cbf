"""An arena's fields and shapes, and the model's own drawing, on the page's chart of the swarm."""

from typing import Any

import numpy as np

from ..arena_figures import laid_out
from ..plane import Plane
from ..scene import Scene
from ..terrain import OBSTACLE, PLACE, WASHES
from .parts import FONT, empty, swatch


class ArenaLayers:
    def __init__(self, plot: Any) -> None:
        self._wash = empty(plot.image_rgba, "image", "x", "y", "dw", "dh", name="fields")
        self._obstacles = empty(plot.patches, "xs", "ys", color=OBSTACLE, name="obstacles")
        self._places = empty(plot.patches, "xs", "ys", color=PLACE, fill_alpha=0.13, name="places")
        self._bodies = empty(
            plot.circle, "x", "y", "radius", color=OBSTACLE, fill_alpha=0.15, name="bodies"
        )
        self._lines = empty(plot.segment, "x0", "y0", "x1", "y1", color="ink", name="drawn-lines")
        self._dots = empty(plot.scatter, "x", "y", color="ink", size=5, level="annotation")
        self._texts = empty(plot.text, "x", "y", "text", text_color="ink", level="annotation")
        self._texts.glyph.update(text_font={"value": FONT}, text_font_size="11px")
        self._texts.glyph.text_align = "center"

    def show(self, scene: Scene, plane: Plane) -> str:
        """Returns the key to the fields."""
        terrain, pen = scene.terrain, scene.pen
        texts = [*(terrain.names(plane) if terrain else ()), *pen.text_marks]
        layers = [
            (self._lines, pen.line_marks, ("x0", "y0", "x1", "y1"), {}),
            (self._dots, pen.dot_marks, ("x", "y"), {}),
            (self._texts, texts, ("x", "y"), {"text": [m.text for m in texts for _ in m.points]}),
        ]
        for layer, marks, names, more in layers:
            shapes, inks = laid_out(marks, plane)
            columns = np.reshape(shapes, (-1, len(names))).T.copy()
            layer.data_source.data = dict(zip(names, columns, strict=True)) | {"ink": inks, **more}
        x, y = plane.coordinates(scene.positions[scene.radii > 0]).T.copy()
        self._bodies.data_source.data = {"x": x, "y": y, "radius": scene.radii[scene.radii > 0]}
        for layer in (self._wash, self._obstacles, self._places):
            layer.visible = terrain is not None
        if terrain is None:
            return ""
        outlines = {self._obstacles: terrain.obstacles(plane), self._places: terrain.places(plane)}
        for layer, polygons in outlines.items():
            xs, ys = ([each[:, axis].tolist() for each in polygons] for axis in (0, 1))
            layer.data_source.data = {"xs": xs, "ys": ys}
        self._wash.visible = bool(terrain.fields)
        if terrain.fields:
            colours, (left, right, bottom, top) = terrain.wash(plane), plane.extent
            pixels = (255 * np.dstack([colours, np.ones(colours.shape[:2])])).astype(np.uint8)
            placed = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
            self._wash.data_source.data = {"image": [pixels.view(np.uint32)[..., 0]], **placed}
        return "".join(map(swatch, terrain.fields, WASHES * len(terrain.fields)))
