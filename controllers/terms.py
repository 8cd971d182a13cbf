"""Terms as plain data: an anchor, a shape with its numbers, or a linear formula."""

import math
import reprlib
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

from ..ecs import EssaimError
from ..support.errors import known_name

#: `0.3`, `("triangular", 0, 1, 2)` or, for a Sugeno output, `{"const": 1, "progress": -0.5}`.
Term: TypeAlias = float | tuple[Any, ...] | dict[str, float]
Terms: TypeAlias = dict[str, Term]
Shape: TypeAlias = tuple[Any, ...]

#: What each shape's numbers are. Those that pyfuzzy-toolbox has take its names and its order.
SHAPES = {
    "triangular": ("start", "peak", "end"),
    "trapezoidal": ("start", "top's start", "top's end", "end"),
    "gaussian": ("mean", "sigma"),
    "generalized_bell": ("width", "slope", "centre"),
    "sigmoid": ("slope", "centre"),
    "singleton": ("value",),
    "s_shape": ("start", "end"),
    "z_shape": ("start", "end"),
    "pi_shape": ("start", "top's start", "top's end", "end"),
    "two_sided_gaussian": ("left mean", "left sigma", "right mean", "right sigma"),
    "sigmoid_product": ("first slope", "first centre", "second slope", "second centre"),
    "sigmoid_difference": ("first slope", "first centre", "second slope", "second centre"),
    "points": ("x", "membership"),
}
_CORNERED = ("triangular", "trapezoidal", "s_shape", "z_shape", "pi_shape", "points")
#: An input is a singleton's value if it is this close.
SINGLETON_REACH = 1e-6
CONSTANT = "const"
MOST_TERMS, MOST_POINTS = 10_000, 100_000
_HUGE: Any = 2**1023  # An int, since a longer one has no float to compare with.


