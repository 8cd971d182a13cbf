"""Equalities under several objectives, where not one point but a whole front must meet them.

A model of the equalities is fitted to the evaluations, and every candidate is projected onto it
before it is evaluated. One that still misses them, but would join the front, is given to an agent
again after a Newton step from its true errors.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...components import run
from ...components.agent import Behaviour, Move, Pending, Position
from ...components.pareto.front import ArchiveCount, ArchiveObjectives, Senses
from ...components.portfolio import Task
from ...ecs import Array, Binding, Phase, System, Table, Tick, World
from ...ecs.record import Record, holder_of
from ...problems.outcomes import EQUALITIES, OBJECTIVES, Outcomes
from ...problems.problem import Problem
from ..methods.aides import searching
from ..methods.equalities import equality_repair, set_epsilon
from ..surrogate.level_sets import LevelSets
from ..surrogate.radial_basis import one_thread

#: The model keeps its first points, which lie off the equalities and so give it their slopes.
_FIRST_POINTS, _LATEST_POINTS = 100, 200
#: It is fitted again once it has missed this share of the evaluations so far.
_REFIT = 0.005
#: The ε-level is at most this quantile of the misses of so many recent candidates.
_QUANTILE, _RECENT = 0.7, 100
#: Near misses are compared with so many of the archive's latest points.
_COMPARED = 1_000
#: The most entries in the model's Hessians.
_LARGEST_MODEL = 2 * 10**6


class Surfaces(Record):
    """What a swarm knows of where the equalities hold. Points are in the unit box."""

    tolerance: float
    model: LevelSets | None = None
    #: The points that missed the equalities, and their errors; and how many the model lacks.
    points: Array
    errors: Array
    unfitted = 0
    #: A row for each evaluation since the last tick: its point, errors, objectives and violation.
    news: list[Array]
    #: By how much the latest candidates missed.
    misses: Array = np.empty(0)

    def confine(self, swarm: Table) -> None:
        world, rows = swarm.world, np.flatnonzero(swarm[Pending])
        near, errors = self._digest(world)
        if self.model is None or not len(rows):
            return
        lower, upper, width = world[run.Lower], world[run.Upper], world[run.Width]
        positions, whole = swarm[Position][rows], world[run.AxisStep] > 0
        count = min(len(near), (len(rows) + world[Tick].item() % 2) // 2)
        positions[:count] = lower + width * near[:count]
        if Task in swarm:  # No move of the swarm's own is to be credited with these.
            swarm[Behaviour][rows[:count]] = Move.GIVEN
        rounded = np.where(whole, np.minimum(np.floor(positions + 0.5), upper - 0.5), positions)
        planes = world[run.Planes] * width if run.Planes in world else near[:0]
        units = self.model.project((rounded - lower) / width, ~whole, planes, errors[:count])
        swarm[Position][rows] = np.where(whole, positions, np.minimum(lower + width * units, upper))

    def _digest(self, world: World) -> tuple[Array, Array]:
        """Learn from the news. Returns the points that deserve a Newton step, and their errors."""
        if not self.news:
            return self.points[:0], self.errors[:0]
        rows, self.news, n = np.vstack(self.news), [], self.points.shape[1]
        points, errors, objectives, violation = np.hsplit(rows, [n, n + self.errors.shape[1], -1])
        misses = np.maximum(np.abs(errors) - self.tolerance, 0).sum(axis=1)
        if self.model is not None:
            self.misses = np.append(self.misses, misses)[-_RECENT:]
            if len(self.misses) == _RECENT:
                usual = np.quantile(self.misses, _QUANTILE)
                set_epsilon(world, min(world[run.EpsilonLevel].item(), usual))
        self._learn(points[misses > 0], errors[misses > 0], world[run.Evaluations].item())
        near = np.flatnonzero((misses > 0) & (violation[:, 0] <= misses * (1 + 1e-9)))
        front = world[ArchiveObjectives][: world[ArchiveCount][0]][-_COMPARED:]
        near = near[~np.any((front <= objectives[near, None]).all(axis=2), axis=1)]
        near = near[np.argsort(misses[near], kind="stable")]
        return points[near], self._unmet(errors[near])

    def _learn(self, points: Array, errors: Array, evaluations: int) -> None:
        self.unfitted += len(points)
        self.points, self.errors = (
            np.vstack([rows[:_FIRST_POINTS], rows[_FIRST_POINTS:][-_LATEST_POINTS:]])
            for rows in (np.vstack([self.points, points]), np.vstack([self.errors, errors]))
        )
        if self.unfitted > _REFIT * evaluations and len(self.points) > 2:
            self.unfitted = 0
            with suppress(np.linalg.LinAlgError):
                self.model = LevelSets(self.points, self._unmet(self.errors))

    def _unmet(self, errors: Array) -> Array:
        """An equality that has always held, as a declared linear one does, gives nothing to fit."""
        return np.asarray(errors * (np.abs(self.errors) > self.tolerance).any(axis=0))


class KeepToSurfaces(System):
    """Project this tick's candidates onto a model of the equalities, and repair near misses."""

    def __init__(self) -> None:
        own = [Pending], [Position]
        super().__init__("keep_to_surfaces", Phase.CONFINE, *own, adds=[_HOLDER], last=True)
        self.register(__name__)

    def bind(self, binding: Binding) -> Callable[[], None]:
        assert binding.table is not None
        return partial(_confine, binding.table)


def _confine(swarm: Table) -> None:
    with one_thread(), np.errstate(all="ignore"):
        Surfaces.of(swarm).confine(swarm)


_HOLDER = holder_of(Surfaces)
keep_to_surfaces = KeepToSurfaces()


def notice_surfaces(world: World, problem: Problem, points: Array, outcomes: Outcomes) -> None:
    """Show each swarm the evaluations, if there are several objectives and equalities to repair."""
    if not (problem.objectives and world.query(equality_repair.holder)):
        return
    errors, space = outcomes.vector(EQUALITIES), problem.space
    if space.steps.all() or not 0 < errors.shape[1] * len(space.steps) ** 2 <= _LARGEST_MODEL:
        return
    units = (space.encode(points) - space.lower) / (space.upper - space.lower)
    objectives = outcomes.vector(OBJECTIVES) * world[Senses]
    rows = np.column_stack([units, errors, objectives, outcomes.violations])
    for swarm in searching(world):
        if _HOLDER not in swarm:
            world.schedule.install(swarm, [keep_to_surfaces])
            empty = {"points": units[:0].copy(), "errors": errors[:0].copy(), "news": []}
            vars(Surfaces.of(swarm)).update(empty, tolerance=problem.equality_tolerance)
        Surfaces.of(swarm).news.append(rows[(np.abs(rows) < 1e100).all(axis=1)])
