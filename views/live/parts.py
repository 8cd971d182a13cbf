"""The page's look, and the one way in which text gets onto it."""

import html
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from bokeh.models import Column, ColumnDataSource, Div, PlainText, Row
from bokeh.plotting import figure

from ...ecs import Array

INK, MUTED, RULE, ACCENT = "#1c2530", "#566270", "#e3e8ed", "#0072b2"
FONT = "system-ui, sans-serif"
CARD = {
    "background": "#fff",
    "border": f"1px solid {RULE}",
    "border-radius": "10px",
    "padding": "6px",
    "min-height": "0",
}
SCROLLS = {"overflow-y": "auto", "overflow-x": "hidden", "min-height": "0"}
#: The parts of a column that scrolls keep their heights.
UNSQUEEZED = ":host > * { flex-shrink: 0 !important; }"
_TEXT = f"""
.bk-clearfix {{ display: block !important; width: 100%; overflow-wrap: anywhere; }}
h1 {{ font-size: 19px; margin: 0; }}
h2 {{ font-size: 13px; margin: 0; }}
p {{ margin: 2px 0; }}
.line {{ white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }}
.note {{ color: {MUTED}; font-size: 11.5px; line-height: 1.35; }}
.error, .news {{ padding: 5px 9px; border-radius: 5px; white-space: pre-wrap; }}
.error {{ color: #8d1222; background: #fdecee; }}
.news {{ color: #14532d; background: #e9f6ee; }}
.key {{ display: inline-block; margin-right: 10px; font-size: 12px; white-space: nowrap; }}
.key i {{ display: inline-block; width: 9px; height: 9px; border-radius: 5px; margin-right: 4px; }}
.key .bar {{ width: 70px; margin: 0 4px; border-radius: 2px; outline: 1px solid {RULE}; }}
table {{ width: 100%; margin-bottom: 8px; border-collapse: collapse; font-size: 12px; }}
th, td {{ padding: 2px 9px 2px 0; border-bottom: 1px solid {RULE}; vertical-align: top; }}
th, td:first-child {{ white-space: nowrap; }}
th {{ color: {MUTED}; font-weight: 500; }}
"""
#: A field's name stands to its left.
_FIELD = """
.bk-input-group { flex-direction: row; align-items: center; gap: 6px; }
.bk-input-group > label { font-size: 12px; }
.bk-input-group > label:empty { display: none; }
.bk-input { text-overflow: ellipsis; font-size: 12px; padding-left: 6px; min-height: 26px; }
select.bk-input { padding-right: 18px; background-position: right 5px center; min-width: 0; }
.bk-input-container { min-width: 0; flex: 1; }
.bk-btn { padding: 4px 9px; }
"""
_IN_A_FORM = ".bk-input-group > label { flex: 0 0 42%; overflow-wrap: anywhere; }"


def tagged(tag: str, text: object, style: str = "") -> str:
    """Markup that shows `text` as it is. Messages quote what the browser sent."""
    return f'<{tag} class="{style}">{html.escape(str(text))}</{tag}>' if text else ""


def with_tooltip(text: str, style: str = "note") -> str:
    """For a text that a narrow window may cut short."""
    return f'<div title="{html.escape(text)}">{tagged("div", text, style)}</div>'


def swatch(name: str, ink: str) -> str:
    """An entry of a key."""
    return f'<span class="key"><i style="background:{ink}"></i>{tagged("span", name)}</span>'


def colour_bar(name: str, low: float, high: float, inks: Sequence[str]) -> str:
    """The key to a scale whose `inks` are evenly spaced from `low` to `high`."""
    bar = f'<i class="bar" style="background:linear-gradient(to right,{",".join(inks)})"></i>'
    return f'<span class="key">{tagged("span", name)} {low:.3g}{bar}{high:.3g}</span>'


def panel(markup: str = "", name: str | None = None, **layout: Any) -> Any:
    layout = {"sizing_mode": "stretch_width", "margin": (0, 5)} | layout
    named = {"name": name, "css_classes": [name]} if name else {}
    return Div(text=markup, disable_math=True, stylesheets=[_TEXT], **named, **layout)


