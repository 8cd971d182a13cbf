"""The middle of the page: the picture that suits the run, with its caption, controls and key."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from bokeh.models import ColumnDataSource, Select

from ...runtime.simulation import Simulation
from ..scene import Scene, colourings, most_drawn, scene_of
from ..tour_figures import cities_of
from .arena_map import ArenaMap
from .bits_chart import MOST_BITS, BitsChart
from .landscape_map import LandscapeMap
from .parts import CARD, SCROLLS, across, down, panel, tagged, widget, with_tooltip
from .run import LiveRun
from .tour_chart import TourChart


class Picture(Protocol):
    plot: Any

    @property
    def controls(self) -> Sequence[Any]: ...

    def start(self, run: LiveRun) -> None: ...

    def show(self, scene: Scene, chosen: int | None, playing: bool) -> str:
        """Returns the markup of the key."""


class MapPanel:
    """`redraw` is called when the viewer changes the view, and `choose` with an agent's id."""

    def __init__(
        self, landscape: bool | None, redraw: Callable[[Any], None], choose: Callable[[int], None]
    ) -> None:
        #: Where each agent is drawn, for the browser to tell who was clicked.
        agents = ColumnDataSource({"x": [], "y": [], "id": []}, name="agents")
        self._makers: dict[str, Callable[[], Picture]] = {
            "arena": lambda: ArenaMap(agents, redraw),
            "landscape": lambda: LandscapeMap(agents, redraw, landscape),
            "tour": TourChart,
            "bits": lambda: BitsChart(choose),
        }
        self._pictures: dict[str, Picture] = {}
        self._colour = widget(Select, "colour", redraw, title="Colour by")
        self._status = panel(name="status", height=22, styles={"min-width": "0"}, tags=[agents])
        self._controls = across(styles={"flex-wrap": "wrap", "flex": "none"})
        self._frame = down(sizing_mode="stretch_both", styles={"min-height": "0"})
        self._key = panel(name="marks", height=38, styles=SCROLLS | {"flex": "none"})
        # An error lies over the picture, which then does not move to make room for it.
        over = {"position": "absolute", "inset": "auto 12px 50px", "z-index": "9", "width": "auto"}
        self._message = panel(name="message", styles=over | SCROLLS | {"max-height": "50%"})
        parts = [self._status, self._controls, self._frame, self._key, self._message]
        look = CARD | {"position": "relative", "min-width": "0"}
        self.layout = down(*parts, styles=look, sizing_mode="stretch_both")
        self._error: tuple[int, str] = -1, ""

    def start(self, run: LiveRun) -> None:
        """Keep the viewer's choices where they still apply."""
        self._simulation, kind = run.simulation, _kind_of_picture(run.simulation)
        if kind not in self._pictures:
            self._pictures[kind] = self._makers[kind]()
        self._picture, self._error = self._pictures[kind], (-1, "")
        self._picture.start(run)
        names = colourings(run.simulation)
        kept = self._colour.value in names and self._colour.options[:1] == names[:1]
        self._colour.update(options=names, value=self._colour.value if kept else names[0])

    def report(self, error: str) -> None:
        """It stays until the run moves on or starts again."""
        self._error = self._simulation.tick if hasattr(self, "_simulation") else 0, error
        self._message.text = tagged("p", error, "error")

    def show(self, chosen: int | None, playing: bool) -> None:
        simulation, (tick, error) = self._simulation, self._error
        colour = self._colour.value if self._colour.value in colourings(simulation) else None
        scene = scene_of(simulation, colour, most_drawn(simulation), chosen)
        self._key.text = self._picture.show(scene, chosen, playing)
        # Only now: a browser misses the data that come while it is still building a new plot.
        self._frame.children = [self._picture.plot]
        self._controls.children = [self._colour, *self._picture.controls]
        self._controls.visible = bool(self._picture.controls)
        self._status.text = with_tooltip(scene.caption + " · ended" * simulation.done, "line")
        self._message.text = tagged("p", error * (tick == simulation.tick), "error")


def _kind_of_picture(simulation: Simulation) -> str:
    space = simulation.habitat.space
    if simulation.world.is_arena:
        return "arena"
    if cities_of(simulation.habitat) is not None:
        return "tour"
    return "bits" if space.kinds == {"boolean"} and space.dimensions <= MOST_BITS else "landscape"
