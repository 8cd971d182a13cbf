"""The points that await their values, found by number or by their coordinates."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from ..ecs import Array
from ..problems.space import Space

#: A point that is told may differ from the one that was asked by this share of the box.
ROUNDING = 1e-6


def bins_of(space: Space, points: Array) -> Array:
    """Each point's bin along a projection.

    Points that are equal but for rounding are 1 apart at most.
    """
    unit = (space.encode(points) - space.lower) / (space.upper - space.lower)
    return np.asarray(unit @ _weights(unit.shape[1]), np.int64)


@cache
def _weights(axes: int) -> Array:
    """Random weights for the projection, so that the points of a lattice fall in different bins."""
    weights = np.random.default_rng(0).uniform(1, 2, axes)
    return np.asarray(weights / (2 * ROUNDING * weights.sum()))


def _key(point: Array) -> bytes:
    return bytes((point + 0.0).tobytes())  # That makes −0 and 0 one.


class Outstanding:
    """An index of an asynchronous run's slots, which can be made again from them."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.points: dict[int, Array] = {}
        self._bin_of: dict[int, int] = {}
        self._bins: defaultdict[int, list[int]] = defaultdict(list)
        self._copies = Counter[bytes]()

    def add(self, numbers: Iterable[int], points: Array) -> None:
        for number, point in zip(numbers, points.copy(), strict=True):
            self.points[number] = point
            self._copies[_key(point)] += 1

    def remove(self, number: int) -> None:
        key = _key(self.points.pop(number))
        if copies := self._copies.pop(key) - 1:
            self._copies[key] = copies
        if (place := self._bin_of.pop(number, None)) is not None:
            self._bins[place].remove(number)

    def has(self, points: Array) -> Array:
        return np.array([_key(point) in self._copies for point in points], bool)

    def points_of(self, numbers: Iterable[int]) -> Array:
        return np.reshape([self.points[n] for n in numbers], (-1, self._space.dimensions))

    def near(self, points: Array) -> list[int]:
        """The sorted numbers of the pending points that may equal one of these, rounded."""
        # Only a caller who tells by points pays for the bins. Those that lack one are the latest.
        latest = reversed(self.points)
        new = [next(latest) for _ in range(len(self.points) - len(self._bin_of))]
        for number, place in zip(new, self._binned(self.points_of(new)), strict=True):
            self._bin_of[number] = place
            self._bins[place].append(number)
        places = {place + step for place in self._binned(points) for step in (-1, 0, 1)}
        return sorted(number for place in places for number in self._bins.get(place, ()))

    def _binned(self, points: Array) -> list[int]:
        return bins_of(self._space, points).tolist() if len(points) else []
