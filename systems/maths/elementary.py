"""Logarithms and powers that, unlike those of `math`, let a loop vectorise."""

import math

import numpy as np

from ...ecs import inline

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN_2 = math.log(2)


@inline
def log(x: float) -> float:
    """ln x within 2e-14, for a normal x > 0.

    With x = 2ᵏ m and m between √½ and √2, ln m = 2 atanh(s) for s = (m − 1) / (m + 1).
    """
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (power << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    early = (1 + z * (1 / 3)) + z * z * (1 / 5 + z * (1 / 7))
    late = (1 / 9 + z * (1 / 11)) + z * z * (1 / 13 + z * (1 / 15))
    return float(float(np.int32(power)) * _LN_2 + 2.0 * s * (early + (z * z) * (z * z) * late))


@inline
def power(x: float, exponent: float) -> float:
    """x to a power, within a relative 1e-9, for a normal x > 0; e⁻⁷⁰⁰ at least."""
    y = min(max(exponent * log(x), -700.0), 700.0)
    k = np.int32(y * (1 / _LN_2) + 1023.5)  # The result is 2ᵏ eʳ, and k has the bias of a double.
    r = y - (float(k) - 1023.0) * _LN_2
    late = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320))))
    series = 1.0 + r * (1.0 + r * (0.5 + r * (1 / 6 + r * late)))
    return float(series * np.int64(np.int64(k) << 52).view(np.float64))
