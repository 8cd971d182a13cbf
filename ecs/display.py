"""Plain-text tables, for objects that print well in a REPL."""

import html
from collections.abc import Iterable, Sequence

import numpy as np

_SHOWN_VALUES = 4


def brief(value: object) -> str:
    """A number, or the start of an array, in a few characters."""
    if isinstance(value, np.ndarray):
        if value.size == 1:
            return brief(value.flat[0])
        shown = [brief(each) for each in value.flat[:_SHOWN_VALUES]]
        return f"[{' '.join(shown)}{' ...' if value.size > _SHOWN_VALUES else ''}]"
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([brief(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


class Printable:
    """Shows the same aligned text in a notebook as in a terminal."""

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
