"""Checking what objectives and constraints return."""

from typing import Any

import numpy as np

from .errors import ShapeError, shown
from .variables import Floats

NOTHING: Floats = np.empty(0)
TUPLES = "with constraints, return the tuple (value, g) or (value, g, h)"


def split(returned: Any) -> tuple[Any, Any, Any]:
    """The value, the inequalities and the equalities of a return; None for those left out."""
    if isinstance(returned, tuple) and len(returned) in (2, 3):
        return returned[0], returned[1], returned[2] if len(returned) == 3 else None
    return returned, None, None


def one_value(returned: Any) -> float:
    if isinstance(returned, float):
        return float(returned)
    numbers = _reals(returned)
    if numbers is not None and numbers.size == 1:
        return float(numbers.item())
    if returned is None:
        advice = "is a return statement missing?"
    elif numbers is not None or isinstance(returned, list | tuple):
        advice = f"if it takes an (n, D) array of points, set batch=True; {TUPLES}"
    else:
        advice = "convert it to a float"
    raise ShapeError(
        f"the objective must return one real number for a point, not {shown(returned)}: {advice}"
    )


def many_values(returned: Any, count: int) -> Floats:
    if type(returned) is np.ndarray and returned.shape == (count,) and returned.dtype.char == "d":
        return returned.astype(float)  # The usual return, at a third of the cost.
    numbers = _reals(returned)
    if numbers is not None and numbers.size == count == max(numbers.shape, default=1):
        return numbers.reshape(count)
    advice = (
        "is a return statement missing?"
        if returned is None
        else "if it takes one point at a time, set batch=False"
    )
    raise ShapeError(
        f"with batch=True the objective must return one real number for each of the {count} "
        f"points, not {shown(returned)}: {advice}"
    )


def one_row(returned: Any, source: str) -> Floats:
    """The (m,) values of some constraints at one point."""
    numbers = _reals(returned, truths=False)
    if numbers is not None:
        return numbers.ravel()
    if returned is None:
        advice = ": is a return statement missing?"
    elif _reals(returned) is not None:
        advice = ": return a difference, such as a - b for a <= b, and not a comparison"
    else:
        advice = ""
    raise ShapeError(f"{source} must give real numbers, not {shown(returned)}{advice}")


def many_rows(returned: Any, count: int, source: str) -> Floats:
    """The (n, m) values of some constraints at n points."""
    if returned is None:
        return np.empty((count, 0))
    numbers = _reals(returned, truths=False)
    if numbers is not None:
        if numbers.ndim == 2 and len(numbers) == count:
            return numbers
        if numbers.ndim < 2 and (numbers.size in (0, count) or count == 1):
            return numbers.reshape(count, numbers.size // max(count, 1))
    raise ShapeError(
        f"{source} must be real numbers of shape ({count},) or ({count}, m), a row for each point, "
        f"not {shown(returned if numbers is None else numbers)}; see np.column_stack"
    )


def _reals(thing: Any, truths: bool = True) -> Floats | None:
    """A float copy, so that a function may reuse its buffer; None unless all are real numbers."""
    try:
        if isinstance(thing, np.ma.MaskedArray):
            thing = np.where(thing.mask, np.nan, thing.data)
        if not truths and isinstance(thing, list | tuple) and any(map(_is_truth, thing)):
            return None
        array = np.asarray(thing)
        if array.dtype == object and all(hasattr(item, "__float__") for item in array.flat):
            array = array.astype(float)  # fractions, decimals, very large integers
    except (TypeError, ValueError, OverflowError):
        return None
    if array.dtype.kind not in ("fiub" if truths else "fiu"):
        return None
    return np.array(array, dtype=float, order="C")


def _is_truth(thing: object) -> bool:
    return isinstance(thing, bool | np.bool_)
