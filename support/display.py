"""Numbers, lists and data as people read them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

SHOWN_VALUES = 4
MOST_NAMES = 6


def brief(value: object) -> str:
    """A number, or the start of an array, in a few characters."""
    if isinstance(value, np.ndarray):
        if value.size == 1:
            return brief(value.flat[0])
        shown = [brief(each) for each in value.flat[:SHOWN_VALUES]]
        return f"[{' '.join(shown)}{' ...' if value.size > SHOWN_VALUES else ''}]"
    return f"{value:.5g}" if isinstance(value, float | np.floating) else str(value)


def in_full(value: object, most: int) -> str:
    """A result's number with 8 digits, or the first `most` of a list of them."""
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim):
        more = [f"... {len(value) - most:,} more"] * (len(value) > most)
        return f"[{', '.join([*(in_full(each, most) for each in value[:most]), *more])}]"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMES:
        names = [*names[: MOST_NAMES - 1], f"{len(names) - MOST_NAMES + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def strict_json(value: Any) -> Any:
    """What strict JSON can hold: NaN and infinity become None, and odd objects their text."""
    return plain_data(value, strict=True)


def plain_data(value: Any, strict: bool = False) -> Any:
    """Numbers, text, lists and dicts. Any other object becomes its text."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_data(each, strict) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each, strict) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) or not strict else None
    return value if value is None or isinstance(value, int | str) else str(value)
