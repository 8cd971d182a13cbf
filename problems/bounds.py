"""Reading the many ways in which people write bounds."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .errors import ProblemError, concerning, shown
from .values import is_row, listed
from .variables import EvenlySpaced, Integer, Real, Variable

FORMS = "one (low, high) pair or variable for each dimension, in a list or in a dict by name"


def read_bounds(bounds: Any) -> tuple[tuple[Variable, ...], tuple[str, ...] | None]:
    """The variables, and their names if they have any."""
    names = None
    if isinstance(bounds, Variable):
        entries = [bounds]
    elif isinstance(bounds, Mapping):
        names, entries = tuple(bounds), list(bounds.values())
        for name in names:
            if not isinstance(name, str) or not name:
                raise ProblemError(f"bounds: a variable's name must be text, not {shown(name)}")
    elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lows, highs = np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub))
        entries = list(np.column_stack([lows, highs]))
    elif isinstance(bounds, Iterable) and not isinstance(bounds, str | bytes | Set):
        rows = np.atleast_1d(bounds) if isinstance(bounds, np.ndarray) else bounds
        entries = listed(rows, "the variables")
        _refuse_other_layouts(entries)
        refuse_two_readings(bounds)
    else:
        raise ProblemError(f"bounds must be {FORMS}, not {shown(bounds)}")
    if not entries:
        raise ProblemError(f"bounds are empty: give {FORMS}")
    return tuple(map(_variable, entries, titles(names, len(entries)))), names


def titles(names: tuple[str, ...] | None, count: int) -> tuple[str, ...]:
    """What messages and tables call each variable."""
    return names or tuple(f"x{index}" for index in range(count))


def with_integrality(
    variables: tuple[Variable, ...], names: tuple[str, ...] | None, integrality: Any
) -> tuple[Variable, ...]:
    """Keep the flagged variables to the whole numbers within their bounds, as scipy does."""
    flags = np.ravel(np.array(integrality, dtype=object)).tolist()
    if len(flags) not in (1, len(variables)) or any(flag not in (0, 1) for flag in flags):
        raise ProblemError(
            f"integrality must be one True or False for each of the {len(variables)} variables, "
            f"not {shown(integrality)}"
        )
    flags *= len(variables) // len(flags)
    return tuple(
        _whole(variable, title) if flag else variable
        for variable, title, flag in zip(variables, titles(names, len(flags)), flags, strict=True)
    )


def _whole(variable: Variable, title: str) -> Variable:
    if (
        isinstance(variable, EvenlySpaced)
        and variable.low % 1 == variable.stride % variable.scale == 0
    ):
        return variable
    with concerning(f"variable {title}"):
        if not isinstance(variable, Real):
            raise ProblemError(f"integrality does not apply to {variable!r}")
        low, high = math.ceil(variable.low), math.floor(variable.high)
        if low > high:
            raise ProblemError(f"there is no whole number in {variable!r}")
        return Integer(low, high, variable.log, when=variable.when)


def _refuse_other_layouts(entries: list[Any]) -> None:
    if len(entries) != 2:
        return
    if all(isinstance(entry, int | float | np.number) for entry in entries):
        pair = f"({entries[0]}, {entries[1]})"
        raise ProblemError(f"bounds are the lone pair {pair}: write [{pair}] * dimensions")
    if all(map(is_row, entries)) and len(entries[0]) == len(entries[1]) != 2:
        raise ProblemError(
            "bounds look like [lows, highs], but must be one (low, high) pair for each variable: "
            "write list(zip(lows, highs))"
        )


def refuse_two_readings(bounds: Any) -> None:
    """Refuse `([0, 0], [5, 9])`, which may be least_squares' (lows, highs) or two pairs."""
    if not isinstance(bounds, tuple) or len(bounds) != 2:
        return
    rows = [each for each in bounds if isinstance(each, list | np.ndarray) and is_row(each)]
    if [len(row) for row in rows] != [2, 2]:
        return
    (a, b), (c, d) = (np.array(row, object).tolist() for row in rows)
    is_numbers = all(isinstance(end, int | float | np.number) for end in (a, b, c, d))
    if is_numbers and b != c and (a == b or c == d or (a < c and b < d)):
        raise ProblemError(
            f"bounds {shown(bounds)} can be read in two ways. If they are (lows, highs), write "
            f"[({a}, {c}), ({b}, {d})]; if each is a variable's pair, [({a}, {b}), ({c}, {d})]"
        )


def _variable(entry: Any, title: str) -> Variable:
    if isinstance(entry, Variable):
        return entry
    if not is_row(entry) or isinstance(entry, range) or len(entry) != 2:
        raise ProblemError(
            f"variable {title}: {shown(entry)} is neither a (low, high) pair nor a variable "
            "such as Integer(1, 9), Boolean() or Choice([...])"
        )
    try:
        return Real(*entry)
    except ProblemError as error:
        hint = "; for options, use Choice([...])" if any(isinstance(x, str) for x in entry) else ""
        raise ProblemError(f"variable {title}: {error}{hint}") from None
