"""The page's look, and the one way in which text gets onto it."""

import html
from collections.abc import Callable
from typing import Any

from bokeh.models import ColumnDataSource, Div
from bokeh.plotting import figure

INK, MUTED, RULE, ACCENT = "#1c2530", "#566270", "#e3e8ed", "#0072b2"
FONT = "system-ui, sans-serif"
CARD = {
    "background": "#fff",
    "border": f"1px solid {RULE}",
    "border-radius": "10px",
    "padding": "8px",
}
#: The parts of a column that scrolls keep their heights.
UNSQUEEZED = ":host > * { flex-shrink: 0 !important; }"
_SHEET = f"""
.bk-clearfix {{ display: block !important; width: 100%; overflow-wrap: anywhere; }}
h1 {{ font-size: 19px; margin: 0; }}
h2 {{ font-size: 13px; margin: 4px 0 0; }}
p {{ margin: 2px 0; }}
.note {{ color: {MUTED}; font-size: 11.5px; line-height: 1.35; }}
.probes {{ color: {ACCENT}; font-size: 12px; }}
.error, .news {{ padding: 5px 9px; border-radius: 5px; white-space: pre-wrap; }}
.error {{ color: #8d1222; background: #fdecee; }}
:host(.rules-message) .error {{ font: 11px/1.4 ui-monospace, monospace; }}
:host(.rules-message) .error {{ white-space: pre; overflow-x: auto; }}
.news {{ color: #14532d; background: #e9f6ee; }}
.key {{ display: inline-block; margin-right: 10px; font-size: 12px; }}
.key i {{ display: inline-block; width: 10px; height: 10px; border-radius: 5px; margin: 0 4px; }}
table {{ width: 100%; margin-top: 3px; border-collapse: collapse; font-size: 12px; }}
th, td {{ padding: 2px 9px 2px 0; border-bottom: 1px solid {RULE}; vertical-align: top; }}
th, td:first-child {{ white-space: nowrap; }}
th {{ color: {MUTED}; font-weight: 500; }}
"""


def tagged(tag: str, text: object, style: str = "") -> str:
    """Markup that shows `text` as it is. Messages quote what the browser sent."""
    return f'<{tag} class="{style}">{html.escape(str(text))}</{tag}>' if text else ""


def swatch(name: str, ink: str) -> str:
    """An entry of a key."""
    return f'<span class="key"><i style="background:{ink}"></i>{tagged("span", name)}</span>'


def scrolls(height: str) -> dict[str, str]:
    return {"max-height": height, "overflow-y": "auto", "overflow-x": "hidden"}


def panel(markup: str = "", name: str | None = None, **layout: Any) -> Any:
    layout.setdefault("sizing_mode", "stretch_width")
    classes = [name] if name else []
    return Div(text=markup, disable_math=True, stylesheets=[_SHEET], css_classes=classes, **layout)


def widget(kind: Any, name: str, changed: Callable[[Any], None] | None = None, **look: Any) -> Any:
    """`changed` is called with each new value, or for a button with the click."""
    look.setdefault("sizing_mode", "fixed" if "width" in look else "stretch_width")
    if look["sizing_mode"] == "fixed":
        del look["sizing_mode"]
    made = kind(css_classes=[name], name=name, **look)
    made.stylesheets = [
        ".bk-input { text-overflow: ellipsis; font-size: 12px; padding-left: 7px; }"
    ]
    if changed is not None and hasattr(made, "on_click"):
        made.on_click(changed)
    elif changed is not None:
        watched = "active" if hasattr(made, "active") else "value"
        made.on_change(watched, lambda attr, old, new: changed(new))
    return made


def chart(title: str = "", **settings: Any) -> Any:
    settings = {"sizing_mode": "stretch_width", "tools": "", "toolbar_location": None} | settings
    plot: Any = figure(title=title or None, outline_line_color=None, **settings)
    plot.toolbar.logo = None
    if title:
        plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK)
    plot.grid.grid_line_color = "#eef1f4"
    for axis in plot.axis:
        axis.update(axis_line_color=RULE, major_tick_line_color=RULE, minor_tick_line_color=None)
        axis.update(major_label_text_color=MUTED, major_label_text_font=FONT)
        axis.update(axis_label_text_color=MUTED, axis_label_text_font=FONT, axis_label_standoff=2)
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="11px")
    return plot


def empty(glyph: Callable[..., Any], *fields: str, **look: Any) -> Any:
    """Draw a glyph whose columns exist, with no rows yet: a missing one breaks the page."""
    columns = [*fields, *(["ink"] if "ink" in look.values() else [])]
    return glyph(*fields, source=ColumnDataSource({name: [] for name in columns}), **look)


def palette(colours: tuple[str, ...]) -> list[str]:
    from matplotlib.colors import to_hex

    from ..axes import ramp

    return [to_hex(colour) for colour in ramp(colours)(range(256))]
