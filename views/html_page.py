"""What the reports share: a page with its style in it, its figures and its verdict."""

from __future__ import annotations

import re
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from ..runtime.settings import writable
from ..support.errors import EssaimError
from ..support.outputs import SIGNATURE, PathLike
from ..support.text_table import escape_html
from .axes import rendered

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def html_file(what: str, path: PathLike) -> Path:
    if (target := writable(what, path)).suffix.lower() not in (".html", ".htm"):
        raise EssaimError(f"{what}: the report is HTML, so end its name in .html: {target.name}")
    return target


def figure_html(ax: Axes, salt: str, caption: str) -> str:
    svg = rendered(ax, "svg", salt).decode()
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg[svg.index("<svg") :], flags=re.S)
    # Ids would repeat from figure to figure; as classes, they let the picker find each algorithm.
    svg = re.sub(r'<g id="algorithm-(\d+)-(\w+)"', r'<g class="series a\1 \2"', svg)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return f"<figure>{svg}<figcaption>{escape_html(caption)}</figcaption></figure>"


def verdict_html(headline: str, others: Iterable[str], cautions: Iterable[str] = ()) -> str:
    details = "".join(f"<li>{escape_html(each)}</li>" for each in others)
    warnings = "".join(f'<p class="caution">{escape_html(each)}</p>' for each in cautions)
    return f'<div class="verdict"><p>{escape_html(headline)}</p><ul>{details}</ul></div>{warnings}'


def page_html(title: str, body: str) -> str:
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="{SIGNATURE}">
<link rel="icon" href="data:,">
<title>{escape_html(title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escape_html(title)}</h1>
{body}
</body>
</html>
"""
