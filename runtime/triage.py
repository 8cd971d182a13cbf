"""Which candidates need the objective: not those that are known, or that may not be evaluated."""

import math

import numpy as np

from ..components.agent import Behaviour, Move, Origin, Position
from ..components.evaluation.cache import KnownPoints, Repeating
from ..components.run import Noisy
from ..ecs import Array, World
from ..ecs.component import InternalTable, Tick
from ..ecs.random import generator, system_key
from ..problems.outcomes import Outcomes
from ..problems.problem import Problem
from ..systems.movement.polytope import Polytope
from .evaluation.cache import Cache
from .ledger import Batch, Ledger, subset
from .points import decoder

#: A point that breaks a constraint with `keep_feasible` has this times 1 + its violation, so that
#: it ranks behind every point that was evaluated.
BARRED = 1e100
_DRAWS_PER_POINT = 16


class Triage:
    def __init__(self, world: World, problem: Problem, ledger: Ledger) -> None:
        self.cache = Cache(world) if KnownPoints in world else None
        #: Whether there is a cache or a constraint with `keep_feasible`.
        self.is_active = self.cache is not None or bool(problem.constraints.hard)
        self.space = problem.space
        self.decode = decoder(world, problem.space)
        self._world, self._problem, self._ledger = world, problem, ledger
        self._polytope = Polytope(problem, hard=True) if problem.constraints.hard else None

    def points(self, batch: Batch) -> Array:
        return self.decode(self._ledger.positions(batch))

    def sift(self, batch: Batch) -> tuple[Batch, Array]:
        """Return the candidates to evaluate and their points, and give the others their values.

        A point that comes twice is returned once, and its twin is left waiting.
        """
        problem, points = self._problem, self.points(batch)
        if not (batch and self.is_active):
            return batch, points
        if self._polytope is not None and self._polytope.unit.any():
            self._move_inside(self._polytope, batch)
            points = self.points(batch)
        wanted = np.ones(len(points), bool)
        if (broken := problem.constraints.hard_violations(problem.space, points)) is not None:
            wanted = broken == 0
            violations = BARRED * (1 + np.minimum(broken, BARRED))
            barred = Outcomes(np.full(len(points), np.nan), violations)
            self._enter(batch, ~wanted, barred.take(~wanted), Origin.BARRED)
        if self.cache is not None and not self._is_noisy():
            found, new = self.cache.find(points)
            if len(new) == len(points) and broken is None:  # The usual case, which must be quick.
                return batch, points
            rows, tables = np.array(found), self._world.tables
            again = np.repeat(
                [Repeating in tables[part.table] for part in batch], [p.size for p in batch]
            )
            known = wanted & (rows >= 0) & ~again
            self._enter(batch, known, self.cache.outcomes(rows[known]), Origin.RECALLED)
            is_new = np.zeros(len(points), bool)
            is_new[new] = True
            wanted &= is_new | again
        return subset(batch, np.flatnonzero(wanted)), points[wanted]

    def _move_inside(self, polytope: Polytope, batch: Batch) -> None:
        """Project onto the polytope the candidates that break a linear `keep_feasible` inequality.

        Local search and aides are left alone, since finite differences must stay where they are.
        """
        for part in batch:
            table, points = self._world.tables[part.table], self.points([part])
            rows, outside = np.arange(len(table))[part.rows], ~polytope.contains(points)
            outside &= InternalTable not in table
            if Behaviour in table:
                outside &= table[Behaviour][rows] != Move.DESCEND
            for row, point in zip(rows[outside], points[outside], strict=True):
                if (moved := polytope.nearest(point)) is not None:
                    polytope.place(table[Position][row], moved)

    def _enter(self, batch: Batch, chosen: Array, outcomes: Outcomes, origin: Origin) -> None:
        if len(outcomes):
            self._ledger.enter(subset(batch, np.flatnonzero(chosen)), outcomes, origin)

    def _is_noisy(self) -> bool:
        return bool(self._world[Noisy][0])

    def is_exhausted(self) -> bool:
        if self._is_noisy():
            return False
        return self.cache is not None and len(self.cache) >= (self._problem.space.count or math.inf)

    def random_positions(self, count: int) -> Array:
        """Up to `count` positions drawn at random, at points that are new and allowed."""
        world, space = self._world, self._problem.space
        random = generator(system_key(world.seed, -1, "cache"), world[Tick].item())
        drawn = random.uniform(
            space.lower, space.upper, (_DRAWS_PER_POINT * count, len(space.lower))
        )
        broken = self._problem.constraints.hard_violations(space, space.decode(drawn))
        drawn = drawn if broken is None else drawn[broken == 0]
        new = slice(None) if self.cache is None else self.cache.find(space.decode(drawn))[1]
        return np.asarray(drawn[new][:count])
