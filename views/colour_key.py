"""The colours of agents, and the legend or colour bar that explains them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..ecs import Array
from .axes import AS_TEXT, BESIDE, dot, legend, ramp, short
from .scene import GREY, HEAT, INKS, Scene, is_logarithmic

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


class ColourKey:
    """One scale for all of `scenes`, drawn beside the axes. `others` are further legend entries."""

    def __init__(self, ax: Axes, scenes: Sequence[Scene], others: Sequence[Artist]) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize

        last = scenes[-1]
        shades = np.concatenate([scene.shades for scene in scenes])
        values = np.unique(shades[np.isfinite(shades)])
        #: What sets the colours of a collection: `collection.set(**key.style)`.
        self.style: dict[str, Any]
        self._floor = -np.inf
        if groups := last.groups:
            inks = ListedColormap([ink for _, ink in groups]).with_extremes(bad=GREY)
            self.style = {"cmap": inks, "norm": Normalize(-0.5, len(groups) - 0.5)}
            # Every state is named, so that a figure's key does not depend on its tick.
            shown = sorted({*values.astype(int), *range(len(groups) - 1 if last.has_states else 0)})
            legend(ax, [*(dot(*groups[group]) for group in shown), *others], **BESIDE)
        elif last.whole and 0 < len(values) <= len(INKS):
            edges = BoundaryNorm([*values - 0.5, values[-1] + 0.5], len(values))
            inks = ListedColormap(INKS[: len(values)]).with_extremes(bad=GREY)
            self.style = {"cmap": inks, "norm": edges}
            named = (f"{last.colour} {value:.0f}" for value in values)
            legend(ax, [*map(dot, named, INKS), *others], **BESIDE)
        else:
            low, high = values[[0, -1]] if len(values) else (0, 1)
            if logarithmic := is_logarithmic(last, values):
                self._floor = low = values[values > 0].min()
            scale = (LogNorm if logarithmic else Normalize)(low, high)
            self.style = {"cmap": ramp(HEAT, GREY), "norm": scale}
            if others:
                legend(ax, list(others), loc="lower right", bbox_to_anchor=(1, 0.99), ncols=4)
            gap = 0.12 if ax.name == "3d" else 0.05  # For the labels of the third axis.
            bar = ax.figure.colorbar(ScalarMappable(**self.style), ax=ax, aspect=30, pad=gap)
            bar.set_label(short(last.colour.replace("_", " ")), **AS_TEXT)

    def shades(self, scene: Scene) -> Array:
        return np.asarray(np.maximum(scene.shades, self._floor))

    def inks(self, scene: Scene) -> Array:
        """Each agent's red, green, blue and alpha."""
        shades = np.ma.masked_invalid(self.shades(scene))
        return np.asarray(self.style["cmap"](self.style["norm"](shades))).reshape(-1, 4)
