"""The run's archive of non-dominated evaluations, from which the result is drawn.

New points are appended, and the dominated ones are cleared out whenever it is full. Past `CAPACITY`
it forgets crowded points, and keeps corners that cover them. A later point behind such a corner may
be dominated by a forgotten one, so it is let in only if it dominates a member.
"""

import math
from collections.abc import Callable

import numpy as np

from ...components.agent import Origin, Position, Unscored, Violation
from ...components.evaluation.outputs import ObjectiveVector
from ...components.pareto.front import (
    ArchiveChecked,
    ArchiveCount,
    ArchiveNumbers,
    ArchiveObjectives,
    ArchivePositions,
    ForgottenBounds,
    Senses,
)
from ...components.run import Evaluations, LastImprovement, Patience, Penalty
from ...ecs import Array, Mut, Phase, Table, Tick, World, kernel
from ..maths.vectors import copy_point
from .dominance import covers

#: The most non-dominated points that are kept, and the most corners.
CAPACITY = 20_000
#: A new point is compared with so many of the latest ones, which turns most dominated ones away.
_RECENT = 64
_LEAST_ROOM = 256
_COLUMNS = (ArchivePositions, ArchiveObjectives, ArchiveNumbers)


@kernel(Phase.EVALUATE)
def archive_values(
    unscored: Unscored,
    position: Position,
    violation: Violation,
    objectives: Mut[ObjectiveVector],
    senses: Senses,
    penalty: Penalty,
    patience: Patience,
    evaluations: Evaluations,
    tick: Tick,
    positions: Mut[ArchivePositions],
    values: Mut[ArchiveObjectives],
    numbers: Mut[ArchiveNumbers],
    count: Mut[ArchiveCount],
    last_improvement: Mut[LastImprovement],
) -> None:
    """Give the objectives that came in their signs, and append the feasible points."""
    number = evaluations[0]
    for origin in unscored:
        number -= origin == Origin.OBJECTIVE.value
    for i in range(len(unscored)):
        if unscored[i] == Origin.NOWHERE.value:
            continue
        evaluated, used = unscored[i] == Origin.OBJECTIVE.value, count[0]
        number += evaluated
        added = penalty[0] * violation[i] if penalty[0] > 0 and violation[i] > 0 else 0.0
        for k in range(len(senses)):
            barred = unscored[i] == Origin.BARRED.value
            objectives[i, k] = added if barred else objectives[i, k] * senses[k] + added
        # Patience must know for certain whether the front has gained.
        row, oldest = used - 1, 0 if patience[0] < math.inf else max(used - _RECENT, 0)
        while violation[i] <= 0 and row >= oldest and not covers(values[row], objectives[i]):
            row -= 1
        if violation[i] <= 0 and row < oldest:
            copy_point(position[i], positions[used])
            copy_point(objectives[i], values[used])
            numbers[used], count[0], last_improvement[0] = number * evaluated, used + 1, tick[0]


def start_archive(world: World, senses: Array) -> None:
    world.add(Senses, senses)
    for kind in (*_COLUMNS, ArchiveCount, ArchiveChecked, ForgottenBounds):
        world.add(kind)
    _make_room(world, 0)


def archiving(table: Table, record: Callable[[], object]) -> Callable[[], None]:
    """`record`, and then the archive's turn at the values that have come in."""
    world, schedule = table.world, table.world.schedule
    append, version = schedule.call(archive_values, table), schedule.version
    count, room, size = world[ArchiveCount].data, len(world[ArchiveNumbers]), len(table)

    def run() -> None:
        nonlocal append, version, room
        record()
        if version != schedule.version or count[0] + size > room:
            if count[0] + size > len(world[ArchiveNumbers]):
                _make_room(world, size)
            append, version = schedule.call(archive_values, table), schedule.version
            room = len(world[ArchiveNumbers])
        append()

    return run


def non_dominated(values: Array) -> Array:
    """A mask. Of equal rows, it has the first."""
    from moocore import is_nondominated

    return np.asarray(is_nondominated(values)) if len(values) else np.zeros(0, bool)


def _covered(front: Array, others: Array) -> Array:
    """Which points of a front one of `others` weakly dominates."""
    return ~non_dominated(np.vstack([others, front]))[len(others) :]


def front_rows(world: World) -> Array:
    """The rows of the archive that no evaluation dominates."""
    values, checked = world[ArchiveObjectives][: world[ArchiveCount][0]], world[ArchiveChecked][0]
    rows = np.flatnonzero(non_dominated(values))
    if len(bounds := world[ForgottenBounds]):
        new = rows[rows >= checked]
        doubtful = _covered(values[new], bounds) & ~_covered(-values[new], -values[:checked])
        rows = np.setdiff1d(rows, new[doubtful])
    return rows


def _make_room(world: World, candidates: int) -> None:
    rows = front_rows(world)
    if len(rows) > CAPACITY:
        rows = rows[_forget_crowded(world, world[ArchiveObjectives][rows])]
    wanted = 2 * (len(rows) + candidates) + _LEAST_ROOM
    for kind in _COLUMNS:
        kept = world[kind][rows]
        if wanted > len(world[kind]):
            world.replace(kind, np.zeros((wanted + wanted // 2, *kept.shape[1:])))
        world[kind][: len(rows)] = kept
    world[ArchiveCount] = world[ArchiveChecked] = len(rows)


def _forget_crowded(world: World, values: Array) -> Array:
    """The mask of the half of the capacity that stays. Corners take the place of the others."""
    stays = np.zeros(len(values), bool)
    order, starts = _cells(values, CAPACITY // 2)
    stays[order[starts]] = stays[values.argmin(axis=0)] = True
    bounds = np.vstack([world[ForgottenBounds], values[~stays]])
    bounds = bounds[non_dominated(bounds)]
    if len(bounds) > CAPACITY:
        order, starts = _cells(bounds, CAPACITY // 2)
        bounds = np.minimum.reduceat(bounds[order], starts)
    world.replace(ForgottenBounds, bounds)
    return stays


def _cells(values: Array, count: int) -> tuple[Array, Array]:
    """An order in which near points follow one another, and the starts of `count` runs of it.

    It is the order of a k-d tree's leaves. The runs are about equally long in space, so dense
    parts of a front are thinned most.
    """
    from scipy.spatial import KDTree

    order = KDTree(unit := scaled(values), leafsize=2).indices
    steps = np.abs(np.diff(unit[order], axis=0)).max(axis=1)
    marks = np.cumsum(np.minimum(steps, np.quantile(steps, 0.9)))
    cell = np.r_[0, (marks * ((count - 1) / max(marks[-1], 1e-300))).astype(np.int64)]
    return order, np.flatnonzero(np.diff(cell, prepend=-1))


def scaled(values: Array, among: Array | slice = slice(None)) -> Array:
    """With the least of each objective among some rows at 0, and the greatest at 1."""
    halves = values / 2  # The difference of two finite numbers may overflow.
    low, span = halves[among].min(axis=0), np.ptp(halves[among], axis=0)
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum((halves - low) / np.where(span > 0, span, 1.0), 1e100))
