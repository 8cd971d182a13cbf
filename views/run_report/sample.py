"""A run's recorded evaluations, as arrays."""

from functools import cached_property

import numpy as np

from ...components.agent import Move
from ...ecs import Array
from ...problems.outcomes import EQUALITIES, INEQUALITIES, OBJECTIVES
from ...runtime.records import Chunk, Evaluations
from ..scene import behaviour_name

#: A constraint or a bound binds within this share of its scale.
BINDING = 1e-4
_MOST_SPREAD, _MOST_CONSIDERED = 250, 20_000


class Sample:
    """A row for each evaluation, in the order in which the run took them in."""

    def __init__(self, evaluations: Evaluations) -> None:
        self._chunks = chunks = evaluations.chunks
        self._swarms, self.space = evaluations.swarms, evaluations.space
        self._methods = evaluations.methods
        self.sense, self.senses = evaluations.sense, evaluations.senses
        self.points = np.concatenate([chunk.points for chunk in chunks])
        self.values = np.concatenate([chunk.outcomes.values for chunk in chunks])
        self.violations = np.concatenate([chunk.outcomes.violations for chunk in chunks])
        self.errors = [e for c in chunks for e in c.outcomes.errors or [None] * len(c.points)]
        self.inequalities, self.equalities = self._named(INEQUALITIES), self._named(EQUALITIES)
        self.objectives = self._named(OBJECTIVES) or {"objective": self.values}
        self.valued = np.isfinite(self.values)
        self.feasible = self.valued & (self.violations <= 0)
        #: The variables that the run could change, and their titles.
        pairs = zip(self.space.titles, self.space.variables, strict=True)
        self.free = {title: variable for title, variable in pairs if not variable.pinned}

    def _named(self, key: str) -> dict[str, Array]:
        columns: dict[str, Array] = {}
        start = 0
        for chunk in self._chunks:
            names, stop = (chunk.outcomes.names or {}).get(key, ()), start + len(chunk.points)
            for name, column in zip(names, chunk.outcomes.vector(key).T, strict=False):
                if name not in columns:
                    columns[name] = np.full(len(self.values), np.nan)
                columns[name][start:stop] = column
            start = stop
        return columns

    def scaled(self, points: Array) -> Array:
        """Their positions, from 0 to 1 over the range that the run evaluated."""
        low, high = self._range
        return np.asarray((self.space.encode(points) - low) / np.where(high > low, high - low, 1))

    @cached_property
    def _range(self) -> Array:
        return self.space.encode(np.array([self.points.min(axis=0), self.points.max(axis=0)]))

    @cached_property
    def spread_rows(self) -> Array:
        """Rows with a value that lie far apart, so that a cluster at an optimum counts once."""
        rows = np.flatnonzero(self.valued)
        rows = rows[np.unique(np.geomspace(1, len(rows), _MOST_CONSIDERED).round()).astype(int) - 1]
        unit, chosen = self.scaled(self.points[rows]), [0]
        gaps = np.full(len(rows), np.inf)
        while len(chosen) < _MOST_SPREAD:
            gaps = np.minimum(gaps, np.square(unit - unit[chosen[-1]]).sum(axis=1))
            if gaps.max() < 1e-4:
                break
            chosen.append(int(gaps.argmax()))
        return np.asarray(rows[chosen])

    def usual_size(self, column: Array) -> float:
        """The median size of a quantity over the searched region."""
        sizes = np.abs(column[self.spread_rows])
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        return float(np.median(sizes)) if len(sizes) else 0.0

    @cached_property
    def best_so_far(self) -> Array:
        """The best feasible value after each row, as a cost: infinite until there is one."""
        return np.minimum.accumulate(np.where(self.feasible, self.sense * self.values, np.inf))

    def behaviours(self) -> Array:
        """What proposed each point."""
        return np.array([name for chunk in self._chunks for name in self._behaviours_in(chunk)])

    def _behaviours_in(self, chunk: Chunk) -> list[str]:
        if chunk.tick == 0:
            return ["starting points"] * len(chunk.points)
        names = []
        for (table, _), move in zip(chunk.agents, chunk.moves, strict=True):
            swarm = self._swarms.get(table, "first guesses or repeats")
            name = swarm if move == Move.ANY else behaviour_name(move, self._methods)
            names.append(f"{swarm}: {name}" if len(self._swarms) > 1 and move else name)
        return names
