"""One run as one HTML file that needs no network."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...ecs import Array, EssaimError
from ...runtime.search import Search
from ...runtime.simulation import Simulation
from ...support.display import counted, listed
from ...support.outputs import write_report
from ...support.text_table import escape_html
from ..animation import Animation
from ..arena_figures import plot_measures
from ..axes import COLOURS, prepare
from ..front_figures import plot_front
from ..history_figures import plot_history
from ..html_page import figure_html, html_file, page_html, verdict_html
from ..run_figures import plot_swarm
from . import findings
from .findings import Finding
from .importance import importance_of
from .optima import plot_optima
from .residuals import plot_residuals
from .sample import Sample
from .workers import occupancy, plot_workers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.optimize import OptimizeResult


def write_run_report(
    run: Simulation | OptimizeResult,
    path: str | os.PathLike[str],
    title: str = "Report of a run",
    *,
    animation: Animation | None = None,
) -> None:
    """Write what a run found, and how far to trust it, as one HTML file. Nothing is evaluated.

    An optimisation must have run with `keep_evaluations=True`. For a simulation the report has
    its measures, and the `animation` that filmed it or else its last tick.
    """
    target, simulation = html_file("path", path), run if isinstance(run, Simulation) else None
    result = run.result if isinstance(run, Simulation) else run
    figures = []
    if simulation is not None and simulation.problem is None:
        summary, tables = _simulated(simulation)
        if animation is None:
            figures.append(figure_html(plot_swarm(simulation), "swarm", "The last tick."))
    else:
        summary, tables, figures = _optimised(run, result)
    if animation is not None:
        figures.insert(0, f"<figure>{animation._repr_html_()}</figure>")
    if simulation is not None and simulation.records:
        figures.append(figure_html(plot_measures(simulation), "measures", "The measures."))
    spent = [counted(result["nfev"], "evaluation")] * bool(result["nfev"])
    spent = [
        each for each in (*spent, counted(result["nit"], "tick")) if each not in result["message"]
    ]
    seed = f"seed {result['seed']}"
    parts = "".join(figures) + "".join(f"<div>{each}</div>" for each in tables)
    body = (
        f'<p class="note">{escape_html(" · ".join([result["message"], *spent, seed]))}</p>\n'
        f'{summary}\n<div class="figures">{parts}</div>'
    )
    write_report(target, page_html(title, body))


def order_report(simulation: Simulation, path: Path, title: str) -> Callable[[], None]:
    """Have a run keep what its report needs. Returns what writes the file after it."""
    html_file("--html", path)
    runner = simulation._runner
    film = None if isinstance(runner, Search) else Animation(simulation)
    if isinstance(runner, Search):
        if simulation.done and runner.records.chunks is None:
            raise EssaimError(
                "--html reports on a run's evaluations, and this run has ended without keeping "
                "them; give --html from the start, or a larger --max-evals"
            )
        runner.records.keep_all()
    return partial(write_run_report, simulation, path, title, animation=film)


def _simulated(simulation: Simulation) -> tuple[str, list[str]]:
    agents = listed([f"{len(swarm):,} {swarm.name}" for swarm in simulation.swarms])
    summary = verdict_html(f"At tick {simulation.tick:,} the agents are {agents}.", [])
    columns = list(simulation.records.columns().items())[1:]
    known = {name: values[np.isfinite(values)] for name, values in columns}
    rows = [[n, v[0], v[-1], v.min(), v.mean(), v.max()] for n, v in known.items() if len(v)]
    header = ["measure", "first", "last", "least", "mean", "greatest"]
    return summary, [findings.table("Measures", "", header, rows).to_html()] if rows else []


def _optimised(run: Any, result: Any) -> tuple[str, list[str], list[str]]:
    """The summary, the tables and the figures."""
    if not isinstance(result, Mapping) or not len(result.get("evaluations", ())):
        raise EssaimError(
            "the report is made from a run's evaluations, and there are none here; give it a "
            "Simulation or a result that has run with keep_evaluations=True"
        )
    sample, tasks = Sample(result["evaluations"]), result["evaluations"].tasks
    whole = len(sample.values) >= result["nfev"]
    found = [*filter(None, _of_the_answer(sample, result, whole))] if sample.valued.any() else []
    found.append(findings.failures(sample, result["failures"]))
    figures = list(_figures(run, result))
    if len(result.get("optima", ())) > 1 and sample.space.kinds == {"real"}:
        caption = "Each optimum is a star among the evaluations, or a line across the variables."
        figures.insert(0, figure_html(plot_optima(sample, result), "optima", caption))
    if len(tasks):
        found.append(occupancy(tasks))
        figures.append(figure_html(plot_workers(tasks), "workers", "Grey is all the workers."))
    caution = (
        f"Only the last {len(sample.values):,} of {result['nfev']:,} evaluations were kept, "
        "so this report cannot say where the gains came from."
    )
    sentences = [each.sentence for each in found if each.sentence]
    summary = verdict_html(_answer(result), sentences, [] if whole else [caution])
    return summary, [each.table.to_html() for each in found if each.table], figures


def _of_the_answer(sample: Sample, result: Any, whole: bool) -> Iterator[Finding | None]:
    """Gains can be judged only from the `whole` run."""
    importance = importance_of(sample, noisy="fun_stderr" in result)
    idle = [] if importance is None else list(compress(sample.free, importance.idle))
    single, has_front = "pareto_fun" not in result, len(result.get("pareto_fun", ())) > 0
    yield findings.convergence(result)
    yield findings.bounds(sample, result, idle)
    yield findings.constraints(sample, result)
    yield findings.variables(sample, importance, idle)
    if has_front:
        yield Finding("", findings.front_table(sample, result))
    if single:
        yield findings.optima(sample, result, idle)
        yield findings.gains(sample) if whole else None


def _figures(run: Any, result: Any) -> Iterator[str]:
    if len(result.get("pareto_fun", ())):
        yield figure_html(plot_front(run), "front", "The star is the compromise.")
    if len(result.get("residuals", ())):
        plot = plot_residuals(result["residuals"], result["reduced_chi_square"])
        caption = "The residuals at the answer. The band is two of their standard deviations."
        yield figure_html(plot, "residuals", caption)
    if len(result.get("history", ())):
        caption = "The best value so far, dotted while it is infeasible."
        yield figure_html(plot_history(run), "history", caption)
        if (cities := getattr(getattr(run, "problem", None), "coordinates", None)) is not None:
            yield figure_html(_plot_tour(cities[result["x"]]), "tour", "The best tour.")


def _answer(result: Mapping[str, Any]) -> str:
    if not result["feasible"] and np.isfinite(result["violation"]):
        return f"No feasible point was found. The least violation is {result['violation']:.6g}."
    if np.isnan(result["fun"]).any():
        return "No evaluation gave a value."
    if "pareto_fun" in result:
        pairs = zip(result["objectives"], result["fun"], strict=True)
        return (
            f"The front has {counted(len(result['pareto_fun']), 'point')}. The answer below is "
            f"its compromise, with {listed([f'{name} = {value:.6g}' for name, value in pairs])}."
        )
    error = result.get("fun_stderr", np.nan)
    margin = f", with a standard error of {error:.2g}" * bool(np.isfinite(error))
    return f"The best value found is {result['fun']:.8g}{margin}."


def _plot_tour(cities: Array) -> Axes:
    ax = prepare(None, "Tour")
    ax.plot(*np.vstack([cities, cities[:1]]).T, "o-", color=COLOURS[0], ms=3)
    ax.set_aspect("equal")
    return ax
