"""A run's agents over their landscape or arena, as a still figure or the stage of a film."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..ecs import ComponentType, EssaimError
from ..runtime.simulation import Simulation
from ..support.numbers import real_number, whole_number
from .axes import AS_TEXT, SQUARE, prepare, ramp, short
from .camera import Camera, Subject, check_subject, followed_id
from .cast import Cast
from .cast_3d import Cast3D
from .landscape import RELIEF, Landscape, landscape_on, surveyed
from .plane import AxesChoice, Plane, axis_label, plane_of, volume_of
from .scene import Scene, check_is_simulation, most_drawn, scene_of
from .tour_figures import Tours, cities_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_swarm(
    simulation: Simulation,
    ax: Axes | None = None,
    *,
    colour: str | ComponentType | None = None,
    axes: AxesChoice | None = None,
    links: bool = True,
    landscape: bool | None = None,
    resolution: int | None = None,
    follow: Subject = False,
    span: float | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
) -> Axes:
    """The agents, over the cut through the landscape that holds the best point, or their arena.

    `colour` is "species", "behaviour" or a component. `axes` are two or three, by number or name,
    or "projection"; by default all of an arena's, or a problem's first two. Only a built-in
    problem's landscape is drawn unasked: `landscape=True` calls your objective `resolution` ** 2
    times, outside the budget. With no `colour`, `axes` or `landscape`, a travelling salesman's
    agents are drawn as tours.

    `follow` centres a view `span` wide on an agent's id, on a species, or with True on everyone.
    `size`, in inches, and `dpi` are those of a new figure.
    """
    check_is_simulation(simulation)
    look = Look(colour, axes, links, landscape, resolution, follow, span, size, dpi)
    look.check(simulation)
    scene = look.scene_of(simulation, most_drawn(simulation))
    ax, cast = stage(ax, simulation, [scene], look)
    cast.show(scene)
    return ax


class Look(NamedTuple):
    """The keywords of `plot_swarm`."""

    colour: str | ComponentType | None
    axes: AxesChoice | None
    links: bool
    landscape: bool | None
    resolution: int | None
    follow: Subject
    span: float | None
    size: tuple[float, float] | None
    dpi: float | None

    def check(self, simulation: Simulation) -> None:
        """Refuse bad keywords. An animation calls this at once, and not after its run."""
        check_subject(simulation, self.follow, self.span)
        if self.size is not None and np.shape(self.size) != (2,):
            raise EssaimError(f"size must be a width and a height in inches, not {self.size!r}")
        inches = [real_number("size", each, above=0) for each in self.inches]
        dpi = real_number("dpi", 100 if self.dpi is None else self.dpi, above=0)
        if max(inches) * dpi > 20_000:
            raise EssaimError("size is in inches, and size × dpi may be 20,000 pixels at most")
        nobody = np.empty((0, len(simulation.habitat.space.lower)))
        (volume_of if self.is_3d(simulation, None) else plane_of)(simulation, self.axes, nobody)

    @property
    def inches(self) -> tuple[float, float]:
        return SQUARE if self.size is None else self.size

    def is_3d(self, simulation: Simulation, ax: Axes | None) -> bool:
        if self.axes is not None:
            return not isinstance(self.axes, str) and len(self.axes) == 3
        if ax is not None:
            return ax.name == "3d"
        return simulation.world.is_arena and simulation.habitat.dimensions == 3

    def scene_of(self, simulation: Simulation, most: int) -> Scene:
        return scene_of(simulation, self.colour, most, followed_id(self.follow))


def stage(
    ax: Axes | None, simulation: Simulation, scenes: Sequence[Scene], look: Look
) -> tuple[Axes, Cast | Cast3D | Tours]:
    """Draw what stays still, and make the artists that show any of the scenes."""
    is_3d = look.is_3d(simulation, ax)
    if ax is not None and (look.size is not None or look.dpi is not None):
        raise EssaimError("size and dpi are those of a new figure; set them on your own instead")
    if is_3d and ax is not None and ax.name != "3d":
        raise EssaimError('three axes need matplotlib axes with projection="3d"; or choose two')
    if is_3d and look.landscape:
        raise EssaimError("a landscape lies on two axes; choose two, or leave landscape out")
    is_new, ax = ax is None, prepare(ax, "", size=look.inches, projection="3d" if is_3d else None)
    figure: Any = ax.figure
    if is_new and simulation.world.is_arena and not is_3d:
        figure.set_layout_engine("compressed")  # The arena keeps its proportions.
    if look.dpi is not None:
        figure.set_dpi(look.dpi)
    is_plain = look.colour is None and look.axes is None and not (look.landscape or is_3d)
    if is_plain and look.follow is False and cities_of(simulation.habitat) is not None:
        return ax, Tours(ax, simulation.habitat)
    seen = np.concatenate(
        [scene.positions for scene in [*scenes[:: 1 + len(scenes) // 8], scenes[-1]]]
    )
    camera = None if look.follow is False else Camera(simulation, scenes, look.follow, look.span)
    if is_3d:
        return ax, Cast3D(ax, volume_of(simulation, look.axes, seen), scenes, look.links, camera)
    plane = plane_of(simulation, look.axes, seen)
    draw_ground(ax, simulation, plane, look.landscape, look.resolution)
    return ax, Cast(ax, plane, scenes, look.links, camera)


def draw_ground(
    ax: Axes,
    simulation: Simulation,
    plane: Plane,
    landscape: bool | None,
    resolution: int | None,
) -> None:
    problem = simulation.problem
    if resolution is None:
        resolution = 200 if problem and problem.source else 50
    whole_number("resolution", resolution, least=2)
    ax.grid(False)
    if problem and (measured := surveyed(problem, landscape)) is not None:
        _draw_landscape(ax, plane, landscape_on(plane, problem, measured, resolution))
    ax.set(xlim=plane.extent[:2], ylim=plane.extent[2:])
    for axis, name in zip((ax.xaxis, ax.yaxis), plane.labels, strict=True):
        axis.set_label_text(short(axis_label(name, simulation.world.is_arena)), **AS_TEXT)
    if not plane.labels[1]:
        ax.set_yticks([])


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
