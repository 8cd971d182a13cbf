"""A run as a moving picture."""

from __future__ import annotations

import base64
import html
import io
import json
import os
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import ComponentType
from ..runtime.simulation import Simulation
from ..support.errors import known_name
from ..support.numbers import real_number, whole_number
from ..support.outputs import SIGNATURE, write_report
from .plane import AxesChoice, plane_of
from .run_figures import Look, stage
from .scene import check_is_simulation, scene_of

if TYPE_CHECKING:
    from PIL.Image import Image

FORMATS = ("gif", "html")
#: After this many ticks, and again after each as many, one more is skipped between frames.
_QUICKENING = 25
_MOST_NUMBERS_A_FRAME = 100_000


class Animation:
    """Films a simulation from now on, however it is driven. A notebook plays it.

        film = Animation(sim)
        sim.run()
        film.save("swarm.gif")

    The film quickens as it goes, since most happens early; in an arena it keeps one pace. With
    `every`, it has a frame for every so many ticks, however many `frames` that makes.
    The other keywords are `plot_swarm`'s.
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
    ) -> None:
        check_is_simulation(simulation)
        self._simulation, self._look = simulation, Look(colour, axes, links, landscape, resolution)
        self._frames = whole_number("frames", frames, least=2)
        self._milliseconds = round(1000 / real_number("fps", fps, above=0))
        self._most = int(np.clip(_MOST_NUMBERS_A_FRAME // simulation.habitat.dimensions, 20, 1000))
        self._scenes = [scene_of(simulation, colour, self._most)]
        plane_of(simulation, axes, self._scenes[0].positions)  # Refuses bad axes before the run.
        self._first = self._last = simulation.tick
        self._every = None if every is None else whole_number("every", every)
        self._skipped = (self._every or 1) - 1
        simulation.on_tick(self._film)

    def _film(self, always: bool = False) -> None:
        tick = self._simulation.tick
        steady = self._every or self._simulation.world.is_arena
        skipped = self._skipped if steady else (tick - self._first) // _QUICKENING
        if tick - self._last > (0 if always else skipped):
            self._scenes.append(scene_of(self._simulation, self._look.colour, self._most))
            self._last = tick
        if steady and not self._every and len(self._scenes) > 4 * self._frames:
            self._scenes, self._skipped = self._scenes[::2], 2 * self._skipped + 1

    def _pictures(self) -> list[Image]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from PIL import Image

        self._film(always=True)
        frames = len(self._scenes) if self._every else self._frames
        places = np.linspace(0, len(self._scenes) - 1, frames).round().astype(int)
        scenes = [self._scenes[place] for place in np.unique(places)]
        ax, cast = stage(None, self._simulation, scenes, self._look)
        figure: Any = ax.figure
        canvas: Any = FigureCanvasAgg(figure)
        # The landscape takes most of the time, so it is drawn once.
        *moving, title = cast.show(scenes[0])
        for artist in moving:
            artist.set_animated(True)
        title.set_alpha(0)
        canvas.draw()
        title.set_alpha(1)
        ground, pictures = canvas.copy_from_bbox(figure.bbox), []
        for scene in scenes:
            canvas.restore_region(ground)
            for artist in cast.show(scene):
                ax.draw_artist(artist)
            pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        return pictures

    def _gif(self) -> bytes:
        from PIL import Image

        pictures, file = self._pictures(), io.BytesIO()
        # With one palette the ground is the same in every frame, and so is stored once.
        some = np.concatenate([np.asarray(each) for each in pictures[:: 1 + len(pictures) // 4]])
        palette = Image.fromarray(some).quantize(255, Image.Quantize.MAXCOVERAGE)
        first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
        timing = {"duration": self._milliseconds, "loop": 0}
        first.save(file, "gif", save_all=True, append_images=rest, comment=SIGNATURE, **timing)
        return file.getvalue()

    def _page(self) -> str:
        frames = []
        for picture in self._pictures():
            picture.save(file := io.BytesIO(), "jpeg", quality=85, subsampling=0)
            frames.append(base64.b64encode(file.getvalue()).decode())
        film = json.dumps({"milliseconds": self._milliseconds, "frames": frames})
        return (
            files(__package__).joinpath("animation.html").read_text("utf-8").replace("FILM", film)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .gif, or an .html page with a slider that needs no other file."""
        form = known_name("animation format", Path(path).suffix[1:], FORMATS)
        write_report(path, self._gif() if form == "gif" else self._page())

    def _repr_html_(self) -> str:
        page = html.escape(self._page())
        return f'<iframe srcdoc="{page}" width="640" height="580" style="border:0"></iframe>'
