"""The figures of one run. Each draws on the axes given, or on new ones, and returns them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..ecs import Array, ComponentType, EssaimError
from ..runtime.result import History
from ..runtime.simulation import Simulation
from ..support.numbers import whole_number
from .arena_figures import Scenery, darts
from .axes import AS_TEXT, COLOURS, DARK, STAR, legend, prepare, short
from .plane import RELIEF, AxesChoice, Landscape, Plane, landscape_on, plane_of, surveyed
from .scene import GREY, HEAT, INKS, Scene, convergence_of, is_logarithmic, scene_of, spans_decades
from .tour_figures import Tours, cities_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from scipy.optimize import OptimizeResult

SQUARE = (6.2, 5.2)
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handletextpad": 0.2}


def plot_history(
    run: Simulation | OptimizeResult, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """A run's convergence: its best value over the evaluations, dotted while it is infeasible.

    A simulation whose problem has a known best value shows the error instead. Give each run a
    `label` to draw several on the same axes.
    """
    if hasattr(run, "pareto_fun"):
        raise EssaimError("a run with several objectives has no one best value; see plot_front")
    history = getattr(run, "history", None)
    if not isinstance(history, History):
        raise EssaimError(
            f"plot_history takes a Simulation or essaim's result, not a {type(run).__name__}"
        )
    if not len(history):
        raise EssaimError("no evaluation has given a value yet, so there is no convergence to draw")
    values, quantity = convergence_of(history.values, getattr(run, "problem", None))
    ax = prepare(ax, "Convergence")
    earlier = [line for line in ax.lines if line.get_gid() == "history"]
    drawn = np.concatenate([values, *(np.asarray(line.get_ydata()) for line in earlier)])
    if spans_decades(drawn):
        # A logarithmic axis has no 0: draw it just under everything else.
        values = np.maximum(values, drawn[drawn > 0].min() / 10)
    ax.set_yscale("log" if spans_decades(drawn) else "linear")
    spent, values = np.append(history.evaluations, run.nfev), np.append(values, values[-1])
    first = int(np.count_nonzero(history.violations > 0))
    style: dict[str, Any] = {"color": COLOURS[len(earlier) % len(COLOURS)], "where": "post"}
    if first:
        ax.step(spent[: first + 1], values[: first + 1], ":", **style)
    (line,) = ax.step(spent[first:], values[first:], gid="history", **style)
    line.set_label(label or "")
    if named := [each for each in [*earlier, line] if each.get_label()]:
        legend(ax, named)
    ax.set(xlabel="evaluations", ylabel=quantity)
    return ax


def plot_swarm(
    simulation: Simulation,
    ax: Axes | None = None,
    *,
    colour: str | ComponentType | None = None,
    axes: AxesChoice | None = None,
    links: bool = True,
    landscape: bool | None = None,
    resolution: int | None = None,
) -> Axes:
    """The agents, over the cut through the landscape that holds the best point, or their arena.

    `colour` is "species", "behaviour" or a component. `axes` are two, by number or name, or
    "projection"; by default, the first two. Only a built-in problem's landscape is drawn unasked:
    `landscape=True` calls your objective `resolution` ** 2 times, outside the budget. With no
    `colour`, `axes` or `landscape`, a travelling salesman's agents are drawn as tours.
    """
    scene = scene_of(simulation, colour)
    ax, cast = stage(ax, simulation, [scene], Look(colour, axes, links, landscape, resolution))
    cast.show(scene)
    return ax


class Look(NamedTuple):
    """The keywords of `plot_swarm`."""

    colour: str | ComponentType | None
    axes: AxesChoice | None
    links: bool
    landscape: bool | None
    resolution: int | None


def stage(
    ax: Axes | None, simulation: Simulation, scenes: Sequence[Scene], look: Look
) -> tuple[Axes, Cast | Tours]:
    """Draw what stays still, and make the artists that show any of the scenes."""
    is_plain = look.colour is None and look.axes is None and not look.landscape
    if is_plain and cities_of(simulation.habitat) is not None:
        ax = prepare(ax, "", size=SQUARE)
        return ax, Tours(ax, simulation.habitat)
    seen = np.concatenate([scene.positions for scene in scenes[:: 1 + len(scenes) // 8]])
    plane = plane_of(simulation, look.axes, seen)
    ax = draw_ground(ax, simulation, plane, look.landscape, look.resolution)
    return ax, Cast(ax, plane, scenes, look.links)


def ramp(colours: Sequence[str], missing: str = "none") -> Colormap:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("essaim", colours).with_extremes(bad=missing)


def draw_ground(
    ax: Axes | None,
    simulation: Simulation,
    plane: Plane,
    landscape: bool | None,
    resolution: int | None,
) -> Axes:
    problem = simulation.problem
    if resolution is None:
        resolution = 200 if problem and problem.source else 50
    whole_number("resolution", resolution, least=2)
    ax = prepare(ax, "", size=SQUARE)
    ax.grid(False)
    if problem and (measured := surveyed(problem, landscape)) is not None:
        _draw_landscape(ax, plane, landscape_on(plane, problem, measured, resolution))
    ax.set(xlim=plane.extent[:2], ylim=plane.extent[2:])
    ax.set_xlabel(short(plane.labels[0]), **AS_TEXT)
    ax.set_ylabel(short(plane.labels[1]), **AS_TEXT)
    if not plane.labels[1]:
        ax.set_yticks([])
    return ax


def _draw_landscape(ax: Axes, plane: Plane, land: Landscape) -> None:
    placed: dict[str, Any] = {"extent": plane.extent, "origin": "lower"}
    image = ax.imshow(land.relief, ramp(RELIEF), aspect="auto", vmin=0, vmax=1, **placed)
    image.set_interpolation("bilinear")
    if len(land.relief) > 1 and np.isfinite(land.relief).any():
        levels = np.linspace(0.1, 0.9, 5)
        ax.contour(land.relief, levels, colors="white", linewidths=0.4, alpha=0.6, **placed)
    if land.infeasible.any():
        veil = np.where(land.infeasible, 1, np.nan)
        ax.imshow(veil, ramp(["#d9a7a0"] * 2), aspect="auto", alpha=0.55, **placed)


class Cast:
    """The artists that show agents, with one key of colours for all of `scenes`."""

    def __init__(self, ax: Axes, plane: Plane, scenes: Sequence[Scene], links: bool) -> None:
        from matplotlib.collections import LineCollection, PolyCollection
        from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize

        self._plane, groups = plane, scenes[-1].groups
        shades = np.concatenate([scene.shades for scene in scenes])
        shades = shades[np.isfinite(shades)]
        self._links = LineCollection([], colors=DARK, linewidths=0.5, visible=links, zorder=2)
        self._links.set_gid("links")
        ax.add_collection(self._links, autolim=False)
        area = np.clip(4000 / max(1, *(len(scene.ids) for scene in scenes)), 7, 42)
        self._scenery, self._crowd = Scenery(ax, plane, scenes[-1]), max(len(s.ids) for s in scenes)
        if scenes[-1].headings is None:
            self._dots: Any = ax.scatter([], [], area, edgecolors="white", linewidths=area / 60)
        else:
            self._dots = PolyCollection([], edgecolors=f"{DARK}80", linewidths=0.3)
            ax.add_collection(self._dots, autolim=False)
        self._dots.set(gid="agents", clip_on=False, zorder=3)
        (self._star,) = ax.plot([], [], "*", **STAR)
        self._star.set_label("best")
        self._title = ax.set_title("", loc="left", fontsize=10, **AS_TEXT)
        self._floor = -np.inf
        if groups:
            self._dots.set_cmap(ListedColormap([ink for _, ink in groups]))
            self._dots.set_norm(Normalize(-0.5, len(groups) - 0.5))
            key = [dot(*groups[int(group)]) for group in np.unique(shades)] + self._scenery.key
            legend(ax, key + [self._star] * int(np.isfinite(scenes[-1].best).all()), **BESIDE)
            return
        states = np.unique(shades)
        if scenes[-1].whole and 0 < len(states) <= len(INKS):
            self._dots.set_cmap(ListedColormap(INKS[: len(states)]))
            self._dots.set_norm(BoundaryNorm([*states - 0.5, states[-1] + 0.5], len(states)))
            named = (f"{scenes[-1].colour} {state:.0f}" for state in states)
            legend(ax, [*map(dot, named, INKS), *self._scenery.key], **BESIDE)
            return
        low, high = (shades.min(), shades.max()) if len(shades) else (0, 1)
        if self._scenery.key:
            legend(ax, self._scenery.key, loc="lower right", bbox_to_anchor=(1, 0.99), ncols=4)
        if logarithmic := is_logarithmic(scenes[-1], shades):
            self._floor = low = shades[shades > 0].min()
        self._dots.set_cmap(ramp(HEAT, GREY))
        self._dots.set_norm((LogNorm if logarithmic else Normalize)(low, high))
        bar = ax.figure.colorbar(self._dots, ax=ax, aspect=30)
        bar.set_label(short(scenes[-1].colour.replace("_", " ")), **AS_TEXT)

    def show(self, scene: Scene) -> list[Artist]:
        places: Array = self._plane.coordinates(scene.positions)
        if scene.headings is None:
            self._dots.set_offsets(places)
        else:
            self._dots.set_verts(darts(scene, self._plane, self._crowd))
        self._dots.set_array(np.maximum(scene.shades, self._floor))
        self._links.set_segments(list(places[scene.links]))
        self._links.set_alpha(float(np.clip(40 / (1 + len(scene.links)), 0.08, 0.35)))
        self._star.set_data(*self._plane.coordinates(scene.best[None]).T)
        self._title.set_text(scene.caption)
        moving = [*self._scenery.show(scene), self._links, self._dots, self._star]
        return [*sorted(moving, key=lambda artist: artist.get_zorder()), self._title]


def dot(label: str, ink: str) -> Artist:
    """An entry for a legend."""
    from matplotlib.lines import Line2D

    return Line2D([], [], marker="o", linestyle="", color=ink, label=label)
