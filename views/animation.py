"""A run as a moving picture."""

from __future__ import annotations

import html
import os
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import Array, ComponentType
from ..runtime.simulation import Simulation
from ..support.errors import known_name
from ..support.numbers import real_number, whole_number
from ..support.outputs import write_report
from .camera import Subject, followed_id
from .films import ENCODERS
from .plane import AxesChoice
from .run_figures import Look, stage
from .scene import Footprints, Scene, check_is_simulation, footprints_of, most_drawn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = tuple(ENCODERS)
#: The gap between frames grows by one tick for each of these many ticks.
_QUICKENING = 25
_MOST_NUMBERS_A_FRAME = 100_000
#: A longer trail keeps only some of its ticks.
_MOST_FOOTPRINTS = 200
#: Of more agents than this, only a sample leaves trails.
_MOST_TRAILS = 1_000


class Animation:
    """Films a simulation from now on, however it is driven. A notebook plays it.

        film = Animation(sim)
        sim.run()
        film.save("swarm.gif")

    The film quickens as it goes, since most happens early; in an arena it keeps one pace. With
    `every`, it has a frame for every so many ticks, however many `frames` that makes.
    `trail` draws each agent's path over so many ticks. The other keywords are `plot_swarm`'s.
    """

    def __init__(
        self,
        simulation: Simulation,
        *,
        colour: str | ComponentType | None = None,
        axes: AxesChoice | None = None,
        links: bool = True,
        landscape: bool | None = None,
        resolution: int | None = None,
        frames: int = 60,
        fps: float = 10,
        every: int | None = None,
        trail: int = 0,
        follow: Subject = False,
        span: float | None = None,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
    ) -> None:
        check_is_simulation(simulation)
        self._simulation = simulation
        self._look = Look(colour, axes, links, landscape, resolution, follow, span, size, dpi)
        self._look.check(simulation)
        self._frames = whole_number("frames", frames, least=2)
        self._fps = real_number("fps", fps, above=0)
        affordable = np.clip(_MOST_NUMBERS_A_FRAME // simulation.habitat.dimensions, 20, 1000)
        self._most = most_drawn(simulation) if simulation.world.is_arena else int(affordable)
        self._stride = 1 + (whole_number("trail", trail, least=0) - 1) // _MOST_FOOTPRINTS or 1
        self._trail: deque[Footprints] = deque(maxlen=trail and 1 + trail // self._stride)
        self._first = self._last = simulation.tick
        self._leave_footprints()
        self._scenes = [self._scene()]
        self._every = None if every is None else whole_number("every", every)
        self._skipped = (self._every or 1) - 1
        simulation.on_tick(self._leave_footprints)
        simulation.on_tick(self._film)

    def _scene(self) -> Scene:
        return replace(self._look.scene_of(self._simulation, self._most), trail=[*self._trail])

    def _leave_footprints(self) -> None:
        if self._trail.maxlen and (self._simulation.tick - self._first) % self._stride == 0:
            most, including = min(self._most, _MOST_TRAILS), followed_id(self._look.follow)
            self._trail.append(footprints_of(self._simulation, most, including))

    def _film(self, always: bool = False) -> None:
        tick = self._simulation.tick
        steady = self._every or self._simulation.world.is_arena
        skipped = self._skipped if steady else (tick - self._first) // _QUICKENING
        if tick - self._last > (0 if always else skipped):
            self._scenes.append(self._scene())
            self._last = tick
        if steady and not self._every and len(self._scenes) > 4 * self._frames:
            self._scenes, self._skipped = self._scenes[::2], 2 * self._skipped + 1

    def _pictures(self) -> Iterator[Array]:
        """Each frame, as rows of red, green and blue."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        self._film(always=True)
        frames = len(self._scenes) if self._every else self._frames
        places = np.linspace(0, len(self._scenes) - 1, frames).round().astype(int)
        scenes = [self._scenes[place] for place in np.unique(places)]
        ax, cast = stage(None, self._simulation, scenes, self._look)
        figure: Any = ax.figure
        canvas: Any = FigureCanvasAgg(figure)
        # The landscape takes most of the time, so steady axes are drawn once.
        *moving, title = cast.show(scenes[-1])
        for artist in moving:
            artist.set_animated(cast.is_steady)
        title.set_alpha(0)
        canvas.draw()
        title.set_alpha(1)
        figure.set_layout_engine("none")  # Or the axes would shift with their labels.
        ground = canvas.copy_from_bbox(figure.bbox)
        for scene in scenes:
            artists = cast.show(scene)
            if cast.is_steady:
                canvas.restore_region(ground)
                for artist in artists:
                    ax.draw_artist(artist)
            else:
                canvas.draw()
            yield np.array(np.asarray(canvas.buffer_rgba())[..., :3])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The simulation as it is now, with its trails, as a still figure."""
        scene = self._scene()
        look = self._look if ax is None else self._look._replace(size=None, dpi=None)
        ax, cast = stage(ax, self._simulation, [scene], look)
        cast.show(scene)
        return ax

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .gif, an .mp4, or an .html page with a slider that needs no other file."""
        encode = ENCODERS[known_name("animation format", Path(path).suffix[1:], FORMATS)]
        write_report(path, encode(self._pictures(), self._fps))

    def _repr_html_(self) -> str:
        page = html.escape(ENCODERS["html"](self._pictures(), self._fps).decode())
        width, height = self._look.inches
        frame = f'width="640" height="{60 + 620 * height / width:.0f}" style="border:0"'
        return f'<iframe srcdoc="{page}" {frame}></iframe>'
