"""Sines and cosines as polynomials with no branch, which run on all lanes of a vector at once.

Angles are counted in half turns, where taking away whole periods is exact.
"""

from math import pi

from .expression import Expression, nearest_integer

# sin(πr) / r in powers of r², interpolated at Chebyshev nodes on |r| ≤ ½: good to 1e-15.
_SINE = (
    3.1415926535897927,
    -5.1677127800497855,
    2.5501640398618677,
    -0.599264528825224,
    0.08214587881631043,
    -0.0073703643265304155,
    0.0004659870158043378,
    -2.113362735205297e-05,
)


def _unsigned_sin_pi(t: Expression) -> Expression:
    """sin(πt), negated where the integer nearest to t is odd."""
    r = t - nearest_integer(t)
    square = r * r
    polynomial = square * _SINE[-1] + _SINE[-2]
    for coefficient in reversed(_SINE[:-2]):
        polynomial = polynomial * square + coefficient
    return r * polynomial


def sin_pi_squared(t: Expression) -> Expression:
    """sin²(πt). Twice this is 1 − cos(2πt), without the cancellation near its zeros."""
    return _unsigned_sin_pi(t) ** 2


def sin(x: Expression) -> Expression:
    t = x / pi
    half = nearest_integer(t) / 2
    sign = 1 + -4 * abs(half - nearest_integer(half))
    return sign * _unsigned_sin_pi(t)


def cos(x: Expression) -> Expression:
    return 1 + -2 * sin_pi_squared(x / (2 * pi))
