"""The figures of a comparison. Each draws on the axes given, or on new ones, and returns them.

Of more than six algorithms only the first three have bands; `algorithms` picks the ones to draw.
Nothing here goes through pyplot, so no window opens and no figure lingers.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..studies import Comparison
from ..studies.comparison import check_is_comparison
from ..studies.problem_comparison import ProblemComparison
from ..studies.results import Counts, Floats
from ..support.display import counted
from ..support.errors import EssaimError, known_name, look_up
from ..support.outputs import make_folder
from .axes import AS_TEXT, COLOURS, FORMATS, prepare, save, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
# Beyond this many, overlapping bands hide one another.
MOST_BANDS = 6
LEADING_BANDS = 3


def colour(comparison: Comparison, algorithm: str) -> str:
    return COLOURS[comparison.algorithms.index(algorithm) % len(COLOURS)]


def _problem_to_draw(comparison: Comparison, problem: str | None) -> ProblemComparison:
    check_is_comparison(comparison)
    if problem is not None:
        return look_up("problem", problem, comparison.problems)
    if len(comparison.problems) > 1:
        raise EssaimError(f"name the problem to draw: one of {', '.join(comparison.problems)}")
    return next(iter(comparison.problems.values()))


def _chosen(ranking: list[str], algorithms: Sequence[str] | None) -> list[str]:
    wanted = {known_name("algorithm", name, ranking) for name in algorithms or ranking}
    return [name for name in ranking if name in wanted]


def _spread(heights: Floats, gap: float) -> Floats:
    """Rising heights within [0, 1], moved as little as keeps them `gap` apart."""
    from scipy.optimize import isotonic_regression

    steps = gap * np.arange(len(heights))
    return np.asarray(isotonic_regression(heights - steps).x.clip(0, 1 - steps[-1]) + steps)


def _label_ends(ax: Axes, comparison: Comparison, ends: Mapping[str, float]) -> None:
    """Name each line at its right end: a dozen colours are too many to match with a legend."""
    ax.autoscale_view()
    to_axes = ax.transScale + ax.transLimits
    heights = {
        name: float(to_axes.transform((1, end))[1]) if np.isfinite(end) else 1.0
        for name, end in ends.items()
    }
    names = sorted(heights, key=heights.__getitem__)
    line_height = 16 / 72 * ax.figure.dpi / ax.bbox.height
    places = _spread(np.array([heights[name] for name in names]), min(line_height, 1 / len(names)))
    for name, place in zip(names, places, strict=True):
        ink, index = colour(comparison, name), comparison.algorithms.index(name)
        label = ax.text(1.05, place, short(name), transform=ax.transAxes, **AS_TEXT)
        label.set(color=ink, fontsize=9, va="center", gid=f"algorithm-{index}-label")
        if np.isfinite(ends[name]):
            (tie,) = ax.plot([1, 1.04], [heights[name], place], transform=ax.transAxes)
            tie.set(color=ink, linewidth=0.6, clip_on=False, gid=f"algorithm-{index}-tie")


def _draw_curves(
    ax: Axes, comparison: Comparison, budgets: Counts, curves: Mapping[str, Sequence[Floats]]
) -> None:
    """Draw each algorithm's (line,) or (line, low, high) over the budgets, the best first."""
    if budgets[-1] >= 10 * budgets[0]:
        ax.set_xscale("log")
    ax.set(xlim=(budgets[0], budgets[-1]), xlabel=f"{comparison.results.unit}s")
    for place, (name, (line, *edges)) in enumerate(curves.items()):
        index, ink = comparison.algorithms.index(name), colour(comparison, name)
        dashes = _DASHES[index // len(COLOURS) % len(_DASHES)]
        ax.plot(budgets, line, dashes, color=ink, linewidth=1.5, gid=f"algorithm-{index}-line")
        if edges:
            band = ax.fill_between(budgets, edges[0], edges[1], color=ink, linewidth=0)
            shown = len(curves) <= MOST_BANDS or place < LEADING_BANDS
            band.set(alpha=0.2 * shown, gid=f"algorithm-{index}-band")
    ends = {name: float(curve[0][-1]) for name, curve in reversed(list(curves.items()))}
    _label_ends(ax, comparison, ends)


def _draw_intervals(
    ax: Axes, comparison: Comparison, curves: Mapping[str, Sequence[Floats]]
) -> None:
    """Draw each algorithm as a point and its interval, for results that have only one budget."""
    for row, (name, (point, *edges)) in enumerate(curves.items()):
        index, ink = comparison.algorithms.index(name), colour(comparison, name)
        ax.plot(point, [row], "o", color=ink, gid=f"algorithm-{index}-line")
        ax.plot(np.ravel(edges), [row] * len(edges), color=ink, gid=f"algorithm-{index}-tie")
    ax.set_yticks(range(len(curves)), list(map(short, curves)), **AS_TEXT)
    ax.set_ylim(len(curves) - 0.5, -0.5)


def _draw(
    ax: Axes,
    comparison: Comparison,
    budgets: Counts,
    curves: Mapping[str, Sequence[Floats]],
    quantity: str,
) -> Axes:
    if len(budgets) > 1:
        ax.set_ylabel(quantity)
        _draw_curves(ax, comparison, budgets, curves)
    else:
        ax.set_xlabel(f"{quantity} after {counted(int(budgets[0]), comparison.results.unit)}")
        _draw_intervals(ax, comparison, curves)
    return ax


def plot_convergence(
    comparison: Comparison,
    problem: str | None = None,
    ax: Axes | None = None,
    *,
    algorithms: Sequence[str] | None = None,
) -> Axes:
    """The median best value over the budget, with its confidence band."""
    one_problem = _problem_to_draw(comparison, problem)
    goal, names = one_problem.goal, _chosen(one_problem.ranking, algorithms)
    values = np.array([one_problem.convergence[name] for name in names])[:, [1, 0, 2]]
    # A penalty such as the largest float would overflow the axis.
    values[np.abs(values) > 1e200] = np.nan
    if goal.best_value is None or one_problem.beats_best_value:
        values, quantity = goal.sign * values, "best value"
    else:
        values, quantity = values - goal.sign * goal.best_value, "error"
    subject = "Convergence" if len(one_problem.budgets) > 1 else "Final values"
    ax = prepare(ax, f"{subject} on {short(one_problem.problem)}", len(names))
    positive = values[values > 0]
    spans_decades = positive.size > 0 and positive.max() > 50 * positive.min()
    if spans_decades and (quantity == "error" or not np.any(values < 0)):
        (ax.set_yscale if len(one_problem.budgets) > 1 else ax.set_xscale)("log")
        # A logarithmic axis has no 0: draw it just under everything else.
        values = np.maximum(values, positive.min() / 10)
    curves = {name: list(curve) for name, curve in zip(names, values, strict=True)}
    return _draw(ax, comparison, one_problem.budgets, curves, f"median {quantity}")


def plot_rank_bands(
    comparison: Comparison,
    problem: str | None = None,
    ax: Axes | None = None,
    *,
    algorithms: Sequence[str] | None = None,
) -> Axes:
    """Mean ranks over the budget, in Barrette's bands. Bands that do not overlap differ.

    The lower band is the better algorithm.
    """
    one_problem = _problem_to_draw(comparison, problem)
    bands, curves = one_problem.bands, {}
    for name in _chosen(one_problem.ranking, algorithms):
        index = one_problem.algorithms.index(name)
        mean, half = bands.mean_ranks[index], bands.half_widths[index]
        curves[name] = [mean, mean - half, mean + half]
    ax = prepare(ax, f"Rank bands on {short(one_problem.problem)}", len(curves))
    return _draw(ax, comparison, one_problem.budgets, curves, "mean rank (lower is better)")


def _percent(share: float, _position: object) -> str:
    return f"{round(100 * share, 6):g}%"


def plot_targets(
    comparison: Comparison, ax: Axes | None = None, *, algorithms: Sequence[str] | None = None
) -> Axes:
    """The share of targets reached over the budget, on the problems that every algorithm ran."""
    check_is_comparison(comparison)
    budgets, shares = comparison.targets_reached
    if not shares:
        raise EssaimError("no problem was run by every algorithm, so targets cannot be pooled")
    curves = {name: [shares[name]] for name in _chosen(comparison.ranking, algorithms)}
    ax = prepare(ax, "Targets reached", len(curves))
    (ax.yaxis if len(budgets) > 1 else ax.xaxis).set_major_formatter(_percent)
    return _draw(ax, comparison, budgets, curves, "share of targets")


def write_figures(
    comparison: Comparison, folder: str | os.PathLike[str], format: str = "svg"
) -> list[Path]:
    """Write every figure of the report into a folder, as "svg", "pdf" or "png"."""
    check_is_comparison(comparison)
    form = known_name("figure format", format, FORMATS)
    make_folder(folder)
    paths = []

    def write(name: str, ax: Axes) -> None:
        paths.append(Path(folder, f"{name}.{form}"))
        save(ax, paths[-1], form)

    if comparison.shared:
        write("targets", plot_targets(comparison))
    for number, problem in enumerate(comparison.problems, start=1):
        # The number keeps apart labels that differ only in what a file name cannot hold.
        name = "-".join([f"{number:02}", *re.findall(r"\w+", problem[:50])])
        write(f"{name}-convergence", plot_convergence(comparison, problem))
        write(f"{name}-ranks", plot_rank_bands(comparison, problem))
    return paths
