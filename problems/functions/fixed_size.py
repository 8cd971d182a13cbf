"""Functions that exist in one number of dimensions only."""

from collections.abc import Sequence
from itertools import product
from math import pi

from .expression import Expression, add, exp, where
from .function import around_zero, exactly, function
from .trigonometry import cos, sin_pi_squared

PLANE = exactly(2)


@function(around_zero(100), best_x=(0, -50), dimensions=PLANE)
def tripod(x: Expression) -> Expression:
    """El Dor 2012, 4.4.9, whose third term lacks the factor that confines it to x₂ > 0."""
    left = 1 + abs(x[0] + 50) + abs(x[1] - 50)
    right = 2 + abs(x[0] - 50) + abs(x[1] - 50)
    return where(x[1] > 0, where(x[0] > 0, right, left), abs(x[0]) + abs(x[1] + 50))


@function(around_zero(100), dimensions=PLANE)
def bohachevsky(x: Expression) -> Expression:
    """x₁² + 2x₂² − 0.3 cos 3πx₁ − 0.4 cos 4πx₂ + 0.7 (Zouggari and Belouadah 2017, V.1)."""
    ripple = 0.6 * sin_pi_squared(1.5 * x[0]) + 0.8 * sin_pi_squared(2 * x[1])
    return x[0] ** 2 + 2 * x[1] ** 2 + ripple


@function([(-5, 10), (0, 15)], best_x=(pi, 2.275), best_value=5 / (4 * pi), dimensions=PLANE)
def branin(x: Expression) -> Expression:
    """Barrette 2008, 2.34, with the usual 5.1 where it has 5. One of three optima is given."""
    valley = x[1] - 5.1 / (4 * pi**2) * x[0] ** 2 + 5 / pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10


@function(around_zero(100), best_x=pi, best_value=-1, dimensions=PLANE)
def easom(x: Expression) -> Expression:
    """Zouggari and Belouadah 2017, V.1."""
    return -cos(x[0]) * cos(x[1]) * exp(-((x[0] - pi) ** 2 + (x[1] - pi) ** 2))


@function(
    around_zero(10),
    best_x=(0.0898420131, -0.7126564030),
    best_value=-1.0316284534898774,
    dimensions=PLANE,
)
def six_hump_camel(x: Expression) -> Expression:
    """Barrette 2008, 2.35. The point opposite the optimum is as good."""
    a, b = x[0], x[1]
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


@function(around_zero(2), best_x=(0, -1), best_value=3, dimensions=PLANE)
def goldstein_price(x: Expression) -> Expression:
    """Barrette 2008, 2.36."""
    a, b = x[0], x[1]
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


@function(
    around_zero(65.536),
    best_x=(-31.978335, -31.978335),
    best_value=0.99800383779445,
    dimensions=PLANE,
)
def foxholes(x: Expression) -> Expression:
    """Shekel's foxholes, De Jong's fifth function (Barrette 2008, 2.37)."""
    x1, x2 = x[0], x[1]
    holes = enumerate(product((-32, -16, 0, 16, 32), repeat=2), start=1)
    return 1 / (0.002 + add(*(1 / (j + (x1 - a) ** 6 + (x2 - b) ** 6) for j, (b, a) in holes)))


@function(
    around_zero(10),
    best_x=(-1.4251284287, -0.8003211002),
    best_value=-186.730908831022,
    dimensions=PLANE,
)
def shubert(x: Expression) -> Expression:
    """The penalised form, which keeps one of the 18 optima (Barrette 2008, 2.40)."""

    def waves(t: Expression) -> Expression:
        return add(*(j * cos((j + 1) * t + j) for j in range(1, 6)))

    return waves(x[0]) * waves(x[1]) + 0.5 * ((x[0] + 1.42513) ** 2 + (x[1] + 0.80032) ** 2)


# Hartmann's and Shekel's functions are in Zouggari and Belouadah 2017, V.1. Their constants are
# the usual ones, from Dixon and Szegő 1978.


def _hartmann(
    x: Expression, steepness: Sequence[Sequence[float]], centres: Sequence[Sequence[float]]
) -> Expression:
    axes = [x[j] for j in range(len(centres[0]))]

    def well(scales: Sequence[float], centre: Sequence[float]) -> Expression:
        terms = zip(scales, axes, centre, strict=True)
        return exp(-add(*(scale * (axis - middle) ** 2 for scale, axis, middle in terms)))

    wells = zip((1, 1.2, 3, 3.2), steepness, centres, strict=True)
    return -add(*(depth * well(scales, centre) for depth, scales, centre in wells))


@function(
    (0, 1),
    best_x=(0.11461434, 0.55564885, 0.85254695),
    best_value=-3.86278214782076,
    dimensions=exactly(3),
)
def hartmann3(x: Expression) -> Expression:
    steepness = [(3, 10, 30), (0.1, 10, 35), (3, 10, 30), (0.1, 10, 35)]
    centres = [
        (0.3689, 0.1170, 0.2673),
        (0.4699, 0.4387, 0.7470),
        (0.1091, 0.8732, 0.5547),
        (0.03815, 0.5743, 0.8828),
    ]
    return _hartmann(x, steepness, centres)


@function(
    (0, 1),
    best_x=(0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053),
    best_value=-3.32236801141551,
    dimensions=exactly(6),
)
def hartmann6(x: Expression) -> Expression:
    steepness = [
        (10, 3, 17, 3.5, 1.7, 8),
        (0.05, 10, 17, 0.1, 8, 14),
        (3, 3.5, 1.7, 10, 17, 8),
        (17, 8, 0.05, 10, 0.1, 14),
    ]
    centres = [
        (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
        (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
        (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
        (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
    ]
    return _hartmann(x, steepness, centres)


_SHEKEL_WELLS = [
    ((4, 4, 4, 4), 0.1),
    ((1, 1, 1, 1), 0.2),
    ((8, 8, 8, 8), 0.2),
    ((6, 6, 6, 6), 0.4),
    ((3, 7, 3, 7), 0.4),
    ((2, 9, 2, 9), 0.6),
    ((5, 5, 3, 3), 0.3),
    ((8, 1, 8, 1), 0.7),
    ((6, 2, 6, 2), 0.5),
    ((7, 3.6, 7, 3.6), 0.5),
]


def _shekel(x: Expression, wells: int) -> Expression:
    axes = [x[j] for j in range(4)]

    def squared_distance(centre: Sequence[float]) -> Expression:
        return add(*((axis - middle) ** 2 for axis, middle in zip(axes, centre, strict=True)))

    return -add(*(1 / (squared_distance(centre) + c) for centre, c in _SHEKEL_WELLS[:wells]))


@function(
    (0, 10),
    best_x=(4.00003715, 4.00013328, 4.00003715, 4.00013328),
    best_value=-10.153199679058229,
    dimensions=exactly(4),
)
def shekel5(x: Expression) -> Expression:
    return _shekel(x, wells=5)


@function(
    (0, 10),
    best_x=(4.00057291, 4.00068937, 3.99948971, 3.99960616),
    best_value=-10.402940566818662,
    dimensions=exactly(4),
)
def shekel7(x: Expression) -> Expression:
    return _shekel(x, wells=7)


@function(
    (0, 10),
    best_x=(4.00074653, 4.00059293, 3.99966340, 3.99950980),
    best_value=-10.536409816692045,
    dimensions=exactly(4),
)
def shekel10(x: Expression) -> Expression:
    return _shekel(x, wells=10)
