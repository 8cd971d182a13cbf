"""Noise whose bad draws cost far more than its good ones gain.

Ranks of single values ignore how bad a draw was, so they lead to the best of the lucky draws, and
not to the best mean. The values of a point's neighbours stand in for repeats of it.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...ecs import Array

#: Values are skewed if their upper tail is so many times as long as their lower one.
_SKEWED = 3.0
#: How many of the latest values that is judged on, and how many are kept.
_JUDGED_ON, _KEPT = 100, 1000
#: The fewest and the most neighbours that make a mean.
_FEWEST, _MOST = 60, 160


def is_skewed(values: Array) -> bool:
    """Of the latest ones, which should differ mostly by noise."""
    if len(values) < _JUDGED_ON // 2:
        return False
    least, middle, most = np.quantile(values[-_JUDGED_ON:], [0.05, 0.5, 0.95])
    return bool(most - middle > _SKEWED * (middle - least) > 0)


def neighbours_of(places: Array, points: Array, count: int) -> Array:
    """For each place, the rows of the nearest points, in units of the places' own spread."""
    from scipy.spatial.distance import cdist

    distances = cdist(*(each / (places.std(axis=0) + 1e-100) for each in (places, points)))
    count = min(count, len(points))
    return np.argpartition(distances, count - 1, axis=1)[:, :count]


@dataclass
class Averaging:
    """A sampler's latest points, in box units, and their fitness, oldest first."""

    points: Array
    fitness: Array
    neighbours: int = 0
    #: Means of neighbours have chance hollows, which a sampler would shrink into. So it keeps the
    #: variance that its points had when the skew was found, summed over the axes.
    least_variance: float = 0.0

    def note_stall(self) -> None:
        """Noise now outweighs the slope. If it is skewed, average over more points than before."""
        if self.neighbours or is_skewed(self.fitness):
            self.least_variance = self.least_variance or self._variance(_KEPT)
            self.neighbours = min(max(2 * self.neighbours, _FEWEST), _MOST)

    def _variance(self, latest: int) -> float:
        return float(self.points[-latest:].var(axis=0).sum())

    def widening(self, generation: int) -> float:
        """The factor by which a sampler must enlarge its steps, after a generation of so many."""
        if not self.least_variance:
            return 1.0
        return math.sqrt(
            min(max(self.least_variance / (self._variance(generation) + 1e-300), 1), 4)
        )

    def means(self, points: Array, fitness: Array) -> Array:
        """Keep a generation, and return what to rank it by. A failure stays one."""
        valued = fitness < np.inf
        self.points = np.vstack([self.points, points[valued]])[-_KEPT:]
        self.fitness = np.append(self.fitness, fitness[valued])[-_KEPT:]
        if not (self.neighbours and valued.any()):
            return fitness
        near = neighbours_of(points, self.points, min(self.neighbours, len(self.points) // 5 + 1))
        return np.where(valued, self.fitness[near].mean(axis=1), np.inf)
