"""The figures of a mind: its distributions, its response to a neighbour, and its terms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...controllers.assembler import degrees
from ...controllers.terms import Term, extent, shapes_of
from ...studies.imitation.evidence import Distribution, Response
from ..axes import COLOURS, DARK, legend, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = (4.3, 2.9)
#: For each output, the title of its map and the meaning of its colours.
_MAPS = {
    "steering": ("Turn", "right ← radians → left"),
    "acceleration": ("Change of speed", "slower ← units/frame² → faster"),
    "wander": ("Wander", "less ← log odds → more"),
}


def plot_distribution(title: str, each: Distribution, ax: Axes | None = None) -> Axes:
    ax = prepare(ax, title.capitalize(), size=_SIZE)
    handles = [
        ax.stairs(each.held_out, each.edges, fill=True, color="#cdd5dd", label="real, held out"),
        ax.stairs(each.fitted, each.edges, color=DARK, lw=0.8, label="real, fitted"),
        ax.stairs(each.without_rules, each.edges, color=COLOURS[1], ls=":", label="no rules"),
        ax.stairs(each.simulated, each.edges, color=COLOURS[0], lw=2, label="the rules"),
    ]
    ax.set_ylim(top=1.3 * ax.get_ylim()[1])
    ax.set_ylabel("share", fontsize=9)
    legend(ax, handles, loc="upper center", ncols=2, borderaxespad=0)
    return ax


def plot_response(output: str, response: Response, ax: Axes | None = None) -> Axes:
    (title, meaning), values = _MAPS[output], np.array(response.maps[output])
    ax, reach, most = prepare(ax, title, size=(4.3, 3.6)), response.reach, np.abs(values).max()
    square = (-reach, reach, -reach, reach)
    image = ax.imshow(values, "RdBu", vmin=-most, vmax=most, origin="lower", extent=square)
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.85)
    bar.set_label(meaning, fontsize=9)
    bar.ax.tick_params(labelsize=9)
    ax.fill(*(0.05 * reach * np.array([(-1, 0, 1, 0), (-1.5, 2, -1.5, -0.7)])), color=DARK)
    ax.grid(False)
    ax.set_xlabel("left ← the neighbour → right", fontsize=9)
    ax.set_ylabel("behind ← → ahead", fontsize=9)
    return ax


def plot_terms(sense: str, terms: Mapping[str, Term]) -> Axes:
    ax, (low, high) = prepare(None, sense, size=(4.3, 2.2)), extent(dict(terms))
    values = np.linspace(low, high, 200)
    handles = [
        ax.plot(values, degrees(shape, values), color=COLOURS[k % len(COLOURS)], label=name)[0]
        for k, (name, shape) in enumerate(shapes_of(dict(terms)).items())
    ]
    legend(ax, handles, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
