"""An arena's fields, shapes and cells, under its agents."""

import math
from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from ...ecs import Array
from ...runtime.simulation import Simulation
from ...support.shapes import Shape
from ..arena_figures import cell_borders
from ..cast_3d import FAINTEST, faces_of
from ..plane import Plane
from ..scene import Scene
from ..terrain import OBSTACLE, PLACE, WASHES, Scales, Terrain, tint
from .parts import colour_bar, empty, fill, flat, joined

#: A field that starts empty is given room to grow to so many times its first peak.
_HEADROOM = 10


class TerrainLayers:
    def __init__(self, plot: Any) -> None:
        self._wash = empty(plot.image_rgba, "image", "x", "y", "dw", "dh", name="fields")
        self._cloud = empty(plot.scatter, "x", "y", color="ink", line_color=None, size=14)
        self._obstacles = empty(plot.patches, "xs", "ys", color=OBSTACLE, name="obstacles")
        self._places = empty(plot.patches, "xs", "ys", color=PLACE, fill_alpha=0.13, name="places")
        self._tank = empty(plot.patches, "xs", "ys", color=WASHES[1], fill_alpha=0.05)
        self._plot = plot

    def add_cell_borders(self) -> None:
        """They come after the agents, which fill their cells."""
        self._borders = empty(self._plot.line, "x", "y", color="#d5d9de", name="cells")
        self._borders.glyph.line_width = 0.5

    def start(self, simulation: Simulation) -> None:
        self._simulation, self._scales = simulation, dict[tuple[str, object], tuple[float, float]]()
        self._start_empty = {n for n, field in simulation.fields.items() if not field.values.any()}

    def show(self, scene: Scene, plane: Plane, is_turned: bool) -> str:
        """Returns the key to the fields."""
        terrain = scene.terrain
        assert terrain is not None
        borders = cell_borders(plane) if scene.cell_capacity and not is_turned else []
        fill(self._borders, *joined(np.reshape(borders, (-1, 2, 2))))
        layers = self._tank, self._obstacles, self._places
        if is_turned:
            polygons = [_silhouettes(shapes, plane) for shapes, _, _ in terrain.solids()]
        else:
            polygons = [[], terrain.obstacles(plane), terrain.places(plane)]
        for layer, each in zip(layers, polygons, strict=True):
            fill(layer, *([polygon[:, axis].copy() for polygon in each] for axis in (0, 1)))
        self._obstacles.glyph.fill_alpha = 0.3 if is_turned else 1
        amounts = terrain.fields if is_turned else terrain.flat_fields(plane)
        view = None if is_turned else plane.labels
        scales = {name: self._scale(name, view, float(a.max())) for name, a in amounts.items()}
        fill(self._wash, *_image(terrain, plane, scales) if scales and not is_turned else ())
        fill(self._cloud, *_dots(terrain, plane, scales) if scales and is_turned else ())
        shares = np.linspace(0, 1, 21)
        return "".join(
            colour_bar(name, 0, top, _as_css(255 * tint(shares**exponent, ink)))
            for (name, (top, exponent)), ink in zip(scales.items(), cycle(WASHES))
        )

    def _scale(self, name: str, view: object, peak: float) -> tuple[float, float]:
        """Set once the field holds something. It widens only if the field outgrows it."""
        top, exponent = self._scales.get((name, view), (0.0, 1.0))
        if not 1.0001 * top < peak < math.inf:
            return top or 1.0, exponent
        if peak <= (capacity := self._simulation.fields[name].capacity) < math.inf and not top:
            top = capacity
        elif top or name in self._start_empty:
            # It may go on growing, and what spreads from a source spans decades.
            top = 10.0 ** math.ceil(math.log10(peak * (1 if top else _HEADROOM)))
            exponent = 0.25 if name in self._start_empty else exponent
        else:
            top = peak
        self._scales[name, view] = top, exponent
        return top, exponent


def _image(terrain: Terrain, plane: Plane, scales: Scales) -> tuple[list[Any], ...]:
    colours, (left, right, bottom, top) = terrain.wash(plane, scales, 1), plane.extent
    pixels = (255 * np.dstack([colours, np.ones(colours.shape[:2])])).astype(np.uint8)
    return [pixels.view(np.uint32)[..., 0]], [left], [bottom], [right - left], [top - bottom]


def _dots(terrain: Terrain, plane: Plane, scales: Scales) -> tuple[Any, ...]:
    places, inks = [], []
    for (centres, shares, ink), (name, (top, exponent)) in zip(
        terrain.clouds(), scales.items(), strict=True
    ):
        shares = np.clip(shares * terrain.fields[name].max() / top, 0, 1) ** exponent
        places.append(plane.coordinates(centres[shares > FAINTEST]))
        inks += [f"{ink}{round(30 * share):02x}" for share in shares[shares > FAINTEST]]
    return *flat(np.concatenate(places)), inks


def _silhouettes(shapes: Iterable[Shape], plane: Plane) -> list[Array]:
    corners = (plane.coordinates(faces_of([shape]).reshape(-1, 3)) for shape in shapes)
    return [each[ConvexHull(each).vertices] for each in corners if np.ptp(each, axis=0).all()]


def _as_css(colours: Array) -> list[str]:
    return [f"#{bytes(each.astype(np.uint8)).hex()}" for each in colours]
