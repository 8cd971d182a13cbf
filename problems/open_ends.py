"""Variables with no bound on one side or both, which are searched outwards from a first guess."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .bounds import refuse_two_readings
from .errors import ProblemError, concerning, shown
from .space import Space
from .values import is_row, number_of
from .variables import Floats, OpenReal, Variable

#: How many scales an open variable of a fit reaches.
_REACH_OF_A_FIT = 1e30


def close_open_ends(bounds: Any, x0: Any, x_scale: Any) -> Any:
    """`bounds`, in which each pair with an infinite end or None has become an `OpenReal`."""
    if x0 is None:
        if bounds is None:
            raise ProblemError("give bounds, such as [(-5, 5), (0, 1)], or a first guess as x0")
        if x_scale is not None:
            raise ProblemError("x_scale is how far from x0 to search at first, so give x0 too")
        return bounds
    refuse_two_readings(bounds)
    entries = _entries(bounds, x0)
    if not any(map(is_open, entries.values())):
        return bounds
    start = _first(x0)
    if isinstance(start, Mapping):
        start = [start.get(name) for name in entries]
    if len(start) != len(entries):
        raise ProblemError(f"x0 needs {len(entries)} values, one for each variable: {shown(x0)}")
    scales = scales_of(x_scale, [str(name) for name in entries])
    for (name, entry), centre, scale in zip(list(entries.items()), start, scales, strict=True):
        if is_open(entry):
            with concerning(f"variable {name}"):
                guess = number_of(centre, "its first guess")
                scale = (abs(guess) or 1.0) if math.isnan(scale) else scale
                entries[name] = OpenReal(entry[0], entry[1], guess, scale)
    return entries if isinstance(x0 if bounds is None else bounds, Mapping) else [*entries.values()]


def widened_for_a_fit(space: Space) -> Space:
    """A sum of squares cannot fall without end, and a guess of 1 may stand for 1e15 or 1e-15."""
    if not any(isinstance(each, OpenReal) for each in space.variables):
        return space
    variables = [_widened(each) for each in space.variables]
    return Space(dict(zip(space.names, variables, strict=True)) if space.names else variables)


def _widened(variable: Variable) -> Variable:
    """It is centred on 0 if that is near, since the digits of small values would be lost."""
    if not isinstance(variable, OpenReal):
        return variable
    (low, high), centre, scale = variable.ends, variable.centre, variable.scale
    is_near = abs(centre) <= scale and low <= 0 <= high
    reach = max(min(_REACH_OF_A_FIT, 1e300 / scale), variable.reach)
    return OpenReal(low, high, 0.0 if is_near else centre, scale, reach)


def scales_of(x_scale: Any, titles: list[str]) -> Floats:
    """`x_scale` as one number for each variable; NaN where none is given."""
    given = math.nan if x_scale is None else x_scale
    if isinstance(given, Mapping):
        if unknown := given.keys() - titles:
            raise ProblemError(f"x_scale: no variable is named {min(map(str, unknown))!r}")
        given = [given.get(title, math.nan) for title in titles]
    try:
        scales = np.broadcast_to(np.array(given, float), len(titles))
    except (TypeError, ValueError):
        scales = np.zeros(1)
    if ((scales <= 0) | np.isinf(scales)).any():
        raise ProblemError(
            f"x_scale must be a number above 0, or one for each of the {len(titles)} variables, "
            f"not {shown(x_scale)}"
        )
    return scales


def _entries(bounds: Any, x0: Any) -> dict[str, Any]:
    """Each variable's pair, by title. Forms that have no open end give none."""
    if bounds is None:
        start = _first(x0)
        names = start if isinstance(start, Mapping) else [f"x{n}" for n in range(len(start))]
        return dict.fromkeys(names, (None, None))
    if isinstance(bounds, Mapping):
        return dict(bounds)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)))
    return {f"x{n}": entry for n, entry in enumerate(bounds)} if is_row(bounds) else {}


def _first(x0: Any) -> Any:
    if isinstance(x0, str) or hasattr(x0, "__fspath__"):
        raise ProblemError("with open bounds, x0 must be the point itself, and not a file")
    if isinstance(x0, Mapping):
        return x0
    rows = list(x0) if is_row(x0) else [x0]
    return rows[0] if rows and (is_row(rows[0]) or isinstance(rows[0], Mapping)) else rows


def is_open(entry: Any) -> bool:
    ends = list(entry) if is_row(entry) and len(entry) == 2 else []
    return any(end is None or (isinstance(end, float) and math.isinf(end)) for end in ends)
