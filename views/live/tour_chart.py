"""A travelling salesman's cities, with the best tour and the chosen agent's."""

import numpy as np

from ...components.run import Best
from ..axes import COLOURS
from ..scene import Scene
from ..tour_figures import cities_of, routes
from .parts import ACCENT, INK, chart, empty, fill, flat, swatch, tagged
from .run import LiveRun


class TourChart:
    controls = ()

    def __init__(self) -> None:
        self.plot = plot = chart(match_aspect=True, sizing_mode="stretch_both", name="tours")
        self._best = empty(plot.line, "x", "y", color=ACCENT, line_width=4, name="best-tour")
        self._own = empty(plot.line, "x", "y", color=COLOURS[1], line_width=1.5, name="own-tour")
        self._dots = empty(plot.scatter, "x", "y", color=INK, size=6, name="cities")

    def start(self, run: LiveRun) -> None:
        self._simulation = run.simulation
        fill(self._dots, *flat(np.asarray(cities_of(run.simulation.habitat))))

    def show(self, scene: Scene, chosen: int | None, playing: bool) -> str:
        habitat, best = self._simulation.habitat, self._simulation.world[Best][None]
        fill(self._best, *flat(routes(habitat, best)))
        fill(self._own, *flat(routes(habitat, scene.positions[scene.ids == chosen])))
        own = swatch(f"agent {chosen}", COLOURS[1]) if chosen in scene.ids else ""
        hint = f"For an agent's tour, type its id under Agent, such as {scene.ids[0]}."
        return swatch("best tour", ACCENT) + (own or tagged("span", hint, "note"))