def widget(kind: Any, name: str, changed: Callable[[Any], None] | None = None, **look: Any) -> Any:
    """`changed` is called with each new value, or for a button with the click."""
    look = {"margin": (3, 5), "stylesheets": [_FIELD]} | look
    made = kind(css_classes=[name], name=name, **look)
    if changed is not None and hasattr(made, "active"):
        made.on_change("active", lambda attr, old, new: changed(new))
    elif changed is not None and hasattr(made, "on_click"):
        made.on_click(changed)
    elif changed is not None:
        made.on_change("value", lambda attr, old, new: changed(new))
    return made


def form_field(kind: Any, name: str, title: str, changed: Callable[[Any], None]) -> Any:
    sheets = [_FIELD, _IN_A_FORM]
    return widget(kind, name, changed, title=title, sizing_mode="stretch_width", stylesheets=sheets)


def across(*parts: Any, **layout: Any) -> Any:
    return Row(children=list(parts) or [panel()], **{"sizing_mode": "stretch_width"} | layout)


def down(*parts: Any, **layout: Any) -> Any:
    return Column(children=list(parts) or [panel()], **{"sizing_mode": "stretch_width"} | layout)


def scrolling(*parts: Any, name: str) -> Any:
    """A column that takes the room that is left, and scrolls if that is too little."""
    look = {"styles": SCROLLS, "stylesheets": [UNSQUEEZED], "css_classes": [name]}
    return down(*parts, sizing_mode="stretch_both", name=name, **look)


def chart(**settings: Any) -> Any:
    settings = {"sizing_mode": "stretch_width", "tools": "", "toolbar_location": None} | settings
    plot: Any = figure(outline_line_color=None, **settings)
    plot.toolbar.logo = None
    plot.grid.grid_line_color = "#eef1f4"
    for axis in plot.axis:
        axis.update(axis_line_color=RULE, major_tick_line_color=RULE, minor_tick_line_color=None)
        axis.update(major_label_text_color=MUTED, major_label_text_font=FONT)
        axis.update(axis_label_text_color=MUTED, axis_label_text_font=FONT, axis_label_standoff=2)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="11px")
    return plot


def label_axes(plot: Any, across: str, up: str) -> None:
    """As plain text, since Bokeh reads a label between dollar signs as TeX."""
    for axis, label in zip(plot.axis, (across, up), strict=True):
        if axis.axis_label is None or axis.axis_label.text != label:  # A new model is slow to add.
            axis.axis_label = PlainText(label)


def empty(glyph: Callable[..., Any], *fields: str, more: Sequence[str] = (), **look: Any) -> Any:
    """Draw a glyph whose columns exist, with no rows yet: a missing one breaks the page."""
    columns = [*fields, *more, *(["ink"] if "ink" in look.values() else [])]
    return glyph(*fields, source=ColumnDataSource({name: [] for name in columns}), **look)


def fill(layer: Any, *columns: Any) -> None:
    """Give an `empty` glyph these columns, or with none clear it. Only a change is sent."""
    source = layer.data_source
    data = dict(zip(source.data, columns or ([] for _ in source.data), strict=True))
    if not all(_same(data[name], source.data[name]) for name in data):
        source.data = data


def _same(new: Any, old: Any) -> bool:
    if len(new) != len(old) or isinstance(new, np.ndarray):
        return len(new) == len(old) and np.array_equal(new, old, equal_nan=True)
    return all(
        _same(a, b) if isinstance(a, np.ndarray) else a == b for a, b in zip(new, old, strict=True)
    )


def flat(points: Array) -> tuple[Array, Array]:
    """The x and the y of points on a plane, as two columns."""
    return points[..., 0].ravel().copy(), points[..., 1].ravel().copy()


def joined(shapes: Sequence[Array] | Array, dtype: Any = np.float32) -> tuple[Array, Array]:
    """Polygons or lines as one, with NaN between them, which a browser draws many times faster."""
    if isinstance(shapes, np.ndarray):
        points = np.concatenate([shapes, np.full((len(shapes), 1, 2), np.nan)], axis=1)
    else:
        gap = np.full((1, 2), np.nan)
        points = np.concatenate([gap[:0], *(part for shape in shapes for part in (shape, gap))])
    return flat(points.reshape(-1, 2)[:-1].astype(dtype))


@cache
def palette(colours: tuple[str, ...], count: int = 256) -> list[str]:
    from matplotlib.colors import to_hex

    from ..axes import ramp

    return [to_hex(colour) for colour in ramp(colours)(np.linspace(0, 1, count))]
