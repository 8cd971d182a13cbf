"""What all figures share. Nothing goes through pyplot, so no window opens and no figure lingers."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ..support.errors import EssaimError, known_name
from ..support.outputs import SIGNATURE, write_report
from ..support.text_table import one_line

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

FORMATS = ("svg", "pdf", "png")

COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#b8509a", "#c58a00", "#3fa2db"),
    *("#222222", "#7b4fc9", "#8c5a3c", "#6f8f00", "#c8133b", "#777777"),
)
DARK, GOLD = "#22303f", "#ffd23f"
#: How matplotlib marks the best point.
STAR: dict[str, Any] = {"mfc": GOLD, "mec": DARK, "ms": 14, "mew": 0.8, "zorder": 4}
_LONGEST_LABEL = 36
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
SQUARE = (6.2, 5.2)
BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
    "handletextpad": 0.4,
    "handlelength": 1.3,
}


def short(label: str) -> str:
    """A label cut in the middle if it is long, since a grid's labels differ at their ends."""
    text, half = one_line(label), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def index_of(what: str, choice: int | str, names: Sequence[str]) -> int:
    """The index of an axis or an objective that the user chose by its name or by its number."""
    if isinstance(choice, str):
        return names.index(known_name(what, choice, names))
    if not isinstance(choice, int | np.integer) or not 0 <= choice < len(names):
        raise EssaimError(f"no {what} {choice!r}; they are numbered 0 to {len(names) - 1}")
    return int(choice)


def prepare(
    ax: Axes | None,
    title: str,
    lines: int = 0,
    size: tuple[float, float] = (6.2, 3.7),
    projection: str | None = None,
) -> Axes:
    """Style `ax`, or make new axes that are tall enough to label `lines` curves."""
    if ax is None:
        from matplotlib.figure import Figure

        height = max(size[1], 1 + 0.19 * lines)
        ax = Figure(figsize=(size[0], height), layout="constrained").add_subplot(
            projection=projection
        )
        # A notebook shows only pyplot's figures, unless it is told how.
        vars(ax)["_repr_png_"] = partial(_as_png, ax)
    elif ax.name == "3d" and projection != "3d":
        raise EssaimError('this plot is flat; give it axes without projection="3d"')
    ax.set_title(title, loc="left", fontsize=11, **AS_TEXT)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.tick_params(which="both", labelsize=9)
    return ax


def new_panels(rows: int, columns: int, size: tuple[float, float]) -> list[list[Axes]]:
    """A new figure's grid of axes, by row and column."""
    first = prepare(None, "", size=size)
    cells = first.figure.add_gridspec(rows, columns)
    first.set_subplotspec(cells[0, 0])
    return [
        [first.figure.add_subplot(cells[r, c]) if r or c else first for c in range(columns)]
        for r in range(rows)
    ]


def save(ax: Axes, path: Path, form: str) -> None:
    write_report(path, rendered(ax, form))


def rendered(ax: Axes, form: str, salt: str = "essaim") -> bytes:
    """A figure's file, with text kept as text, and the same bytes each time."""
    import matplotlib

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form, {})
    file, metadata = io.BytesIO(), {"Creator": SIGNATURE, **undated}
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": salt, "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if form == "svg":
            # The viewer's fonts will draw what matplotlib's lack.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        cast("Figure", ax.figure).savefig(file, format=form, dpi=200, metadata=metadata)
    return file.getvalue()


def legend(ax: Axes, handles: list[Any], **placing: Any) -> None:
    """A legend of labels as they are written, even those with a $ or a leading underscore."""
    key = ax.legend(handles, ["?"] * len(handles), fontsize=9, frameon=False, **placing)
    for text, handle in zip(key.get_texts(), handles, strict=True):
        text.set(text=short(handle.get_label()), **AS_TEXT)


def dot(label: str, ink: str) -> Artist:
    """An entry for a legend."""
    from matplotlib.lines import Line2D

    return Line2D([], [], marker="o", linestyle="", color=ink, label=label)


def ramp(colours: Sequence[str], missing: str = "none") -> Colormap:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("essaim", colours).with_extremes(bad=missing)


def pixels(ax: Axes) -> NDArray[np.uint8]:
    """The whole figure, as rows of red, green and blue."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas: Any = FigureCanvasAgg(cast("Figure", ax.figure))
    canvas.draw()
    return np.array(np.asarray(canvas.buffer_rgba())[..., :3])


def _as_png(ax: Axes) -> bytes:
    file = io.BytesIO()
    cast("Figure", ax.figure).savefig(file, format="png")
    return file.getvalue()
