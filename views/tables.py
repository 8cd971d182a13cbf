"""A table of text, and its forms in Markdown, LaTeX, HTML and the terminal.

Every cell is escaped on the way out, so a label is never taken for markup.
"""

import html
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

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
class Table:
    """The first cell of each row names it; the others are figures, aligned to the right."""

    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def _aligned(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        grid = [list(map(escape, self.header))]
        grid += [[cell.written(escape, bold) for cell in row] for row in self.rows]
        first, *others = (max(3, *map(len, column)) for column in zip(*grid, strict=True))
        return [[row[0].ljust(first), *map(str.rjust, row[1:], others)] for row in grid]

    def to_text(self) -> str:
        lines = ("  ".join(row) for row in self._aligned(one_line, "{}"))
        return "\n".join([one_line(self.title), *lines])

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
        header = "".join(f'<th scope="col">{escape_html(name)}</th>' for name in self.header)
        body = "\n".join(
            f'<tr><th scope="row"><span>{escape_html(name.text)}</span></th>'
            f"{''.join(map(_html, cells))}</tr>"
            for name, *cells in self.rows
        )
        wide = ' class="wide"' if len(self.header) > _MOST_ROOMY_COLUMNS else ""
        return (
            f'<h3>{escape_html(self.title)}</h3>\n<div class="scroll"><table{wide}>\n'
            f"<thead><tr>{header}</tr></thead>\n<tbody>\n{body}\n</tbody></table></div>\n"
            f'<p class="note">{escape_html(self.note)}</p>'
        )


def _html(cell: Cell) -> str:
    shade = f' style="--shade:{cell.shade:.2f}"' if cell.shade else ""
    return (
        f"<td{shade}>{cell.written(escape_html, '<strong>{}</strong>', '<small>{}</small>')}</td>"
    )
