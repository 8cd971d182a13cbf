"""The instructions of the kernel that runs rule bases, and the arithmetic of the rarer ones."""

import math
from enum import IntEnum, auto

from ..ecs import Array, inline


class Op(IntEnum):
    """What an instruction does with its operands a and b, and its numbers p, q, r and s."""

    LOAD = 0
    TRAPEZOID = auto()
    #: The membership of a in the line through the points from row p to row q.
    POINTS = auto()
    MIN = auto()
    MAX = auto()
    #: a + p b
    ADD = auto()
    #: p a + q
    LINE = auto()
    #: a / b, or NaN where no rule fired
    RATIO = auto()
    #: Write a to port b, except where it is NaN.
    STORE = auto()
    #: Write the agents' mean of a to port b.
    STORE_MEAN = auto()
    #: Curve b, cut or scaled by the strength a. It is read by the defuzzification that follows.
    IMPLY = auto()
    #: Defuzzify the a implications before it, over the universe from p to q. They are made by the
    #: t-norm r and aggregated by the t-conorm s.
    CENTROID = auto()
    BISECTOR = auto()
    MOM = auto()
    #: The maximum that is nearest to 0, and the one that is furthest from it.
    SOM_ABS = auto()
    LOM_ABS = auto()
    SOM = auto()
    LOM = auto()
    # T-norms and t-conorms.
    PRODUCT = auto()
    LUKASIEWICZ = auto()
    DRASTIC_AND = auto()
    EINSTEIN_AND = auto()
    HAMACHER_AND = auto()
    PROBABILISTIC = auto()
    BOUNDED = auto()
    DRASTIC_OR = auto()
    EINSTEIN_OR = auto()
    HAMACHER_OR = auto()
    #: a, or p where no rule fired
    OTHERWISE = auto()
    #: a, held between p and q
    CLIP = auto()
    #: 1 if a is above 0 and at least p b, else 0
    REACHES = auto()
    #: |a - b|
    DISTANCE = auto()
    #: a to the power p
    POWER = auto()
    #: Zadeh's contrast intensification, and its inverse.
    INTENSIFY = auto()
    DIFFUSE = auto()
    GAUSSIAN = auto()
    BELL = auto()
    SIGMOID = auto()


@inline
def norm(op: int, a: float, b: float) -> float:
    """A t-norm or a t-conorm, or the plain sum."""
    if op == Op.MIN.value:
        return min(a, b)
    if op == Op.MAX.value:
        return max(a, b)
    if op == Op.ADD.value:
        return a + b
    if op == Op.PRODUCT.value:
        return a * b if a else 0.0  # A rule that does not fire adds nothing, whatever its value.
    if op == Op.PROBABILISTIC.value:
        return a + b - a * b
    if op == Op.BOUNDED.value:
        return min(1.0, a + b)
    if op == Op.LUKASIEWICZ.value:
        return max(0.0, a + b - 1)
    if op == Op.DRASTIC_AND.value:
        return min(a, b) if max(a, b) == 1 else 0.0
    if op == Op.EINSTEIN_AND.value:
        return a * b / (2 - (a + b - a * b))
    if op == Op.HAMACHER_AND.value:
        return a * b / (a + b - a * b) if a else 0.0
    if op == Op.DRASTIC_OR.value:
        return max(a, b) if min(a, b) == 0 else 1.0
    if op == Op.EINSTEIN_OR.value:
        return (a + b - a * b + a * b) / (1 + a * b)
    return 1.0 if a * b == 1 else 1 - (1 - a) * (1 - b) / (1 - a * b)


@inline
def pointwise(op: int, a: float, b: float, p: float, q: float, r: float) -> float:
    """The instructions from OTHERWISE on, which share one loop."""
    if op == Op.OTHERWISE.value:
        return p if math.isnan(a) else a
    if op == Op.CLIP.value:
        return p if a < p else q if a > q else a
    if op == Op.REACHES.value:
        return 1.0 if a > 0 and a >= p * b else 0.0
    if op == Op.DISTANCE.value:
        return abs(a - b)
    if op == Op.INTENSIFY.value:
        return 2 * a * a if a <= 0.5 else 1 - 2 * (1 - a) ** 2
    if op == Op.DIFFUSE.value:
        return math.sqrt(a / 2) if a <= 0.5 else 1 - math.sqrt((1 - a) / 2)
    if op == Op.POWER.value:
        degree = a**p
    elif op == Op.GAUSSIAN.value:
        degree = math.exp(-((a - p) ** 2) / (2 * q**2))
    elif op == Op.BELL.value:
        degree = 1 / (1 + abs((a - r) / p) ** (2 * q))
    else:
        degree = 1 / (1 + math.exp(-p * (a - q)))
    return degree if degree > 0 else 0.0  # NaN belongs to no term.


@inline
def interpolate(points: Array, first: int, last: int, x: float) -> float:
    """A piecewise linear membership. It is constant beyond its ends, and takes a jump's top."""
    if math.isnan(x):
        return 0.0
    right, end = first, last + 1  # Bisect for the first point that is not left of x.
    while right < end:
        middle = (right + end) // 2
        right, end = (middle + 1, end) if points[middle, 0] < x else (right, middle)
    if right > last or (right == first and x < points[first, 0]):
        return float(points[min(right, last), 1])
    if x < points[right, 0]:
        x0, y0 = points[right - 1, 0], points[right - 1, 1]
        return float(y0 + (points[right, 1] - y0) * ((x - x0) / (points[right, 0] - x0)))
    top = 0.0
    while right <= last and points[right, 0] == x:
        top, right = max(top, points[right, 1]), right + 1
    return top
