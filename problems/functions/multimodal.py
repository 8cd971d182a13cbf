"""Functions with many local minima, in any number of dimensions.

Where the usual form subtracts cosines from a constant, we write 1 − cos 2t as 2 sin² t: the value
is the same, but it is exactly 0 at the optimum and loses no digits near it.
"""

from math import e, pi

import numpy as np
from numpy.typing import NDArray

from .expression import (
    AXIS,
    D,
    Expression,
    add,
    clip,
    exp,
    expm1,
    floor,
    product,
    sqrt,
    total,
    where,
)
from .function import FUNCTIONS, Function, around_zero, function
from .trigonometry import cos, sin, sin_pi_squared


@function(around_zero(32.775))
def ackley(x: Expression) -> Expression:
    """20 + e − 20 exp(−0.2 √mean(x²)) − exp(mean(cos 2πx)) (Roy 2019, A.1)."""
    radius = sqrt(total(x**2) / D)
    ripple = total(sin_pi_squared(x)) / D
    return -20 * expm1(-0.2 * radius) - e * expm1(-2 * ripple)


@function((0, 10))
def alpine1(x: Expression) -> Expression:
    """Roy 2019, A.2."""
    return total(abs(x * sin(x) + 0.1 * x))


@function(
    (0, 10),
    best_x=7.917052684666207,
    best_value=lambda dimensions: -(2.808131180007005**dimensions),
    dimensions=range(1, 601),  # much further, and the least value overflows
    least_within=(0, 10),
)
def alpine2(x: Expression) -> Expression:
    """Roy 2019, A.3, negated so that the peak is a minimum."""
    return -product(sqrt(x) * sin(x))


@function(around_zero(512))
def griewank(x: Expression) -> Expression:
    """Roy 2019, A.4."""
    return total(x**2) / 4000 + (1 - product(cos(x / sqrt(AXIS))))


@function(around_zero(500), best_x=lambda dimensions: np.sqrt(np.arange(1, dimensions + 1)))
def qing(x: Expression) -> Expression:
    """Roy 2019, A.5."""
    return total((x**2 - AXIS) ** 2)


@function(around_zero(5.12))
def rastrigin(x: Expression) -> Expression:
    """Σ x² + 10 − 10 cos 2πx (Roy 2019, A.6)."""
    return total(x**2 + 20 * sin_pi_squared(x))


def _michalewicz_peaks(dimensions: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The place and height of each axis's highest peak, which is in a lobe next to π/2."""
    i = np.arange(1, dimensions + 1)
    lobes = np.clip(i // 4 + np.array([[-1], [0], [1]]), 0, i - 1)
    low, high = pi * np.sqrt(lobes / i), pi * np.sqrt((lobes + 1) / i)
    for _ in range(52):  # bisection on the slope of the logarithm
        x = (low + high) / 2
        rising = 1 / np.tan(x) + 40 * i * x / pi / np.tan(i * x**2 / pi) > 0
        low, high = np.where(rising, x, low), np.where(rising, high, x)
    heights = np.sin(x) * np.sin(i * x**2 / pi) ** 20
    return x[heights.argmax(axis=0), i - 1], heights.max(axis=0)


@function(
    (0, pi),
    best_x=lambda dimensions: _michalewicz_peaks(dimensions)[0],
    best_value=lambda dimensions: -_michalewicz_peaks(dimensions)[1].sum(),
    least_within=(-pi, 2 * pi),
)
def michalewicz(x: Expression) -> Expression:
    """−Σ sin x sin²⁰(i x²/π) (Roy 2019, A.8, whose exponent 2n is a misprint)."""
    return -total(sin(x) * sin_pi_squared(AXIS * (x / pi) ** 2) ** 10)


@function(
    around_zero(5),
    best_x=-2.903534027771177,
    best_value=lambda dimensions: -39.16616570377141 * dimensions,
)
def styblinski_tang(x: Expression) -> Expression:
    """Roy 2019, A.9."""
    return total(x**4 - 16 * x**2 + 5 * x) / 2


@function(
    around_zero(500),
    best_x=420.96874635998205,
    best_value=lambda dimensions: -418.9828872724337 * dimensions,
    least_within=(-525, 660),
)
def schwefel(x: Expression) -> Expression:
    """Roy 2019, A.10."""
    return -total(x * sin(sqrt(abs(x))))


# Its kernel is in loops.py. Much past 400 dimensions, its values overflow.
FUNCTIONS["xin-she-yang1"] = Function(
    "xin-she-yang1", None, around_zero(5), dimensions=range(1, 401)
)


@function(around_zero(2 * pi))
def xin_she_yang2(x: Expression) -> Expression:
    """Roy 2019, A.12."""
    return total(abs(x)) * exp(-total(sin(x**2)))


@function(around_zero(0.5))
def weierstrass(x: Expression) -> Expression:
    """Σᵢ Σₖ 0.5ᵏ (cos(2π 3ᵏ (xᵢ + ½)) − cos(π 3ᵏ)), k = 0 to 20 (El Dor 2012, 4.4.6)."""
    return 2 * total(add(*(0.5**k * sin_pi_squared(3**k * x) for k in range(21))))


@function(around_zero(50), best_x=1)
def penalized(x: Expression) -> Expression:
    """The second generalised penalised function of Yao, Liu and Lin (El Dor 2012, 4.4.7)."""
    first = sin_pi_squared(3 * x[0])
    middle = total((x[:-1] - 1) ** 2 * (1 + sin_pi_squared(3 * x[1:])))
    last = (x[-1] - 1) ** 2 * (1 + sin_pi_squared(2 * x[-1]))
    return 0.1 * (first + middle + last) + 100 * total((x - clip(x, -5, 5)) ** 4)


@function(around_zero(1000))
def corana(x: Expression) -> Expression:
    """A paraboloid pitted with flat holes (Corana et al. 1987; Barrette 2008, 2.41)."""
    turn = AXIS - 4 * floor(AXIS / 4)  # the weights 1, 1000, 10, 100 repeat
    weight = where(turn < 1, 100, where(turn < 2, 1, where(turn < 3, 1000, 10)))
    hole = 0.2 * floor(5 * abs(x) + 0.49999)
    bottom = where(hole > 0, 0.15 * (hole - 0.05) ** 2, 0)
    return total(weight * where(abs(abs(x) - hole) < 0.05, bottom, x**2))
