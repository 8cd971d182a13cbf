"""The agents of an arena, in the shapes that plots give them: darts, beads, bodies or cells."""

from typing import Any

import numpy as np
from bokeh.models import CustomJS, LinearColorMapper

from ...ecs import Array
from ..axes import DARK
from ..cast import DART, outlines
from ..plane import Plane
from ..scene import Scene
from .parts import empty, fill, flat, joined

_DRAW_A_DART = """
export default ({corners}, _, {ctx, i, r, visuals}) => {
  for (const [x, y] of corners) ctx.lineTo(r * x, r * y)
  ctx.closePath()
  visuals.fill.apply(ctx, i)
  visuals.line.apply(ctx, i)
}
"""
#: In a greater crowd, outlines would hide the agents' colours, and slow the browser.
_MOST_OUTLINED = 500


class AgentLayers:
    def __init__(self, plot: Any) -> None:
        self._inks = LinearColorMapper([DARK], low=-0.5)
        look: dict[str, Any] = {
            "fill_color": {"field": "shade", "transform": self._inks},
            "line_width": 0.6,
        }
        corners = {"corners": np.column_stack([DART.real, DART.imag]).tolist()}
        dart = {"marker": "@dart", "defs": {"@dart": CustomJS(args=corners, code=_DRAW_A_DART)}}
        self._cells = empty(plot.patches, "xs", "ys", color="ink", line_color=None, name="squares")
        self._beads = empty(plot.scatter, "x", "y", more=["shade"], name="beads", **look)
        self._bodies = empty(plot.circle, "x", "y", "radius", more=["shade"], name="bodies", **look)
        self._spokes = empty(plot.line, "x", "y", color=DARK, name="spokes")
        look |= {"angle": "angle", "more": ["angle", "shade"], **dart}
        self._darts = empty(plot.scatter, "x", "y", name="darts", **look)

    def show(self, scene: Scene, plane: Plane, shades: Array, inks: list[str], crowd: int) -> None:
        """`shades` are places in `inks`. Darts and beads are smaller in a greater `crowd`."""
        assert scene.headings is not None
        self._inks.update(palette=inks, high=len(inks) - 0.5)
        places, steps = plane.coordinates(scene.positions), scene.headings @ plane.onto
        angles, heads = np.arctan2(steps[:, 1], steps[:, 0]), scene.headings.any(axis=1)
        is_free = np.full(len(places), not scene.cell_capacity)
        has_body = is_free & (scene.radii > 0)
        for layer, rows, *more in (
            (self._beads, is_free & ~has_body & ~heads),
            (self._darts, is_free & ~has_body & heads, angles),
            (self._bodies, has_body, scene.radii),
        ):
            columns = (each[rows].astype(np.float32) for each in (*more, shades))
            fill(layer, *flat(places[rows]), *columns)
            layer.glyph.line_color = f"{DARK}80" if crowd <= _MOST_OUTLINED else None
        size = round(float(np.clip(260 / crowd**0.5, 5, 15)))
        self._darts.glyph.size, self._beads.glyph.size = size, round(0.85 * size)
        rims = places + scene.radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        fill(self._spokes, *joined(np.stack([places, rims], axis=1)[has_body & heads]))
        if not scene.cell_capacity:
            fill(self._cells)
        else:
            squares, used = np.asarray(outlines(scene, plane, crowd)), np.unique(shades)
            groups = [joined(squares[shades == shade]) for shade in used]
            xs, ys = ([each[axis] for each in groups] for axis in (0, 1))
            fill(self._cells, xs, ys, [inks[shade] for shade in used])
