"""TOML as people save and type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...support.errors import DEEPEST_NESTING, EssaimError, check_nesting
from ...support.files import in_file, read_text

MOST_MENDED_LINES = 200

# What word processors, web pages and PDFs put in the place of plain characters.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)
# tomllib's time and memory grow with the square of a key's parts, so it must not meet a long one.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(
    rf"(?:[^#]*?[\[{{,])??(?:{_KEY_PART}\.){{{DEEPEST_NESTING},}}+{_KEY_PART}[=\]]"
)
_HINTS = {
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(None|null|(#.*)?$)": "give a value, or leave the key out",
    r'"[^"]*\\': "write a path with / and a pattern in 'single quotes', since \\ escapes",
    r"=\s*[-+]?\d+[, ']\d": "write numbers like 0.5 or 40_000",
    r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))": "a decimal point needs a digit on each side, as in 0.5",
    r"=\s*\[?\s*\(": "write lists in [square brackets]",
    r"=\s*(?!true|false|inf|nan)[^\W\d]": 'put text in "quotes"',
    r"^\s*[\w-]+\s*:": "write key = value",
    r"^\s*(;|//|%)": "start a comment with #",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, errors="replace")
    with in_file(path):
        return parse_toml(text)


def parse_toml(text: str) -> dict[str, Any]:
    lines = re.split(r"\r*\n|\r", text)
    for number, line in enumerate(lines, start=1):
        if line.count(".") >= DEEPEST_NESTING and _LONG_KEY.match(line):
            raise EssaimError(
                f"line {number}: a key may have {DEEPEST_NESTING} dotted parts at most"
            )
    data = _parse_lines(lines)
    for key, value in data.items():
        check_nesting(key, value)
    return data


def _parse_lines(lines: list[str]) -> dict[str, Any]:
    """Parse TOML, mending typographic quotes, spaces and Markdown's fences on lines that fail."""
    mended = 0
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            limit = f"the limit is {DEEPEST_NESTING} levels"
            raise EssaimError(f"the brackets are nested too deeply: {limit}") from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        index = min(int(found[1]), len(lines)) - 1 if found else len(lines) - 1
        plain = re.sub(r"^\s*```\w*\s*$", "", lines[index].translate(_TYPOGRAPHY))
        if plain == lines[index] or (mended := mended + 1) > MOST_MENDED_LINES:
            raise EssaimError(_syntax_error(cause, index + 1, plain.strip()[:200], bool(found)))
        lines[index] = plain


def _syntax_error(cause: str, number: int, line: str, placed: bool) -> str:
    cause = cause[:1].lower() + cause[1:]
    if "overwrite" in cause or "twice" in cause:
        hint = "give each key once, and write [[name]] for each of several tables"
    else:
        hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, line)), "")
    if not (placed or hint):
        return f"line {number}, at the end: {cause}; is a bracket or a quote left open?"
    return f"line {number}: {cause} in `{line[:80]}`" + (f"; {hint}" if hint else "")
