"""The residuals of a fit: a pattern in them shows a wrong model, and a lone one a bad datum."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...ecs import Array
from ..axes import COLOURS, prepare
from ..scene import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More markers than this are drawn as one image, which keeps the page small.
_MOST_MARKERS = 2_000


def plot_residuals(residuals: Array, reduced_chi_square: float) -> Axes:
    ax = prepare(None, "Residuals")
    if np.isfinite(reach := 2 * np.sqrt(reduced_chi_square)):
        ax.axhspan(-reach, reach, color=GREY, alpha=0.2, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(residuals, "o", color=COLOURS[0], ms=3, rasterized=len(residuals) > _MOST_MARKERS)
    ax.set(xlabel="number", ylabel="residual")
    return ax