def finite(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -_HUGE < value < _HUGE:
        raise EssaimError(f"{what} must be a finite number, not {reprlib.repr(value)}")
    return float(value)


def roles(shape: Shape) -> list[str]:
    """What each number of a shape is: a "place" on the axis, "width", "slope" or "membership"."""
    names = SHAPES[shape[0]] * (len(shape) // 2 if shape[0] == "points" else 1)
    kinds = {"sigma": "width", "width": "width", "slope": "slope", "membership": "membership"}
    return [kinds.get(name.split()[-1], "place") for name in names]


def read_variables(
    what: str, variables: object, linear_in: Callable[[str], Sequence[str] | None] | None = None
) -> dict[str, Terms]:
    """Check and copy variables. `linear_in(output)` lists a Sugeno output's inputs, or is None."""
    example = '{"progress": {"starting": 0, "ending": 1}}'
    checked = {}
    for name, terms in _named(what, variables, example).items():
        where, inputs = f"{what}.{name}", linear_in(name) if linear_in else None
        if linear_in is None and isinstance(terms, Mapping) and not terms:
            checked[name] = dict(terms)  # An input that only formulas read.
            continue
        checked[name] = {
            term: read_term(f"{where}.{term}", value, inputs)
            for term, value in _named(where, terms, '{"low": 0.3, "high": 1}').items()
        }
        anchors = [each for each in checked[name].values() if isinstance(each, float)]
        if inputs is None and len(set(anchors)) < len(anchors):
            raise EssaimError(f"{where}: two terms have the same anchor; give each its own")
    return checked


def _named(what: str, value: object, example: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not value:
        raise EssaimError(f"{what} must be a dict such as {example}, not {reprlib.repr(value)}")
    if len(value) > MOST_TERMS:
        raise EssaimError(f"{what} has {len(value):,} entries; the limit is {MOST_TERMS:,}")
    for name in value:
        check_name(what, name)
    return value


def check_name(what: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip() or '"' in name:
        raise EssaimError(f"{what}: {name!r} is no name; use text with no quotation mark")


def read_term(what: str, term: Any, linear_in: Sequence[str] | None = None) -> Term:
    """A membership function, or with `linear_in` the value or formula of a Sugeno output."""
    if linear_in is not None:
        return _value(what, term, linear_in)
    if not isinstance(term, list | tuple):
        return finite(what, term)
    if not term or not isinstance(term[0], str):
        raise EssaimError(f'{what} must be a number or a shape such as ("triangular", 0, 1, 2)')
    kind, count = known_name(f"shape for {what} named", term[0], SHAPES), len(term) - 1
    if kind == "points" and (count % 2 or not 2 <= count <= 2 * MOST_POINTS):
        raise EssaimError(f"{what}: give x and membership for each of 1 to {MOST_POINTS:,} points")
    if kind != "points" and count != len(SHAPES[kind]):
        raise EssaimError(f"{what}: a {kind} term takes its {', '.join(SHAPES[kind])}")
    shape = (kind, *(finite(what, each) for each in term[1:]))
    places = _numbers_in_role(shape, "place")
    rising = [places[:2], places[2:]] if kind == "pi_shape" else [places]
    if kind in _CORNERED and any(each != sorted(each) for each in rising):
        raise EssaimError(f"{what}: the corners of a {kind} term must be in rising order")
    if not all(_numbers_in_role(shape, "width")):
        raise EssaimError(f"{what}: a {kind} term needs a width other than 0")
    if not all(0 <= each <= 1 for each in _numbers_in_role(shape, "membership")):
        raise EssaimError(f"{what}: a membership must be from 0 to 1")
    return shape


def _numbers_in_role(shape: Shape, role: str) -> list[float]:
    return [number for number, its in zip(shape[1:], roles(shape), strict=True) if its == role]


def _value(what: str, term: Any, inputs: Sequence[str]) -> Term:
    if isinstance(term, list | tuple):
        raise EssaimError(
            f'{what} is a shape, which needs another defuzzification, such as "centroid"'
        )
    if not isinstance(term, Mapping):
        return finite(what, term)
    if CONSTANT in inputs:
        raise EssaimError(f'in {what}, "{CONSTANT}" is the constant; rename the input of that name')
    formula = {
        known_name(f"input for {what} named", name, [CONSTANT, *inputs]): finite(what, factor)
        for name, factor in term.items()
    }
    if len(formula) < len(term):
        raise EssaimError(f"{what} names an input twice; keep one")
    return formula


def singleton_value(shape: Shape) -> float | None:
    """The one value at which a singleton is 1, or None for a shape that has a width."""
    narrow = shape[0] in ("singleton", "triangular", "trapezoidal") and shape[1] == shape[-1]
    return shape[1] if narrow else None


def shapes_of(terms: Terms) -> dict[str, Shape]:
    """Each term's shape. An anchor is a triangle between its neighbours, or else a shoulder."""
    anchors = sorted(each for each in terms.values() if isinstance(each, float))
    shapes = {name: term for name, term in terms.items() if isinstance(term, tuple)}
    for name, term in terms.items():
        if isinstance(term, float):
            place = bisect_left(anchors, term)
            rise = anchors[place - 1 : place + 1] if place else [-math.inf] * 2
            fall = anchors[place : place + 2] if term < anchors[-1] else [math.inf] * 2
            shapes[name] = ("trapezoidal", *rise, *fall)
    return {name: shapes[name] for name in terms}


def extent(terms: Terms) -> tuple[float, float]:
    """The range that the terms cover: a variable's universe, unless it is given one."""
    points: list[float] = []
    for term in terms.values():
        match term:
            case float():
                points.append(term)
            case ("gaussian", centre, reach) | ("generalized_bell", reach, _, centre):
                points += [centre - 3 * reach, centre + 3 * reach]
            case ("two_sided_gaussian", left, left_sigma, right, right_sigma):
                points += [left - 3 * abs(left_sigma), right + 3 * abs(right_sigma)]
            case ("sigmoid" | "sigmoid_product" | "sigmoid_difference", *numbers):
                for slope, centre in zip(numbers[::2], numbers[1::2], strict=True):
                    points += [centre - 5 / (slope or 5), centre + 5 / (slope or 5)]
            case tuple():
                points += _numbers_in_role(term, "place")
    low, high = min(points, default=0.0), max(points, default=0.0)
    return (low, high) if low < high else (low - 1, high + 1)
