"""What an arena's description and its live world share: points, names, a field's limits."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import EssaimError
from .numbers import real_number

Floats: TypeAlias = NDArray[np.float64]

#: A field's rates, in the order in which they are stored.
RATES = ("diffusion", "decay", "regrowth", "capacity")
LONGEST_NAME = 32


def coordinates(what: str, given: Any, *lengths: int) -> Floats:
    numbers = np.asarray(given, object)
    if numbers.ndim != 1 or len(numbers) not in lengths:
        raise EssaimError(f"{what} needs {' or '.join(map(str, lengths))} numbers, not {given!r}")
    values = np.array([real_number(f"each coordinate of {what}", each) for each in numbers])
    if not np.isfinite(values).all():
        raise EssaimError(f"{what} must be finite, not {given!r}")
    return values


def as_points(given: Any, dimensions: int) -> Floats:
    points = np.asarray(given, np.float64)
    if points.shape[-1:] != (dimensions,):
        raise EssaimError(f"points need {dimensions} coordinates each, not shape {points.shape}")
    return points


def checked_name(what: str, name: object) -> str:
    """Rules, records and files all spell it."""
    if not (isinstance(name, str) and name.isidentifier() and len(name) <= LONGEST_NAME):
        raise EssaimError(
            f"the name of {what} must be one word of up to {LONGEST_NAME} letters, digits and "
            f"underscores, not {name!r}"
        )
    return name


def checked_rate(rate: str, value: object, dimensions: int) -> float:
    """The explicit scheme for diffusion is stable while a cell gives no more than it holds."""
    number, most = real_number(rate, value), {"diffusion": 1 / (2 * dimensions), "decay": 1.0}
    if rate == "diffusion" and number > most[rate]:
        raise EssaimError(
            f"diffusion={number:g} is unstable: it is the share that a cell passes to each "
            f"adjacent one in a tick, at most 1/{2 * dimensions} in {dimensions} dimensions. "
            "For a faster spread, use fewer cells"
        )
    if not 0 <= number <= most.get(rate, math.inf) or (number == math.inf and rate != "capacity"):
        limit = f"from 0 to {most[rate]:g}" if rate in most else "finite, and 0 or more"
        raise EssaimError(f"{rate} must be {limit}, not {value!r}")
    return number
