"""The artists that show agents in three dimensions, on matplotlib's 3-D axes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import Array
from .arena_figures import key_to_fields
from .axes import AS_TEXT, DARK, STAR, short
from .camera import Camera
from .cast import link_alpha
from .colour_key import ColourKey
from .plane import Volume, axis_label
from .scene import Scene
from .strokes import link_lines, trail_lines
from .terrain import PLACE, Terrain

if TYPE_CHECKING:
    from matplotlib.artist import Artist

#: A field is shown by a dot in each cell that holds this share of its greatest amount.
FAINTEST = 0.05


def _quadrilaterals(points: Array) -> Array:
    """The faces of a (rows, columns, 3) mesh."""
    corners = points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def _unit_ball() -> Array:
    latitude, longitude = np.meshgrid(np.linspace(0, np.pi, 13), np.linspace(0, 2 * np.pi, 25))
    ring = np.sin(latitude) * np.exp(1j * longitude)
    return _quadrilaterals(np.dstack([ring.real, ring.imag, np.cos(latitude)]))


_BALL = _unit_ball()
_TOP = np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]) / 2
_CUBE = np.array([np.roll(side * _TOP, turn, axis=1) for turn in range(3) for side in (1, -1)])


def faces_of(shapes: Iterable[Any]) -> Array:
    described = (shape.describe() for shape in shapes)
    faces = [
        each["centre"] + (_CUBE * each["sides"] if "sides" in each else _BALL * each["radius"])
        for each in described
    ]
    return np.concatenate([np.empty((0, 4, 3)), *faces])


class Cast3D:
    """Shows any of `scenes`. An agent is a dot, with a tail that points back along its heading."""

    is_steady = False

    def __init__(
        self, ax: Any, volume: Volume, scenes: Sequence[Scene], links: bool, camera: Camera | None
    ) -> None:
        self._ax, self._volume, self._camera, last = ax, volume, camera, scenes[-1]
        self._links, self._drawn = links, list["Artist"]()
        self._crowd = max(len(scene.ids) for scene in scenes)
        ax.computed_zorder = False  # Or a shape would hide all the agents, or none.
        ax.grid(False)
        ax.locator_params(nbins=5)
        ax.tick_params(pad=0)
        for axis, label in zip((ax.xaxis, ax.yaxis, ax.zaxis), volume.labels, strict=True):
            axis.set_label_text(short(axis_label(label, last.terrain is not None)), **AS_TEXT)
            axis.pane.set(facecolor="#f1f3f6", edgecolor="#b9c0c8", alpha=1)
        self._title = ax.set_title("", loc="left", fontsize=10, **AS_TEXT)
        (self._star,) = ax.plot([], [], [], "*", label="best", **STAR)
        has_best = bool(last.groups and np.isfinite(last.best).all())
        self._key = ColourKey(ax, scenes, key_to_fields(last) + [self._star] * has_best)

    def show(self, scene: Scene) -> list[Artist]:
        ax, axes, ends = self._ax, self._volume.axes, self._volume.ends
        if self._camera is not None:
            scene, ends = self._camera.framed(scene)
            ends = ends[axes]
        for artist in self._drawn:
            artist.remove()
        self._drawn, self._ends, sides = [], ends, np.ptp(ends, axis=1)
        if scene.terrain is not None:
            self._draw_terrain(scene.terrain)
        inks = self._key.inks(scene)
        if self._links:
            links = link_lines(scene)
            self._lines(links, colors=DARK, linewidths=0.5, alpha=link_alpha(links, sides.max()))
        trails, trail_inks = trail_lines(scene, inks)
        self._lines(trails, colors=trail_inks, linewidths=0.8, gid="trails")
        area = np.full(len(inks), np.clip(2500 / max(self._crowd, 1), 4, 26))
        if scene.headings is not None:
            speeds = np.linalg.norm(scene.headings, axis=1, keepdims=True)
            tails = scene.positions - 0.035 * sides.max() * scene.headings / (
                speeds + (speeds == 0)
            )
            self._lines(np.stack([scene.positions, tails], axis=1), colors=inks, linewidths=1)
            # A unit of length takes about this many points of the figure.
            unit = 0.53 * 72 * ax.bbox.width / ax.figure.dpi / sides.max()
            area = np.where(scene.radii > 0, (2 * scene.radii * unit) ** 2, area)
        self._dots(
            scene.positions, area, inks, edgecolors=f"{DARK}80", linewidths=0.3, gid="agents"
        )
        for points, ink, _ in scene.pen.line_marks:
            self._lines(points, colors=ink, linewidths=0.8)
        for points, ink, _ in scene.pen.dot_marks:
            self._dots(points, 12, ink, linewidths=0)
        for points, ink, text in scene.pen.text_marks:
            self._texts(points, text, ink)
        self._star.set_data_3d(*scene.best[axes, None])
        self._title.set_text(scene.caption)
        ax.set(xlim=ends[0], ylim=ends[1], zlim=ends[2])
        ax.set_box_aspect((1, 1, 1) if scene.terrain is None else sides, zoom=0.92)
        return [*self._drawn, self._title]

    def _is_in_view(self, points: Array) -> Array:
        """3-D axes do not clip, and a camera leaves things outside its box."""
        margin = 0.04 * np.ptp(self._ends, axis=1)
        low, high = self._ends[:, 0] - margin, self._ends[:, 1] + margin
        return np.asarray(((points >= low) & (points <= high)).all(axis=-1))

    def _lines(self, lines: Any, **style: Any) -> None:
        from mpl_toolkits.mplot3d.art3d import Line3DCollection

        shown = [line[:, self._volume.axes] for line in lines]
        shown = [np.where(self._is_in_view(line)[:, None], line, np.nan) for line in shown]
        if shown:
            self._add(Line3DCollection(shown, zorder=2, **style))

    def _add(self, collection: Any) -> None:
        self._drawn.append(self._ax.add_collection(collection, autolim=False))

    def _dots(self, points: Array, area: Any, inks: Any, zorder: int = 3, **style: Any) -> None:
        seen = self._is_in_view(points := points[:, self._volume.axes])
        area, inks = (each[seen] if np.ndim(each) else each for each in (area, inks))
        if seen.any():
            dots = self._ax.scatter(*points[seen].T, s=area, c=inks, zorder=zorder, **style)
            self._drawn.append(dots)

    def _texts(self, points: Array, text: str, ink: str) -> None:
        style = {"color": ink, "ha": "center", "size": 9, "zorder": 5, **AS_TEXT}
        seen = [point for point in points[:, self._volume.axes] if self._is_in_view(point)]
        self._drawn += [self._ax.text(*point, short(text), **style) for point in seen]

    def _draw_terrain(self, terrain: Terrain) -> None:
        from matplotlib.colors import to_rgb
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        for centres, shares, ink in terrain.clouds():
            dense = shares > FAINTEST
            inks = np.column_stack([np.tile(to_rgb(ink), (dense.sum(), 1)), 0.25 * shares[dense]])
            self._dots(centres[dense], 60, inks, 1, linewidths=0, depthshade=False)
        for shapes, ink, alpha in terrain.solids():
            faces = faces_of(shapes)[..., self._volume.axes]
            if len(faces := faces[self._is_in_view(faces).any(axis=1)]):
                style = {"facecolors": ink, "alpha": alpha, "linewidths": 0, "zorder": 1.5}
                self._add(Poly3DCollection(faces.clip(*self._ends.T), shade=True, **style))
        for name, place in terrain.named_places.items():
            self._texts(place.centre[None], name, PLACE)
