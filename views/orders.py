"""The plots that `essaim run --plot KIND=FILE` asks for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..components.pareto.front import Senses
from ..controllers import FuzzyController
from ..ecs import EssaimError
from ..runtime.settings import writable
from ..runtime.simulation import Simulation
from ..support.errors import known_name
from ..support.outputs import OutputError
from . import animation, axes
from .arena_figures import plot_measures
from .cluster_figures import plot_clusters, require_scikit_learn
from .films import require_ffmpeg
from .front_figures import plot_front
from .fuzzy_figures import plot_memberships, plot_surface
from .history_figures import plot_history
from .run_figures import plot_swarm
from .topology_figures import linked_swarm, plot_topology

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = (
    "convergence",
    "front",
    "swarm",
    "measures",
    "topology",
    "clusters",
    "memberships",
    "surfaces",
    "animation",
)


def order_plots(
    simulation: Simulation, orders: Sequence[str], landscape: bool | None
) -> Callable[[], None]:
    """Check the orders before the run is spent. Returns what writes the files after it."""
    writers = {}
    for order in orders:
        kind, _, file = order.partition("=")
        if not file:
            raise EssaimError(f'--plot takes KIND=FILE, as in swarm=swarm.png, not "{order}"')
        kind, path = known_name("kind of plot", kind, KINDS), writable("--plot", Path(file))
        if path in writers:
            raise EssaimError(f"two plots would be written to {file}; give each its own")
        writers[path] = _writer(simulation, kind, path, landscape)

    def write() -> None:
        failures = []
        for path, writer in writers.items():
            try:
                writer()
            except OutputError as error:
                failures.append(str(error))
            except EssaimError as error:
                failures.append(f"{path} was not written: {error}")
        if failures:
            raise EssaimError("\n".join(failures))

    return write


def _writer(
    simulation: Simulation, kind: str, path: Path, landscape: bool | None
) -> Callable[[], None]:
    forms = animation.FORMATS if kind == "animation" else axes.FORMATS
    if (form := path.suffix[1:].lower()) not in forms:
        raise EssaimError(f"{kind}={path.name}: the name must end in .{' or .'.join(forms)}")
    if form == "mp4":
        require_ffmpeg()
    if kind == "animation":
        return partial(animation.Animation(simulation, landscape=landscape).save, path)
    draw = _drawing(simulation, kind, landscape)
    return lambda: axes.save(draw(), path, form)


def _drawing(simulation: Simulation, kind: str, landscape: bool | None) -> Callable[[], Axes]:
    if kind in ("convergence", "front"):
        if kind != (fitting := "front" if Senses in simulation.world else "convergence"):
            raise EssaimError(f"with this number of objectives, plot {fitting} and not {kind}")
        return partial(plot_front if kind == "front" else plot_history, simulation)
    if kind == "swarm":
        return partial(plot_swarm, simulation, landscape=landscape)
    if kind == "measures":
        if not simulation.records:
            raise EssaimError('there is no measure to draw; give the scenario measures = ["size"]')
        return partial(plot_measures, simulation)
    if kind == "topology":
        return partial(plot_topology, simulation, swarm=linked_swarm(simulation).index)
    if kind == "clusters":
        require_scikit_learn()
        return partial(plot_clusters, simulation)
    controllers = [each for each in simulation.systems if isinstance(each, FuzzyController)]
    if not controllers:
        raise EssaimError(
            f'{kind} are those of fuzzy rules, and none run here; "fivht-hpso" has some'
        )
    plots: dict[str, Any] = {}
    for each in controllers:
        if kind == "surfaces":
            for name in each.base.outputs_set():
                plots[f"{name} {each.to_data()}"] = partial(plot_surface, each, name)
        else:
            for name, terms in (each.inputs | each.outputs).items():
                if not any(isinstance(term, dict) for term in terms.values()):
                    plots[f"{name} {terms}"] = partial(plot_memberships, each, name)
    return partial(_sheet, list(plots.values()), 3.8 if kind == "surfaces" else 2.4)


def _sheet(plots: Sequence[Callable[[Axes], Axes]], height: float) -> Axes:
    from matplotlib.figure import Figure

    columns = min(len(plots), 3)
    rows = -(-len(plots) // columns)
    figure = Figure(figsize=(5 * columns, height * rows), layout="constrained")
    drawn = [plot(figure.add_subplot(rows, columns, n)) for n, plot in enumerate(plots, 1)]
    return drawn[0]
