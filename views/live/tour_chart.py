"""A travelling salesman's cities, with the best tour and the chosen agent's."""

from ...components.run import Best
from ...ecs import Array
from ...runtime.simulation import Simulation
from ..axes import COLOURS
from ..scene import Scene
from ..tour_figures import cities_of, routes
from .parts import ACCENT, INK, chart, empty, swatch, tagged


class TourChart:
    def __init__(self) -> None:
        self.plot = plot = chart(match_aspect=True, sizing_mode="stretch_both", name="tours")
        self._best = empty(plot.line, "x", "y", color=ACCENT, line_width=4, name="best-tour")
        self._own = empty(plot.line, "x", "y", color=COLOURS[1], line_width=1.5, name="own-tour")
        self._dots = empty(plot.scatter, "x", "y", color=INK, size=6, name="cities")

    def start(self, simulation: Simulation) -> None:
        self._simulation = simulation
        cities = cities_of(simulation.habitat)
        self.plot.visible = cities is not None
        if cities is not None:
            self._dots.data_source.data = _columns(cities)

    def show(self, scene: Scene, chosen: int | None) -> str:
        """Returns the key."""
        best = self._simulation.world[Best][None]
        for line, positions in (
            (self._best, best),
            (self._own, scene.positions[scene.ids == chosen]),
        ):
            line.data_source.data = _columns(routes(self._simulation.habitat, positions))
        own = swatch(f"agent {chosen}", COLOURS[1]) if chosen in scene.ids else ""
        hint = tagged("span", f"For an agent's tour, type its id, such as {scene.ids[0]}.", "note")
        return swatch("best tour", ACCENT) + (own or hint)


def _columns(places: Array) -> dict[str, Array]:
    return {"x": places[..., 0].ravel(), "y": places[..., 1].ravel()}
