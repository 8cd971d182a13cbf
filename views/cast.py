"""The artists that show agents on a plane: dots, darts, bodies or cells, with trails and links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import Array
from .arena_figures import Scenery
from .axes import AS_TEXT, DARK, STAR
from .camera import Camera
from .colour_key import ColourKey
from .plane import Plane
from .scene import Scene
from .strokes import link_lines, trail_lines

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: As complex numbers: an agent that heads along x, one at rest, a body, and a cell.
DART = np.array(
    [1.2, 0.2 + 0.3j, -0.8 + 0.6j, -0.6 + 0.3j, -0.4, -0.6 - 0.3j, -0.8 - 0.6j, 0.2 - 0.3j]
)
_BEAD = 0.8 * np.exp(2j * np.pi * np.arange(len(DART)) / len(DART))
_RIM = np.exp(2j * np.pi * np.arange(25) / 24)
SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2


def outlines(scene: Scene, plane: Plane, crowd: int) -> list[Array] | Array:
    """A polygon for each agent of an arena. A dart is smaller in a greater `crowd`."""
    assert scene.headings is not None
    place, heading = (
        (each @ [1, 1j])[:, None]
        for each in (plane.coordinates(scene.positions), scene.headings @ plane.onto)
    )
    if scene.cell_capacity:
        return _as_points(place + _in_cells(place[:, 0], scene.cell_capacity))
    left, right, bottom, top = plane.extent
    size = max(right - left, top - bottom) * np.clip(0.25 / max(crowd, 1) ** 0.5, 0.006, 0.016)
    turn = np.exp(1j * np.angle(heading))
    darts = _as_points(place + size * np.where(heading != 0, turn * DART, _BEAD))
    if not (has_body := scene.radii > 0).any():
        return darts
    # A body's outline starts at its centre, which draws a spoke along its heading.
    spoked = np.hstack([np.where(heading != 0, 0, turn), turn * _RIM])
    bodies = _as_points(place + scene.radii[:, None] * spoked)
    return [body if has else dart for body, dart, has in zip(bodies, darts, has_body, strict=True)]


def _in_cells(places: Array, capacity: float) -> Array:
    """A square for each agent of a grid. Agents that share a cell divide it among them."""
    _, cell, counts = np.unique(places, return_inverse=True, return_counts=True)
    order, rank = np.argsort(cell, kind="stable"), np.empty(len(places), int)
    rank[order] = np.arange(len(places)) - (counts.cumsum() - counts)[cell[order]]
    across = np.maximum(np.ceil(counts[cell] ** 0.5), 1 if capacity == 1 else 2)
    slot = (rank % across + 0.5 + 1j * (rank // across + 0.5)) / across - (0.5 + 0.5j)
    return np.asarray(slot[:, None] + SQUARE * (1 if capacity == 1 else 0.85) / across[:, None])


def _as_points(corners: Array) -> Array:
    return np.stack([corners.real, corners.imag], axis=-1)


def link_alpha(lines: Array, width: float) -> float:
    """The links' opacity, which falls as their total length grows, in widths of the view."""
    ink = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1).sum() / width
    return float(np.clip(4 / (1 + ink) ** 0.5, 0.08, 0.4))


class Cast:
    """Shows any of `scenes`, with one key of colours for all."""

    def __init__(
        self, ax: Axes, plane: Plane, scenes: Sequence[Scene], links: bool, camera: Camera | None
    ) -> None:
        from matplotlib.collections import LineCollection, PolyCollection

        self._ax, self._plane, self._camera, last = ax, plane, camera, scenes[-1]
        #: Whether the axes stay still, so that a film can draw them once.
        self.is_steady = camera is None
        self._links = LineCollection([], colors=DARK, linewidths=0.5, visible=links, zorder=2)
        self._trails = LineCollection([], linewidths=0.9, zorder=2.2, gid="trails")
        self._links.set_gid("links")
        for lines in (self._links, self._trails):
            ax.add_collection(lines, autolim=False)
        self._scenery, self._crowd = Scenery(ax, plane, scenes), max(len(s.ids) for s in scenes)
        if last.headings is None:
            area = np.clip(4000 / max(1, self._crowd), 7, 42)
            self._dots: Any = ax.scatter([], [], area, edgecolors="white", linewidths=area / 60)
        else:
            edges: dict[str, Any] = {"edgecolors": f"{DARK}80", "linewidths": 0.3}
            plain: dict[str, Any] = {"linewidths": 0, "antialiased": False}
            self._dots = PolyCollection([], **plain if last.cell_capacity else edges)
            ax.add_collection(self._dots, autolim=False)
        self._dots.set(gid="agents", clip_on=not self.is_steady, zorder=3)
        (self._star,) = ax.plot([], [], "*", label="best", **STAR)
        self._title = ax.set_title("", loc="left", fontsize=10, **AS_TEXT)
        has_best = bool(last.groups and np.isfinite(last.best).all())
        self._key = ColourKey(ax, scenes, self._scenery.key + [self._star] * has_best)
        self._dots.set(**self._key.style)

    def show(self, scene: Scene) -> list[Artist]:
        """Update the artists, and return those that change, in drawing order, the title last."""
        plane = self._plane
        if self._camera is not None:
            scene, ends = self._camera.framed(scene)
            (left, bottom), (right, top) = np.sort(plane.coordinates(ends.T), axis=0)
            plane = replace(plane, extent=(left, right, bottom, top))
        if scene.headings is None:
            self._dots.set_offsets(plane.coordinates(scene.positions))
        else:
            self._dots.set_verts(outlines(scene, plane, self._crowd))
        self._dots.set_array(self._key.shades(scene))
        links = plane.coordinates(link_lines(scene))
        self._links.set(segments=list(links), alpha=link_alpha(links, np.ptp(plane.extent[:2])))
        trails, inks = trail_lines(scene, self._key.inks(scene))
        self._trails.set(segments=[*map(plane.coordinates, trails)], color=inks)
        self._star.set_data(*plane.coordinates(scene.best[None]).T)
        self._title.set_text(scene.caption)
        scenery = self._scenery.show(scene, plane)
        self._ax.set(xlim=plane.extent[:2], ylim=plane.extent[2:])
        moving = [*scenery, self._links, self._trails, self._dots, self._star]
        moving += self._ax.spines.values() if scene.terrain else ()  # A field would cover them.
        return [*sorted(moving, key=lambda artist: artist.get_zorder()), self._title]
