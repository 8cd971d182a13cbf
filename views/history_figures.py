"""A run's convergence, alone or beside what its agents sensed (Roy 2019, figure 6.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import EssaimError
from ..runtime.result import History
from ..runtime.simulation import Simulation
from .axes import AS_TEXT, COLOURS, legend, prepare, short
from .scene import convergence_of, spans_decades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.optimize import OptimizeResult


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


def plot_probe(
    simulation: Simulation,
    measure: str = "mean_distance",
    ax: Axes | None = None,
    *,
    label: str | None = None,
) -> Axes:
    """A run's convergence, and faintly on a second axis a measure, such as a probe's mean.

    The run must have recorded both: `measures=["mean_distance", "spent"]`. Give each run a `label`
    to draw several on the same axes.
    """
    records = simulation.records
    if measure not in records or "spent" not in records:
        raise EssaimError(
            f'this plot needs a simulation made with measures=["{measure}", "spent"]; this one '
            f"recorded {', '.join(records) or 'nothing'}"
        )
    values = records[measure]
    if values.ndim != 1 or values.dtype.names:
        raise EssaimError(f'{measure} is not one number a tick; record "mean_{measure}"')
    ax = plot_history(simulation, ax, label=label)
    twin: Any = vars(ax).get("_probe_axes") or vars(ax).setdefault("_probe_axes", ax.twinx())
    # Nothing is sensed before the first tick has been evaluated.
    twin.plot(records["spent"][1:], values[1:], color=ax.lines[-1].get_color(), lw=0.8, alpha=0.4)
    if spans_decades(values[np.isfinite(values)]):
        twin.set_yscale("log", nonpositive="mask")
    twin.set_ylabel(f"{short(measure.replace('_', ' '))} (faint)", **AS_TEXT)
    twin.spines["top"].set_visible(False)
    return ax
