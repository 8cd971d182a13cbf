"""Sines and cosines as polynomials with no branch, which run on all lanes of a vector at once.

Angles are counted in half turns, where taking away whole periods is exact.
"""

from math import pi

from .expression import Expression, clip, nearest_integer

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
# π in two parts, the first so short that its multiples are exact (Cody and Waite 1980).
_PI_HIGH, _PI_LOW = 3.1415926534682512, 1.2154201013012384e-10


def _sin_pi(r: Expression) -> Expression:
    """sin(πr) for |r| ≤ ½."""
    square = r * r
    polynomial = square * _SINE[-1] + _SINE[-2]
    for coefficient in reversed(_SINE[:-2]):
        polynomial = polynomial * square + coefficient
    return r * polynomial


def sin_pi_squared(t: Expression) -> Expression:
    """sin²(πt). Twice this is 1 − cos(2πt), without the cancellation near its zeros."""
    return _sin_pi(t - nearest_integer(t)) ** 2


def sin(x: Expression) -> Expression:
    half_turns = nearest_integer(x / pi)
    rest = (x + half_turns * -_PI_HIGH) + half_turns * -_PI_LOW
    turns = half_turns / 2
    sign = 1 + -4 * abs(turns - nearest_integer(turns))
    # Clipping keeps the result within ±1 where x is so large that the rest is only rounding.
    return sign * _sin_pi(clip(rest / pi, -0.5, 0.5))


def cos(x: Expression) -> Expression:
    return 1 + -2 * sin_pi_squared(x / (2 * pi))
