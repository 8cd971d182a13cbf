"""The box and the optimum of each test function, which are known without loading numba.

A test function is a row here, and a function of the same name in a module beside this one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_DIMENSIONS = 100_000

Interval = tuple[float, float]


@dataclass(frozen=True)
class Function:
    """A test function. `best_x` and `best_value` may be functions of the number of dimensions."""

    name: str
    box: Interval | Sequence[Interval]
    best_x: ArrayLike | Callable[[int], ArrayLike] = 0.0
    best_value: float | Callable[[int], float] = 0.0
    dimensions: range = range(1, MOST_DIMENSIONS + 1)
    # Where a coordinate leaves this interval, the formula may fall below `best_value`.
    least_within: Interval = (-inf, inf)
    noisy: bool = False

    def optimum(self, dimensions: int) -> tuple[NDArray[np.float64], float]:
        x = self.best_x(dimensions) if callable(self.best_x) else self.best_x
        value = self.best_value(dimensions) if callable(self.best_value) else self.best_value
        return np.full(dimensions, x, dtype=np.float64), float(value)

    @property
    def least_everywhere(self) -> bool:
        return self.least_within == (-inf, inf)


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


def _fixed_size(
    name: str, box: Interval | Sequence[Interval], best_x: Sequence[float], best_value: float = 0.0
) -> Function:
    return Function(name, box, best_x, best_value, range(len(best_x), len(best_x) + 1))


_UNIMODAL = [
    Function("sphere", (-100, 100)),
    Function("hyper-ellipsoid", (-5.12, 5.12)),
    Function("quadric", (-100, 100)),
    Function("rosenbrock", (-2.048, 2.048), best_x=1, dimensions=range(2, MOST_DIMENSIONS + 1)),
    Function("zakharov", (-5, 10)),
    Function("diagonal-plane", (0.5, 1.5), best_x=0.5, best_value=0.5, least_within=(0.5, inf)),
]
_MULTIMODAL = [
    Function("ackley", (-32.775, 32.775)),
    Function("alpine1", (0, 10)),
    Function(
        "alpine2",
        (0, 10),
        best_x=7.917052684666207,
        best_value=lambda dimensions: -(2.808131180007005**dimensions),
        dimensions=range(1, 601),  # much further, and the least value overflows
        least_within=(0, 10),
    ),
    Function("griewank", (-512, 512)),
    Function("qing", (-500, 500), best_x=lambda dimensions: np.sqrt(np.arange(1, dimensions + 1))),
    Function("rastrigin", (-5.12, 5.12)),
    Function(
        "michalewicz",
        (0, pi),
        best_x=lambda dimensions: _michalewicz_peaks(dimensions)[0],
        best_value=lambda dimensions: -_michalewicz_peaks(dimensions)[1].sum(),
        least_within=(-pi, 2 * pi),
    ),
    Function(
        "styblinski-tang",
        (-5, 5),
        best_x=-2.903534027771177,
        best_value=lambda dimensions: -39.16616570377141 * dimensions,
    ),
    Function(
        "schwefel",
        (-500, 500),
        best_x=420.96874635998205,
        best_value=lambda dimensions: -418.9828872724337 * dimensions,
        least_within=(-525, 660),
    ),
    # Much past 400 dimensions, its values overflow.
    Function("xin-she-yang1", (-5, 5), dimensions=range(1, 401), noisy=True),
    Function("xin-she-yang2", (-2 * pi, 2 * pi)),
    Function("weierstrass", (-0.5, 0.5)),
    Function("penalized", (-50, 50), best_x=1),
    Function("corana", (-1000, 1000)),
]
_FIXED_SIZE = [
    _fixed_size("tripod", (-100, 100), (0, -50)),
    _fixed_size("bohachevsky", (-100, 100), (0, 0)),
    # One of three optima.
    _fixed_size("branin", [(-5, 10), (0, 15)], (pi, 2.275), 5 / (4 * pi)),
    _fixed_size("easom", (-100, 100), (pi, pi), -1),
    # The opposite point is as good.
    _fixed_size("six-hump-camel", (-10, 10), (0.0898420131, -0.7126564030), -1.0316284534898774),
    _fixed_size("goldstein-price", (-2, 2), (0, -1), 3),
    _fixed_size("foxholes", (-65.536, 65.536), (-31.978335, -31.978335), 0.99800383779445),
    _fixed_size("shubert", (-10, 10), (-1.4251284287, -0.8003211002), -186.730908831022),
    _fixed_size("hartmann3", (0, 1), (0.11461434, 0.55564885, 0.85254695), -3.86278214782076),
    _fixed_size(
        "hartmann6",
        (0, 1),
        (0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053),
        -3.32236801141551,
    ),
    _fixed_size(
        "shekel5", (0, 10), (4.00003715, 4.00013328, 4.00003715, 4.00013328), -10.153199679058229
    ),
    _fixed_size(
        "shekel7", (0, 10), (4.00057291, 4.00068937, 3.99948971, 3.99960616), -10.402940566818662
    ),
    _fixed_size(
        "shekel10", (0, 10), (4.00074653, 4.00059293, 3.99966340, 3.99950980), -10.536409816692045
    ),
]

FUNCTIONS = {function.name: function for function in [*_UNIMODAL, *_MULTIMODAL, *_FIXED_SIZE]}
