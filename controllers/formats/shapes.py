"""Membership functions as other formats name them, and the order in which they list the numbers."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...ecs import EssaimError
from ..terms import SINGLETON_REACH, Shape, Term
from .draft import Formula, supported

#: A corner this far out stands for a shoulder, in formats that have none.
FAR = 1e100


class Spelling(NamedTuple):
    """How a format writes one of essaim's shapes: its k-th number is our `order[k]`-th."""

    kind: str
    order: tuple[int, ...]

    def read(self, *numbers: float) -> Shape:
        ours = [number for _, number in sorted(zip(self.order, numbers, strict=True))]
        if self.kind in ("triangular", "trapezoidal") and max(map(abs, ours)) >= FAR:
            return as_points((self.kind, *ours))
        return self.kind, *ours


class Construction(NamedTuple):
    """A term that is read but never written. It takes `numbers` numbers, or any if None."""

    numbers: int | None
    read: Callable[..., Term | Formula]


Table = Mapping[str, Spelling | Construction]


def _ramp(low: float, high: float) -> Shape:
    return ("points", low, 0, high, 1) if low <= high else ("points", high, 1, low, 0)


def _rectangle(*ends: float) -> Shape:
    return _TRAPEZOID.read(min(ends), min(ends), max(ends), max(ends))


_TRIANGLE, _TRAPEZOID = Spelling("triangular", (0, 1, 2)), Spelling("trapezoidal", (0, 1, 2, 3))
_POINTS = Construction(None, lambda *numbers: ("points", *numbers))
_CONSTANT = Construction(1, float)
_LINEAR = Construction(None, lambda *numbers: Formula(numbers))

MATLAB: Table = {
    "trimf": _TRIANGLE,
    "trapmf": _TRAPEZOID,
    "gaussmf": Spelling("gaussian", (1, 0)),
    "gauss2mf": Spelling("two_sided_gaussian", (1, 0, 3, 2)),
    "gbellmf": Spelling("generalized_bell", (0, 1, 2)),
    "sigmf": Spelling("sigmoid", (0, 1)),
    "dsigmf": Spelling("sigmoid_difference", (0, 1, 2, 3)),
    "psigmf": Spelling("sigmoid_product", (0, 1, 2, 3)),
    "smf": Spelling("s_shape", (0, 1)),
    "zmf": Spelling("z_shape", (0, 1)),
    "pimf": Spelling("pi_shape", (0, 1, 2, 3)),
    "linsmf": Construction(2, lambda a, b: ("points", a, 0, b, 1)),
    "linzmf": Construction(2, lambda a, b: ("points", a, 1, b, 0)),
    "constant": _CONSTANT,
    "linear": _LINEAR,
    # fuzzylite adds these to the FIS files that it writes.
    "rampmf": Construction(2, _ramp),
    "rectmf": Construction(2, _rectangle),
    "discretemf": _POINTS,
}
FUZZYLITE: Table = {
    "Triangle": _TRIANGLE,
    "Trapezoid": _TRAPEZOID,
    "Gaussian": Spelling("gaussian", (0, 1)),
    "GaussianProduct": Spelling("two_sided_gaussian", (0, 1, 2, 3)),
    "Bell": Spelling("generalized_bell", (2, 0, 1)),
    "Sigmoid": Spelling("sigmoid", (1, 0)),
    "SigmoidDifference": Spelling("sigmoid_difference", (1, 0, 2, 3)),
    "SigmoidProduct": Spelling("sigmoid_product", (1, 0, 2, 3)),
    "SShape": Spelling("s_shape", (0, 1)),
    "ZShape": Spelling("z_shape", (0, 1)),
    "PiShape": Spelling("pi_shape", (0, 1, 2, 3)),
    "Ramp": Construction(2, _ramp),
    "Rectangle": Construction(2, _rectangle),
    "Discrete": _POINTS,
    "Constant": _CONSTANT,
    "Linear": _LINEAR,
}
JFUZZYLOGIC: Table = {
    "trian": _TRIANGLE,
    "trape": _TRAPEZOID,
    "gauss": Spelling("gaussian", (0, 1)),
    "gauss2": Spelling("two_sided_gaussian", (0, 1, 2, 3)),
    "gbell": Spelling("generalized_bell", (0, 1, 2)),
    "sigm": Spelling("sigmoid", (0, 1)),
}


def read_shape(table: Table, word: str, numbers: Sequence[float], spare: float) -> Term | Formula:
    """A format's shape as a term. Extra numbers must equal `spare`: padding, or a height of 1."""
    form = supported("membership function", word, table)
    count = len(form.order) if isinstance(form, Spelling) else form.numbers
    if count is None:
        count = len(numbers) - len(numbers) % 2 * (form is _POINTS)
    if len(numbers) < count or any(each != spare for each in numbers[count:]):
        height = ", and a height other than 1 is not supported" if spare == 1 else ""
        raise EssaimError(f"{word} takes {count} numbers, not {len(numbers)}{height}")
    return form.read(*numbers[:count])


def spelt(table: Table, shape: Shape) -> tuple[str, list[float]]:
    """A format's word for a shape other than a list of points, and its numbers."""
    word, order = next(
        (word, form.order)
        for word, form in table.items()
        if isinstance(form, Spelling) and form.kind == shape[0]
    )
    return word, [shape[1 + place] for place in order]


def as_points(shape: Shape) -> Shape:
    """A shape with straight sides as a list of points. Other shapes stay as they are."""
    match shape:
        case ("singleton", value):
            low, high = value - SINGLETON_REACH, value + SINGLETON_REACH
            return "points", low, 0.0, low, 1.0, high, 1.0, high, 0.0
        case ("triangular", a, b, c):
            return as_points(("trapezoidal", a, b, b, c))
        case ("trapezoidal", a, b, c, d) if a <= b <= c <= d:
            rise = [(a, 0.0), (b, 1.0)] if a > -FAR else []
            fall = [(c, 1.0), (d, 0.0)] if d < FAR else []
            points = dict.fromkeys(rise + fall or [(0.0, 1.0)])
            return "points", *(number for point in points for number in point)
    return shape


def as_trapezoid(shape: Shape) -> Shape | None:
    """A list of points as the trapezoid that it draws, if it draws one. Shoulders end far away."""
    points = list(zip(shape[1::2], shape[2::2], strict=True))
    top = [place for place, (_, degree) in enumerate(points) if degree == 1]
    if not top or any(degree != (top[0] <= k <= top[-1]) for k, (_, degree) in enumerate(points)):
        return None
    xs = [x for x, _ in points]
    rise = xs[top[0] - 1 : top[0] + 1] if top[0] else [-2 * FAR, -FAR]
    fall = xs[top[-1] : top[-1] + 2] if top[-1] + 1 < len(xs) else [FAR, 2 * FAR]
    return "trapezoidal", *rise, *fall


def text_of(number: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(number)).removesuffix(".0")
