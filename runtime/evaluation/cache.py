"""The values of the points that a run has met, so that none is evaluated twice."""

from collections.abc import Iterable
from itertools import count

import numpy as np

from ...components.evaluation.cache import KnownCount, KnownPoints
from ...components.pareto.front import KnownObjectives, Senses
from ...ecs import Array, World
from ...problems.outcomes import OBJECTIVES, Outcomes
from .journal import digest


class Cache:
    """An index of the world's `KnownPoints`."""

    def __init__(self, world: World) -> None:
        world.add(KnownPoints)
        world.add(KnownCount)
        if Senses in world:
            world.add(KnownObjectives)
        self._world = world
        self._count = world[KnownCount]
        used = world[KnownPoints][: self._count[0], :2]
        self._rows = {words.tobytes(): row for row, words in enumerate(used)}

    def __len__(self) -> int:
        return len(self._rows)

    def find(self, points: Array) -> tuple[list[int], list[int]]:
        """Each point's row in the cache, or -1; and the indices of the distinct new points."""
        keys = [digest(point) for point in points]
        return [self._rows.get(key, -1) for key in keys], [*self._new(keys).values()]

    def _new(self, keys: Iterable[bytes]) -> dict[bytes, int]:
        """The index of the first occurrence of each key that is not in the cache."""
        places: dict[bytes, int] = {}
        for place, key in enumerate(keys):
            if key not in self._rows:
                places.setdefault(key, place)
        return places

    def outcomes(self, rows: Array) -> Outcomes:
        outcomes = Outcomes(*self._world[KnownPoints][rows, 2:].view(np.float64).T)
        if KnownObjectives in self._world:
            outcomes.vectors = {OBJECTIVES: self._world[KnownObjectives][rows]}
        return outcomes

    def store(self, points: Array, outcomes: Outcomes) -> None:
        known, used = self._world[KnownPoints], int(self._count[0])
        if used + len(points) > len(known):
            grown = np.zeros((2 * used + len(points) + 256, 4), np.uint64)
            grown[:used] = known[:used]
            self._world.replace(KnownPoints, known := grown)
        new = self._new(map(digest, points))
        places, rows = np.array([*new.values()], int), known[used : used + len(new)]
        rows[:, :2] = np.frombuffer(b"".join(new), np.uint64).reshape(-1, 2)
        numbers = rows.view(np.float64)
        numbers[:, 2], numbers[:, 3] = outcomes.values[places], outcomes.violations[places]
        if KnownObjectives in self._world:
            self._store_objectives(outcomes.vector(OBJECTIVES)[places], len(known))
        self._rows.update(zip(new, count(used)))
        self._count[0] = used + len(new)

    def _store_objectives(self, objectives: Array, room: int) -> None:
        known, used = self._world[KnownObjectives], self._count[0]
        if len(known) < room:
            spare = np.full((room - len(known), known.shape[1]), np.nan)
            self._world.replace(KnownObjectives, known := np.vstack([known, spare]))
        if objectives.size:  # Points that all failed have none.
            known[used : used + len(objectives)] = objectives
