"""The travelling salesman and the knapsack."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .constraints import row_sums
from .errors import ProblemError, shown
from .problem import Problem
from .variables import Boolean, Floats, Permutation

Cities = NDArray[np.int64]
Metric = Callable[[Floats, Floats], Floats]

# Past this, a table of distances takes more memory than it saves time.
MOST_TABULATED_CITIES = 1_000


class TravellingSalesman(Problem):
    """The shortest closed tour of cities 0 to n − 1, from a table of distances or from a metric.

    `coordinates` has a row for each city, or is None if the cities have no known places.
    """

    def __init__(self, name: str, coordinates: Floats | None, distances: Floats | Metric) -> None:
        self.coordinates = coordinates
        if isinstance(distances, np.ndarray):
            count, length = len(distances), _TourLength(distances)
        else:
            assert coordinates is not None
            count, length = len(coordinates), _TourLength(coordinates, distances)
            if count <= MOST_TABULATED_CITIES:
                length = _TourLength(distances(coordinates[:, None], coordinates[None]))
        super().__init__(length, Permutation(count), batch=True, name=name)


@dataclass(frozen=True, eq=False)
class _TourLength:
    table: Floats  # the coordinates if there is a metric, else the distances
    metric: Metric | None = None

    def __call__(self, tours: Cities) -> Any:
        following = np.roll(tours, -1, axis=-1)
        if self.metric is None:
            return self.table[tours, following].sum(axis=-1)
        return self.metric(self.table[tours], self.table[following]).sum(axis=-1)


def knapsack(values: Any, weights: Any, capacity: float) -> Problem:
    """Choose the items of most value whose weights fit the capacity: a Boolean for each item.

    >>> problem = knapsack(values=[6, 10, 12], weights=[1, 2, 3], capacity=5)
    >>> problem.evaluate([[0, 1, 1], [1, 1, 1]]), problem.violation([[0, 1, 1], [1, 1, 1]])
    (array([22., 28.]), array([0., 1.]))
    """
    values, weights = _amounts("values", values), _amounts("weights", weights)
    if len(values) != len(weights):
        raise ProblemError(
            f"knapsack: {len(values)} values but {len(weights)} weights: give one of each an item"
        )
    for item in np.flatnonzero(weights < 0)[:1]:
        raise ProblemError(f"knapsack: item {item} weighs {weights[item]:g}; weights are 0 or more")
    if not isinstance(capacity, int | float | np.number) or not 0 <= capacity < math.inf:
        raise ProblemError(f"knapsack: capacity must be a number, 0 or more, not {shown(capacity)}")
    packing = _Packing(values, weights, float(capacity))
    return Problem(packing, [Boolean()] * len(values), batch=True, maximize=True, name="knapsack")


@dataclass(frozen=True, eq=False)
class _Packing:
    values: Floats
    weights: Floats
    capacity: float

    def __call__(self, chosen: Floats) -> tuple[Floats, Floats]:
        excess = row_sums(chosen * self.weights) - self.capacity
        # Weights of 0.1 and 0.2 fit a capacity of 0.3, though their floats do not.
        rounding = min(len(self.weights) * math.ulp(self.capacity), 0.5)
        return row_sums(chosen * self.values), np.where(abs(excess) <= rounding, 0.0, excess)


def _amounts(title: str, given: Any) -> Floats:
    try:
        amounts = np.array(given, dtype=float)
    except (TypeError, ValueError):
        amounts = np.empty(0)
    if amounts.ndim != 1 or not amounts.size or not np.isfinite(amounts).all():
        raise ProblemError(
            f"knapsack: {title} must be a list of finite numbers, one an item, not {shown(given)}"
        )
    return amounts
