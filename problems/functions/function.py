"""What is known of a test function besides its formula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .expression import Formula

MOST_DIMENSIONS = 100_000

Interval = tuple[float, float]


@dataclass(frozen=True)
class Function:
    """A test function. `best_x` and `best_value` may be functions of the number of dimensions."""

    name: str
    formula: Formula | None  # None for the noisy function, which has a kernel of its own
    box: Interval | Sequence[Interval]
    best_x: ArrayLike | Callable[[int], ArrayLike] = 0.0
    best_value: float | Callable[[int], float] = 0.0
    dimensions: range = range(1, MOST_DIMENSIONS + 1)
    # Where a coordinate leaves this interval, the formula may fall below `best_value`.
    least_within: Interval = (-inf, inf)

    def optimum(self, dimensions: int) -> tuple[NDArray[np.float64], float]:
        x = self.best_x(dimensions) if callable(self.best_x) else self.best_x
        value = self.best_value(dimensions) if callable(self.best_value) else self.best_value
        return np.full(dimensions, x, dtype=np.float64), float(value)

    @property
    def least_everywhere(self) -> bool:
        return self.least_within == (-inf, inf)


FUNCTIONS: dict[str, Function] = {}


def function(box: Interval | Sequence[Interval], **facts: Any) -> Callable[[Formula], Formula]:
    """List a formula in the catalogue, under its own name."""

    def register(formula: Formula) -> Formula:
        name = formula.__name__.replace("_", "-")
        FUNCTIONS[name] = Function(name, formula, box, **facts)
        return formula

    return register


def around_zero(radius: float) -> Interval:
    return (-radius, radius)


def exactly(dimensions: int) -> range:
    return range(dimensions, dimensions + 1)
