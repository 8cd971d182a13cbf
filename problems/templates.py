"""The text that passes to and from an external program."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..support.files import DATA_LIMIT, decoded, read_bytes
from .errors import ProblemError, ShapeError, shown

# {{name}} or {{name:format}}. Single braces, as in SPICE and JSON, mean nothing here.
PLACEHOLDER = re.compile(r"\{\{ *([^\W\d][^{}:\n]*?) *(?::([^{}\n]*?) *)?\}\}")
_INACTIVE = object()


def read_verbatim(path: Path) -> str:
    """A file's text. Bytes that are not UTF-8 are kept, and are written back as they were."""
    return decoded(read_bytes(path, DATA_LIMIT), "surrogateescape", otherwise="utf-8")


def fields_of(argument: Any) -> dict[str, Any]:
    """What each placeholder stands for: the variables' names, or else x0, x1, ... and x for all."""
    if isinstance(argument, Mapping):
        values = dict.fromkeys(getattr(argument, "inactive", ()), _INACTIVE) | dict(argument)
        batch = any(isinstance(value, np.ndarray) for value in values.values())
    else:
        row = list(argument)
        batch = isinstance(argument, np.ndarray) and argument.ndim > 1
        if isinstance(argument, np.ndarray):
            # An array holds integer variables as floats, and a program would refuse "3.0".
            row = [int(v) if _is_whole(v) else v for v in argument.tolist()]
        values = {"x": row} | {f"x{index}": value for index, value in enumerate(row)}
    if batch:
        raise ShapeError("a Program takes one point at a time: set batch=False")
    return values


def filled(text: str, fields: Mapping[str, Any]) -> str:
    """The text with its placeholders filled, less the lines that are for inactive variables."""
    if any(value is _INACTIVE for value in fields.values()):
        text = "".join(line for line in text.splitlines(True) if not _is_idle(line, fields))
    return PLACEHOLDER.sub(lambda found: " ".join(_words(found, fields)), text)


def filled_command(command: Sequence[str], fields: Mapping[str, Any]) -> list[str]:
    """The command, filled in. A list gives several arguments, and an inactive variable none."""
    words: list[str] = []
    for before, text in pairwise(["", *command]):
        whole = PLACEHOLDER.fullmatch(text)
        if not _is_idle(text, fields):
            words += _words(whole, fields) if whole else [filled(text, fields)]
        elif whole and re.fullmatch(r"--?[^\W\d][\w.-]*", before):
            words.pop()  # The option whose value it is.
    return words


def _is_idle(text: str, fields: Mapping[str, Any]) -> bool:
    """Whether the text has placeholders, and all are of inactive variables."""
    return {fields.get(name) is _INACTIVE for name, _ in PLACEHOLDER.findall(text)} == {True}


def _words(found: re.Match[str], fields: Mapping[str, Any]) -> list[str]:
    written, style = found.groups()
    name, _, fallback = (written, "", "") if written in fields else written.partition(" or ")
    if name not in fields:
        raise ShapeError(f"the placeholder {found[0]} names no variable; use {shown(list(fields))}")
    if fields[name] is _INACTIVE:
        if not fallback:
            raise ShapeError(
                f"the placeholder {found[0]} is inactive, but shares its line with an active one: "
                f"give it a line of its own, or a fallback such as {{{{{name} or 0}}}}"
            )
        return [fallback]
    items = fields[name] if isinstance(fields[name], list | tuple) else [fields[name]]
    if not style:
        return [str(item).lower() if isinstance(item, bool) else str(item) for item in items]
    try:
        return [format(item, style) for item in items]
    except (TypeError, ValueError) as error:
        raise ShapeError(f"the placeholder {found[0]} does not fit its value: {error}") from None


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) < 2**53


class Reader:
    """Finds the value, and any constraints, in what a program wrote.

    Either each number has a pattern, or all are on the last line and only counted.
    """

    objectives = 1

    def __init__(
        self, pattern: str | None, constraints: Any, equalities: Any, objectives: Any = None
    ) -> None:
        self.patterns = None if pattern is None else [_compiled(pattern)]
        if objectives is not None:
            if pattern is not None or not objectives:
                raise ProblemError(
                    "a Program's objectives take the place of its pattern: give a list with a "
                    "pattern for each, or how many start the last line"
                )
            self.patterns = None if isinstance(objectives, int) else []
            self.objectives = self._add(objectives, "objectives")
        self.inequalities = self._add(constraints, "constraints")
        self.equalities = self._add(equalities, "equalities")

    def _add(self, given: Any, setting: str) -> int:
        if not given:
            return 0
        if self.patterns is None and isinstance(given, int) and given > 0:
            return given
        if self.patterns is not None and isinstance(given, str | list | tuple):
            more = [given] if isinstance(given, str) else given
            self.patterns.extend(map(_compiled, more))
            return len(more)
        raise ProblemError(
            f"a Program's {setting} must be a list of patterns if the value has a pattern, or else "
            f"how many follow the value on the last line, not {shown(given)}"
        )

    def __call__(self, text: str) -> Any:
        if self.patterns is None:
            found = _last_line(text, self.objectives + self.inequalities + self.equalities)
        else:
            found = [_last_match(text, pattern) for pattern in self.patterns]
        value = found[: self.objectives] if self.objectives > 1 else found[0]
        rest = found[self.objectives :]
        return (value, rest[: self.inequalities], rest[self.inequalities :]) if rest else value


def _compiled(pattern: Any) -> re.Pattern[str]:
    try:
        compiled = pattern if isinstance(pattern, re.Pattern) else re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError) as error:
        raise ProblemError(f"the pattern {pattern!r} is no regular expression: {error}") from None
    if compiled.groups > 1:
        raise ProblemError(
            f"the pattern {pattern!r} must have one (group), round the number; make others (?:...)"
        )
    return compiled


def _last_line(text: str, count: int) -> list[float]:
    line = text.strip().rpartition("\n")[2]
    words = re.findall(r"[^\s,;]+", line)
    if len(words) == count:
        with suppress(ValueError):
            return [_number(word) for word in words]
    wanted = "one number" if count == 1 else f"{count} numbers"
    raise ValueError(f"the last line is {line[-80:]!r}, not {wanted}; pattern= finds a number")


def _last_match(text: str, pattern: re.Pattern[str]) -> float:
    if not (matches := pattern.findall(text)):
        raise ValueError(f"nothing matches the pattern '{pattern.pattern}'")
    return _number(matches[-1])


def _number(word: str) -> float:
    try:
        return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", word))  # Fortran writes 1.5D+03
    except ValueError:
        raise ValueError(f"{word[:80]!r} is not a number") from None
