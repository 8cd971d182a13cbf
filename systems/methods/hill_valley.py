"""Hill-valley clustering (Maree, Alderliesten, Thierens and Bosman 2018).

Two points share a basin if no point between them is worse than both. A point leads a basin of its
own if it shares none with its nearest better points.
"""

from dataclasses import dataclass

import numpy as np

from ...ecs import Array
from .contract import Answers

#: The most points that are tried between two.
_MOST_BETWEEN = 8
_MOST_OUTLIERS = 200


def between(first: Array, second: Array, counts: Array) -> tuple[Array, Array]:
    """Evenly spaced points between each pair of rows, and the row that each belongs to."""
    rows = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 1
    shares = (places / (counts[rows] + 1))[:, None]
    return first[rows] + shares * (second[rows] - first[rows]), rows


def is_hill(answers: Answers, fitness: Array | float, violation: Array | float) -> Array:
    is_level = answers.violation == violation
    return np.asarray((answers.violation > violation) | (is_level & (answers.fitness > fitness)))


def nearest_better(units: Array, count: int) -> Array:
    """For each row, the nearest earlier ones in order; -1 where there are fewer than `count`."""
    from scipy.spatial import KDTree

    found, first = np.full((len(units), count), -1), 1
    while first < len(units):  # Most of a row's neighbours in each tree are earlier than it.
        last = min(2 * first, len(units))
        rows = np.arange(first, last)
        near = KDTree(units[:last]).query(units[rows], np.arange(min(4 * count, last)) + 1)[1]
        near = np.where(near < rows[:, None], near, -1)
        near = np.take_along_axis(near, np.argsort(near < 0, axis=1, kind="stable"), axis=1)
        found[rows, : near.shape[1]], first = near[:, :count], last
    return found


@dataclass(init=False)
class Clustering:
    """Of points sorted best first. In turn k, each tries its k-th nearest better one."""

    def __init__(self, sample: Answers, width: Array, known: int) -> None:
        """The first `known` rows are optima. Distances are shares of `width`."""
        self.points, self.fitness, self.violation = sample[:3]
        self.units, self.turn = self.points / width, 0
        self.spacing = max(len(self.points), 1) ** (-1 / len(width))
        self.nearest = nearest_better(self.units, len(width) + 1)
        self.known, rows = known, np.arange(known, len(self.points))
        # A poor point hard by a better one is not worth a test.
        is_poor = (rows > len(self.points) // 2) & (self.distances(rows) < self.spacing)
        #: The rows that have shared no basin so far.
        self.leaders = rows[~is_poor]

    def distances(self, rows: Array, turn: int = 0) -> Array:
        """To a better point; 1 for a row that has none."""
        others = self.nearest[rows, turn]
        apart = np.linalg.norm(self.units[rows] - self.units[others], axis=1)
        return np.where(others < 0, 1.0, np.maximum(apart, 1e-6))

    def outliers(self) -> Array:
        """Some other rows that are far from any better one, farthest first (Preuss 2010).

        In many dimensions the middle of two points is often better than both, in any basins.
        """
        rows = np.setdiff1d(np.arange(self.known, len(self.points)), self.leaders)
        return np.asarray(rows[np.argsort(-self.distances(rows), kind="stable")[:_MOST_OUTLIERS]])

    def ask(self) -> Array:
        """No points once the leaders are known."""
        if self.turn == self.nearest.shape[1]:
            return self.points[:0]
        rows = self.leaders[self.nearest[self.leaders, self.turn] >= 0]
        counts = np.minimum(1 + self.distances(rows, self.turn) // self.spacing, _MOST_BETWEEN)
        others = self.points[self.nearest[rows, self.turn]]
        points, pairs = between(self.points[rows], others, counts.astype(int))
        self.tested = rows[pairs]
        return points

    def tell(self, answers: Answers) -> None:
        rows = self.tested
        parted = rows[is_hill(answers, self.fitness[rows], self.violation[rows])]
        self.leaders = np.setdiff1d(self.leaders, np.setdiff1d(rows, parted))
        self.turn += 1
