"""Checking and comparing what users type: numbers, intervals and lists of options."""

import math
import re
from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import ProblemError, shown

LONGEST_LIST = 5_000_000


def is_row(thing: object) -> bool:
    """Whether it is a list, a tuple, an array or the like: ordered, and not text."""
    if isinstance(thing, str | bytes | Mapping | Set) or getattr(thing, "ndim", 1) == 0:
        return False
    return isinstance(thing, Iterable) and hasattr(thing, "__len__")


def number_of(value: Any, what: str) -> float:
    if not (isinstance(value, str | bytes | np.complexfloating) or is_row(value)):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise ProblemError(f"{what} must be a number, not {shown(value)}")


def interval(low: Any, high: Any, log: bool = False) -> tuple[float, float]:
    start = -math.inf if low is None else number_of(low, "the lower bound")
    end = math.inf if high is None else number_of(high, "the upper bound")
    pair = f"({low}, {high})"
    if not (math.isfinite(start) and math.isfinite(end)):
        raise ProblemError(
            f"the bounds {pair} must be finite, unless x0 gives a point to start from"
        )
    if start > end:
        raise ProblemError(f"the bounds {pair} are the wrong way round: write (low, high)")
    if not math.isfinite(end - start):
        raise ProblemError(f"the width of the bounds {pair} overflows a float: narrow them")
    if log and start <= 0:
        raise ProblemError(f"a log scale needs bounds above 0, not {pair}")
    return start, end


def within(value: Any, low: float, high: float, slack: float = 0.0) -> float:
    number = number_of(value, "the value")
    if not low - slack <= number <= high + slack:
        raise ProblemError(f"{number!r} is outside the bounds ({low!r}, {high!r})")
    return number


def fits_a_float(value: Any) -> bool:
    if isinstance(value, int | np.integer):
        return not isinstance(value, bool) and abs(int(value)) <= 2**53
    return isinstance(value, float | np.floating) and math.isfinite(value)


def _same(one: Any, other: Any) -> bool:
    if is_row(one) or is_row(other):  # JSON and TOML turn a tuple into a list
        alike = is_row(one) and is_row(other) and len(one) == len(other)
        return alike and all(map(_same, one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    return one is other or bool(one == other)


def index_of(options: tuple[Any, ...], value: Any) -> int:
    for index, option in enumerate(options):
        if _same(option, value):
            return index
    raise ProblemError(f"{shown(value)} is not one of {shown(list(options))}")


def listed(given: Iterable[Any], what: str, most: int = LONGEST_LIST) -> list[Any]:
    """The items, unless there are too many, as in `range(10**10)` or an endless generator."""
    too_long = isinstance(given, range | np.ndarray) and len(given[most : most + 1])
    if too_long or len(things := list(islice(given, most + 1))) > most:
        hint = "; for a range of numbers, use Integer(low, high)" * isinstance(given, range)
        raise ProblemError(f"{what} may number {most:,} at most{hint}")
    return things


def _loose_hash(thing: Any) -> int:
    """A hash that is consistent with `_same`, and that works for lists and dicts too."""
    if is_row(thing):
        return hash(tuple(map(_loose_hash, thing)))
    if isinstance(thing, Mapping):
        return hash(frozenset((key, _loose_hash(value)) for key, value in thing.items()))
    return hash(thing) if isinstance(thing, str | int | float | np.number) else 0


def _has_repeats(things: tuple[Any, ...]) -> bool:
    try:
        return len(set(things)) < len(things)
    except TypeError:
        groups: dict[int, list[Any]] = {}
    for thing in things:
        alike = groups.setdefault(_loose_hash(thing), [])
        if any(_same(other, thing) for other in alike):
            return True
        alike.append(thing)
    return False


def distinct(given: Any, what: str, most: int = LONGEST_LIST) -> tuple[Any, ...]:
    # A set's order changes from one process to the next, and the run would change with it.
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise ProblemError(f"{what} must be a list, not {shown(given)}")
    things = tuple(x.item() if isinstance(x, np.generic) else x for x in listed(given, what, most))
    if not things:
        raise ProblemError(f"{what} must not be empty")
    if _has_repeats(things):
        raise ProblemError(f"{what} must differ from one another: {shown(list(things))}")
    return things


def as_array(things: tuple[Any, ...]) -> NDArray[Any]:
    if all(map(fits_a_float, things)):
        return np.array(things)
    return np.fromiter(things, dtype=object, count=len(things))


def as_json(value: Any) -> Any:
    if value is None or isinstance(value, str | int) or fits_a_float(value):
        return value
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: as_json(item) for key, item in value.items()}
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def number_repeats(described: list[Any]) -> None:
    """Tell apart options, such as two lambdas, whose descriptions came out the same."""
    seen = set()
    for index, item in enumerate(described):
        if repr(item) in seen:
            described[index] = f"{item} #{index}"
        seen.add(repr(item))
