"""The artists of an arena, and the charts of a run's measures."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..ecs import Array, EssaimError
from ..runtime.measures.built_in import BY_PLACE
from ..runtime.measures.measure import label_of
from ..runtime.simulation import Simulation
from ..support.errors import look_up
from .axes import AS_TEXT, COLOURS, legend, new_panels, prepare, short
from .plane import Plane
from .scene import Scene, check_is_simulation, inks_for
from .terrain import OBSTACLE, PLACE, WASHES, Mark, scales_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: A grid of more cells than this, along a side, is drawn without its lines.
_MOST_RULED = 60
#: The species, the measure and the part in a column's name, as in "hares.health[ill]".
_COLUMN = re.compile(r"(?:([^.]+)\.(?![^[]*\]$))?([^[]*)(?:\[(.*)\])?")


def key_to_fields(scene: Scene) -> list[Artist]:
    """The fields' entries for a legend."""
    from matplotlib.patches import Patch

    names = scene.terrain.fields if scene.terrain else {}
    return [Patch(color=ink, alpha=0.6, label=name) for name, ink in zip(names, cycle(WASHES))]


class Scenery:
    """The artists under the agents, and the model's own over them."""

    def __init__(self, ax: Axes, plane: Plane, scenes: Sequence[Scene]) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        scene = scenes[-1]
        self._ax, self._plane, self._texts = ax, plane, list[Any]()
        self._lines = LineCollection([], linewidths=0.8, zorder=2.5)
        self._dots = ax.scatter([], [], 12, zorder=3.5, linewidths=0)
        ax.add_collection(self._lines, autolim=False)
        self.key = key_to_fields(scene)
        if scene.terrain is None:
            return
        # One scale for the whole film, or a field that fades would look constant.
        some = [*scenes[:: 1 + len(scenes) // 20], scene]
        self._scales = scales_of([each.terrain for each in some if each.terrain], plane)
        ax.spines[:].set_visible(True)
        self._wash = ax.imshow(np.ones((1, 1, 3)), extent=plane.extent, origin="lower")
        self._obstacles = PolyCollection([], color=OBSTACLE, zorder=1.5, gid="obstacles")
        self._places = PolyCollection([], facecolor=PLACE + "22", edgecolor=PLACE, gid="places")
        for shapes in (self._obstacles, self._places):
            ax.add_collection(shapes, autolim=False)
        self._rules = LineCollection([], colors="#d5d9de", linewidths=0.5, zorder=3.2, gid="cells")
        ax.add_collection(self._rules, autolim=False)

    def show(self, scene: Scene, view: Plane) -> list[Artist]:
        """Update the artists. `view` is their own plane, or a camera's part of it."""
        plane, pen, terrain = view, scene.pen, scene.terrain
        lines, inks = laid_out(pen.line_marks, plane)
        self._lines.set(segments=lines, color=inks)
        dots, inks = laid_out(pen.dot_marks, plane)
        self._dots.set(offsets=np.reshape(dots, (-1, 2)), facecolor=inks)
        for text in self._texts:
            text.remove()
        style: dict[str, Any] = {"ha": "center", "va": "bottom", "size": 9, "zorder": 5, **AS_TEXT}
        style["clip_on"] = view is not self._plane
        self._texts = [
            self._ax.text(x, y, short(text), color=ink, **style)
            for points, ink, text in [*(terrain.names(plane) if terrain else ()), *pen.text_marks]
            for x, y in plane.coordinates(points)
        ]
        own = [self._lines, self._dots, *self._texts]
        if terrain is None:
            return own
        self._show_wash(terrain.wash(self._plane, self._scales), scene.period, view)
        if scene.cell_capacity:
            self._rules.set_segments(cell_borders(view))
        self._obstacles.set_verts(terrain.obstacles(plane))
        self._places.set_verts(terrain.places(plane))
        return [self._wash, self._obstacles, self._places, self._rules, *own]

    def _show_wash(self, image: Array, period: Array, view: Plane) -> None:
        """Draw the fields' image, tiled across periodic edges if a camera can see past them."""
        ends = np.reshape(self._plane.extent, (2, 2))
        tiled = np.isfinite(period[view.basis.argmax(axis=1)]) & (view is not self._plane)
        ends = ends + np.outer(tiled * np.ptp(ends, axis=1), [-1, 1])
        self._wash.set(data=np.tile(image, (*(1 + 2 * tiled)[::-1], 1)), extent=ends.ravel())


def cell_borders(plane: Plane) -> list[Any]:
    """The lines between a grid's cells, whose centres are whole numbers."""
    left, right, bottom, top = plane.extent
    if max(right - left, top - bottom) > _MOST_RULED:
        return []
    xs, ys = np.arange(round(left) - 0.5, right), np.arange(round(bottom) - 0.5, top)
    return [[(x, bottom), (x, top)] for x in xs] + [[(left, y), (right, y)] for y in ys]


def laid_out(marks: list[Mark], plane: Plane) -> tuple[list[Array], list[str]]:
    """Each dot or line on the plane, and its ink."""
    shapes = [shape for mark in marks for shape in plane.coordinates(mark.points)]
    return shapes, [mark.colour for mark in marks for _ in mark.points]


class Curve(NamedTuple):
    label: str
    ink: str
    x: Array
    y: Array


def charts_of(simulation: Simulation) -> dict[str, list[Curve]]:
    """For each measure, its curve for each species or each of its numbers.

    A species, a state and a field have the inks that they have on the map.
    """
    ticks, inks = simulation.records.ticks, inks_for(simulation.world)
    species = dict(zip(map(label_of, simulation.swarms), cycle(inks)))
    washes = dict(zip(simulation.fields, cycle(WASHES))) if simulation.world.is_arena else {}
    charts: dict[str, list[Curve]] = {}
    states = Counter[tuple[str, str]]()
    for name, values in list(simulation.records.columns().items())[1:]:
        owner, title, part = _COLUMN.fullmatch(name).groups("")  # type: ignore[union-attr]
        curves = charts.setdefault(title, [])
        label, ink = name, inks[len(curves) % len(inks)]
        if not part:
            label, ink = owner or title, species.get(owner) or washes.get(title, ink)
        elif title in BY_PLACE:
            label = f"{owner} {list(simulation.places)[int(part)]}".strip()
        elif re.search(r"[^\d, ]", part):
            label, ink = f"{owner} {part}".strip(), COLOURS[states[owner, title] % len(COLOURS)]
            states[owner, title] += 1
        known = np.isfinite(values)
        curves.append(Curve(label, ink, ticks[known], values[known]))
    return charts


def plot_measures(
    simulation: Simulation, ax: Axes | None = None, *, measure: str | None = None
) -> Axes:
    """Each measure against the tick, in a chart of its own. Returns the first chart.

    On axes of yours, it draws one `measure`: by default the first.
    """
    check_is_simulation(simulation)
    if not (charts := charts_of(simulation)):
        raise EssaimError('nothing is recorded; give the simulation measures=["size", ...]')
    if measure is not None or ax is not None:
        measure = measure or next(iter(charts))
        charts = {measure: look_up("measure", measure, charts)}
    size = 6.2, max(3.7, 2.1 * len(charts))
    panels = [ax] if ax else [row[0] for row in new_panels(len(charts), 1, size)]
    for panel in panels[1:]:
        panel.sharex(panels[0])
    for panel, (title, curves) in zip(panels, charts.items(), strict=True):
        prepare(panel, short(title.replace("_", " ")))
        lines = [panel.plot(x, y, color=ink, lw=1.3, label=name)[0] for name, ink, x, y in curves]
        if len(lines) > 1:
            legend(panel, lines, loc="upper left", bbox_to_anchor=(1, 1))
    panels[-1].set_xlabel("tick")
    return panels[0]
