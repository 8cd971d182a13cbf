"""The values of the points that a run has met, so that none is evaluated twice."""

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

    def find(self, points: Array) -> tuple[Array, Array]:
        """Each point's row, or -1; and the places of the new points, less any repeats."""
        keys = [digest(point) for point in points]
        rows = np.array([self._rows.get(key, -1) for key in keys], np.int64)
        new = {keys[place]: place for place in np.flatnonzero(rows < 0)[::-1]}
        return rows, np.sort(np.fromiter(new.values(), np.int64))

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
        bits = np.column_stack([outcomes.values, outcomes.violations]).view(np.uint64)
        new = []
        for place, key in enumerate(map(digest, points)):
            if self._rows.setdefault(key, used) == used:
                known[used, :2], known[used, 2:] = np.frombuffer(key, np.uint64), bits[place]
                new.append(place)
                used += 1
        if KnownObjectives in self._world:
            self._store_objectives(outcomes.vector(OBJECTIVES)[new], len(known))
        self._count[0] = used

    def _store_objectives(self, objectives: Array, room: int) -> None:
        known, used = self._world[KnownObjectives], self._count[0]
        if len(known) < room:
            spare = np.full((room - len(known), known.shape[1]), np.nan)
            self._world.replace(KnownObjectives, known := np.vstack([known, spare]))
        if objectives.size:  # Points that all failed have none.
            known[used : used + len(objectives)] = objectives
