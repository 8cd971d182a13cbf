"""The figures of a Pareto front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import Array, EssaimError
from ..runtime.simulation import Simulation
from .axes import AS_TEXT, COLOURS, DARK, STAR, index_of, legend, prepare, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from scipy.optimize import OptimizeResult


def plot_front(
    run: Simulation | OptimizeResult,
    ax: Axes | None = None,
    *,
    objectives: Sequence[int | str] | None = None,
    parallel: bool | None = None,
    label: str | None = None,
) -> Axes:
    """A run's front and its compromise: in a plane, in space, or by parallel coordinates.

    `objectives` picks some, by name or number. More than three are drawn in `parallel`. Give each
    run a `label` to draw several on the same axes.
    """
    result = run.result if isinstance(run, Simulation) else run
    if not hasattr(result, "pareto_fun"):
        raise EssaimError("plot_front takes a run with several objectives; see plot_history")
    if not len(result["pareto_fun"]):
        raise EssaimError("the run has found no feasible point yet, so there is no front to draw")
    known = result["objectives"]
    wanted = known if objectives is None else objectives
    columns = [index_of("objective", each, known) for each in wanted]
    parallel = len(columns) > 3 if parallel is None else parallel
    if len(columns) < 2 or (len(columns) > 3 and not parallel):
        raise EssaimError("a front is drawn in two or three objectives, or in more with parallel")
    names, front = [short(known[k]) for k in columns], result["pareto_fun"][:, columns]
    ax = _axes_for(ax, spatial=len(columns) == 3 and not parallel)
    earlier = [line for line in ax.lines if line.get_gid() == "front"]
    style: dict[str, Any] = {"color": COLOURS[len(earlier) % len(COLOURS)], "gid": "front"}
    draw = _draw_in_parallel if parallel else _draw_points
    line, chosen = draw(ax, names, front, result["fun"][columns], style)
    line.set_label(label or "")
    chosen.set(label="compromise", gid="compromise")
    placing = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if parallel else {}
    legend(ax, [*(each for each in [*earlier, line] if each.get_label()), chosen], **placing)
    return ax


def _axes_for(ax: Axes | None, spatial: bool) -> Axes:
    if ax is not None and spatial != (ax.name == "3d"):
        raise EssaimError('three objectives, and only three, need axes with projection="3d"')
    return prepare(ax, "Pareto front", size=(6.2, 4.8), projection="3d" if spatial else None)


def _draw_points(ax: Any, names: list[str], front: Array, chosen: Array, style: Any) -> Any:
    if len(names) == 3:
        ax.view_init(25, 45)
        ax.set_box_aspect(None, zoom=0.9)
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(name, **AS_TEXT)
    return *ax.plot(*front.T, "o", ms=4, **style), *ax.plot(*chosen[:, None], "*", **STAR)


def _draw_in_parallel(ax: Axes, names: list[str], front: Array, chosen: Array, style: Any) -> Any:
    """Each objective spans the range of the first front that was drawn on these axes."""
    places = np.arange(len(names))
    if "front_ranges" not in vars(ax):
        vars(ax)["front_ranges"] = front.min(axis=0), front.max(axis=0)
        for place, low, high in zip(places, *vars(ax)["front_ranges"], strict=True):
            ax.text(place, -0.02, f"{low:.4g}", ha="center", va="top", fontsize=8)
            ax.text(place, 1.02, f"{high:.4g}", ha="center", va="bottom", fontsize=8)
        ax.set_xticks(places, names, **AS_TEXT)
        ax.set(yticks=[], ymargin=0.08)
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.grid(axis="x", color="#566270")
    low, high = vars(ax)["front_ranges"]
    heights = (np.vstack([front, chosen]) - low) / np.where(high > low, high - low, 1)
    broken = np.column_stack([heights[:-1], np.full(len(front), np.nan)]).ravel()
    lines = ax.plot(np.resize([*places, np.nan], len(broken)), broken, lw=0.7, alpha=0.6, **style)
    return *lines, *ax.plot(places, heights[-1], "*-", color=DARK, **STAR)
