"""Polynomial test problems, after El Dor (2012, annex B), with its misprints mended."""

import numpy as np

from ..constraints import row_sums
from ..variables import Floats


def perm(x: Floats) -> Floats:
    """Zero at (1, 2, ... D), and low at that point's permutations; β is 10."""
    i = np.arange(1.0, x.shape[1] + 1)
    return row_sums(np.column_stack([row_sums((i**k + 10) * ((x / i) ** k - 1)) ** 2 for k in i]))


def g01(x: Floats) -> tuple[Floats, Floats]:
    """A concave quadratic under nine linear constraints, six of them active at its optimum."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x.T
    g = [
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        -8 * x1 + x10,
        -8 * x2 + x11,
        -8 * x3 + x12,
        -2 * x4 - x5 + x10,
        -2 * x6 - x7 + x11,
        -2 * x8 - x9 + x12,
    ]
    return 5 * row_sums(x[:, :4] - x[:, :4] ** 2) - row_sums(x[:, 4:]), np.column_stack(g)


def g07(x: Floats) -> tuple[Floats, Floats]:
    """A convex quadratic under three linear and five quadratic constraints."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x.T
    centres, weights = np.array([[10, 5, 3, 1, 0, 11, 10, 7], [1, 4, 1, 2, 5, 7, 2, 1]])
    bowl = row_sums(weights * (x[:, 2:] - centres) ** 2)
    g = [
        -105 + 4 * x1 + 5 * x2 - 3 * x7 + 9 * x8,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]
    return x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + bowl + 45, np.column_stack(g)
