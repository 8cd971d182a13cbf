"""Bowls, valleys and a slope, in any number of dimensions."""

from math import inf

from .expression import AXIS, D, Expression, running_total, total
from .function import MOST_DIMENSIONS, around_zero, function


@function(around_zero(100))
def sphere(x: Expression) -> Expression:
    """De Jong's first function (El Dor 2012, 4.4.1)."""
    return total(x**2)


@function(around_zero(5.12))
def hyper_ellipsoid(x: Expression) -> Expression:
    """Barrette 2008, 2.32."""
    return total(AXIS * x**2)


@function(around_zero(100))
def quadric(x: Expression) -> Expression:
    """Schwefel's problem 1.2 (El Dor 2012, 4.4.2)."""
    return total(running_total(x) ** 2)


@function(around_zero(2.048), best_x=1, dimensions=range(2, MOST_DIMENSIONS + 1))
def rosenbrock(x: Expression) -> Expression:
    """Roy 2019, A.7. From four dimensions on, it has a second, local minimum."""
    return total(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


@function((-5, 10))
def zakharov(x: Expression) -> Expression:
    """Zouggari and Belouadah 2017, V.1."""
    weighted = total(0.5 * AXIS * x)
    return total(x**2) + weighted**2 + weighted**4


@function((0.5, 1.5), best_x=0.5, best_value=0.5, least_within=(0.5, inf))
def diagonal_plane(x: Expression) -> Expression:
    """Zouggari and Belouadah 2017, V.1. The optimum is a corner of the box."""
    return total(x) / D
