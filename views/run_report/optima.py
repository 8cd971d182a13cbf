"""Where a run's optima lie: on a map of two variables, or across the ranges of more."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..axes import COLOURS, prepare
from ..scene import GREY
from .sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_EVALUATIONS, _MOST_VARIABLES = 5_000, 12


def plot_optima(sample: Sample, result: Mapping[str, Any]) -> Axes:
    """For real variables. In one or two dimensions, the evaluations are drawn behind."""
    ax, titles = prepare(None, "Optima"), list(sample.free)
    points = np.vstack([sample.space.parse(each.x) for each in result["optima"]])
    if len(titles) > 2:
        shares = sample.scaled(points)[:, :_MOST_VARIABLES]
        ax.plot(shares.T, "o-", color=COLOURS[0], ms=3, linewidth=0.8, alpha=0.7)
        ax.set_xticks(range(shares.shape[1]), titles[:_MOST_VARIABLES], parse_math=False)
        ax.set(ylabel="share of the variable's range", ylim=(-0.05, 1.05))
        return ax
    columns = [list(sample.space.titles).index(title) for title in titles]
    rows = np.flatnonzero(sample.valued)[:: len(sample.values) // _MOST_EVALUATIONS + 1]
    tried = np.column_stack([sample.points[rows][:, columns], sample.values[rows]])
    found = np.column_stack([points[:, columns], [each.fun for each in result["optima"]]])
    ax.plot(*tried.T[:2], ".", color=GREY, ms=1.5, alpha=0.5, rasterized=True)
    ax.plot(*found.T[:2], "*", color=COLOURS[0], ms=9)
    ax.set_xlabel(titles[0], parse_math=False)
    ax.set_ylabel([*titles, "value"][1], parse_math=False)
    scales = ax.set_xscale, ax.set_yscale
    for set_scale, variable in zip(scales, sample.free.values(), strict=False):
        set_scale("log" if variable.log else "linear")
    return ax
