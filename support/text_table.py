"""A table of text, and its forms in Markdown, LaTeX, HTML and the terminal.

Every cell is escaped on the way out, so a label is never taken for markup.
"""

import html
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .display import brief

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # At the start of a row, these two would be read as options of the line break before it.
    "[": "{[}",
    "*": "{*}",
    # pdfLaTeX knows Greek only as mathematics.
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
}
_MOST_ROOMY_COLUMNS = 10
_SHRINK_TO_FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def one_line(text: str) -> str:
    """Line breaks and control characters, which would act on a terminal or a file, as spaces."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$~&]", r"\\\g<0>", one_line(text))


def escape_latex(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", one_line(text).translate(str.maketrans(_LATEX)))


def escape_html(text: str) -> str:
    return html.escape(one_line(text))


@dataclass(frozen=True)
class Cell:
    text: str
    strong: bool = False
    detail: str = ""
    shade: float = 0  # From 0 to 1; only HTML shows it.

    def written(self, escape: Callable[[str], str], bold: str, aside: str = " ({})") -> str:
        text = bold.format(escape(self.text)) if self.strong else escape(self.text)
        return text + aside.format(escape(self.detail)) if self.detail else text


@dataclass(frozen=True)
class TextTable:
    """Each cell is a `Cell`, or any value, which is shown in brief."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""
    note: str = ""
    #: Whether the cells after the first of a row are figures, which are aligned to the right.
    has_figures: bool = False

    @classmethod
    def of_figures(
        cls, title: str, note: str, header: Sequence[str], rows: Sequence[Sequence[object]]
    ) -> "TextTable":
        return cls(header, rows, title, note, has_figures=True)

    def _cells(self) -> list[list[Cell]]:
        return [[c if isinstance(c, Cell) else Cell(brief(c)) for c in row] for row in self.rows]

    def _aligned(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        lines = [list(map(escape, self.header))]
        lines += [[cell.written(escape, bold) for cell in row] for row in self._cells()]
        first, *others = (max(3, *map(len, column)) for column in zip(*lines, strict=True))
        align = str.rjust if self.has_figures else str.ljust
        return [[row[0].ljust(first), *map(align, row[1:], others)] for row in lines]

    def to_text(self) -> str:
        header, *body = self._aligned(one_line, "{}")
        rule = ["-" * len(cell) for cell in header]
        lines = ("  ".join(row).rstrip() for row in [header, rule, *body])
        return "\n".join([one_line(self.title), *lines]).lstrip("\n")

    def to_markdown(self) -> str:
        header, *body = self._aligned(escape_markdown, "**{}**")
        rule = ["-" * len(header[0]), *("-" * (len(cell) - 1) + ":" for cell in header[1:])]
        lines = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])
        return f"### {escape_markdown(self.title)}\n\n{lines}\n\n{escape_markdown(self.note)}\n"

    def to_latex(self) -> str:
        """A floating table, which needs the packages booktabs and graphicx."""
        header, *body = (
            " & ".join(row) + r" \\" for row in self._aligned(escape_latex, r"\textbf{{{}}}")
        )
        lines = [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escape_latex(self.title)}. {escape_latex(self.note)}}}",
            r"\smallskip",
            _SHRINK_TO_FIT,
            rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
            r"\toprule",
            header,
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def to_html(self) -> str:
        left = "" if self.has_figures else ' style="text-align:left"'
        header = "".join(f'<th scope="col"{left}>{escape_html(name)}</th>' for name in self.header)
        body = "\n".join(
            f'<tr><th scope="row"{left}><span>{escape_html(name.text)}</span></th>'
            f"{''.join(_html(cell, left) for cell in cells)}</tr>"
            for name, *cells in self._cells()
        )
        wide = ' class="wide"' if len(self.header) > _MOST_ROOMY_COLUMNS else ""
        title = self.title and f"<h3>{escape_html(self.title)}</h3>\n"
        note = self.note and f'\n<p class="note">{escape_html(self.note)}</p>'
        return (
            f'{title}<div class="scroll"><table{wide}>\n'
            f"<thead><tr>{header}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>{note}"
        )


def _html(cell: Cell, style: str) -> str:
    style = f' style="--shade:{cell.shade:.2f}"' if cell.shade else style
    text = cell.written(escape_html, "<strong>{}</strong>", "<small>{}</small>")
    return f"<td{style}>{text}</td>"


class Printable:
    """Shows its `_parts` as aligned text in a terminal, and as HTML in a notebook."""

    def _parts(self) -> Sequence[str | TextTable]:
        """Lines of plain text, and tables."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(p if isinstance(p, str) else p.to_text() for p in self._parts())

    def _repr_html_(self) -> str:
        body = "".join(
            f"<p>{html.escape(part)}</p>" if isinstance(part, str) else part.to_html()
            for part in self._parts()
            if part
        )
        # The classes keep Jupyter from reading a label's $ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
