"""The front that a result shows: the archive, thinned, and a compromise on it."""

from typing import Any

import numpy as np

from ..components.pareto.front import ArchiveNumbers, ArchiveObjectives, ArchivePositions, Senses
from ..ecs import Array, World
from ..problems.outcomes import OBJECTIVES, constraints_in
from ..problems.problem import Problem
from ..support.compiler import Compiled
from ..support.display import counted
from ..systems.pareto.archive import front_rows, non_dominated, scaled
from ..systems.pareto.thinning import thin
from .points import decoder
from .records import Records

#: The reference point of hypervolumes, where the ideal point is 0 and the nadir point 1.
REFERENCE = 1.1
#: A point that gives up more than 1 in some objectives to gain this in another does not set the
#: nadir point. Such dominance-resistant points can lie very far from the front.
_LEAST_TRADE = 1e-3


@Compiled
def _thin_in_turns(unit: Array, rows: Array, ends: Array, size: int, turn: int) -> None:
    """Select `size` points by hypervolume, and move them to the start of `rows`.

    The other rows join the selection `turn` at a time, and it is thinned back to `size` each time.
    """
    for start in range(size, len(rows), turn):
        stop = size + min(turn, len(rows) - start)
        for k in range(stop - size):
            rows[size + k], rows[start + k] = rows[start + k], rows[size + k]
        thin(unit, rows[:stop], ends, size, REFERENCE)


def on_a_common_scale(values: Array) -> Array:
    """A front's objectives, from 0 at its ideal point to 1 at its nadir point."""
    unit = scaled(values)
    usual = np.quantile(unit, 0.9, axis=0)  # Unlike the range, a few far points leave it alone.
    robust = unit / np.where(usual > 1e-100, usual, 1.0)
    proper = non_dominated(robust + _LEAST_TRADE * robust.sum(axis=1, keepdims=True))
    return scaled(values, proper) if np.ptp(unit[proper], axis=0).all() else unit


def representatives(values: Array, size: int) -> Array:
    """The rows of `size` points of a front, its ends among them, with much hypervolume."""
    if len(values) <= size:
        return np.arange(len(values))
    unit, ends = on_a_common_scale(values), np.zeros(len(values), bool)
    if size == 1:
        return np.array([compromise(unit)])
    for column in values.T:
        ends[np.lexsort((unit.sum(axis=1), column))[0]] = True
    rows = np.random.default_rng(0).permutation(len(values))
    for turn in (size // 4, size // 12):  # The second pass mends the first's early choices.
        _thin_in_turns(unit, rows, ends, size, turn + 1)
    return rows[:size]


def compromise(unit: Array) -> int:
    """The Chebyshev compromise: the row whose worst objective is least.

    A sum would pick an end of a concave front.
    """
    return int(np.lexsort((unit.sum(axis=1), unit.max(axis=1)))[0])


def shown_rows(world: World, size: int) -> Array:
    """The archive's rows that make the result, from the best in the first objective on."""
    rows = front_rows(world)
    rows = rows[representatives(world[ArchiveObjectives][rows], size)]
    return np.asarray(rows[np.lexsort(world[ArchiveObjectives][rows].T[::-1])])


def describe_front(world: World) -> str | None:
    count = len(front_rows(world))
    return counted(count, "non-dominated point") if count else None


def front_of(world: World, problem: Problem, records: Records) -> dict[str, Any]:
    """The keys that a result gains, or has replaced, when there are several objectives."""
    assert problem.objectives is not None
    space, names = problem.space, problem.objectives.names
    rows = shown_rows(world, problem.objectives.front_size)
    values, points = world[ArchiveObjectives][rows], world[ArchivePositions][rows]
    points = decoder(world, space)(points)
    details = [records.on_front.get(number, {}) for number in world[ArchiveNumbers][rows].tolist()]
    front: dict[str, Any] = {
        "objectives": names,
        "pareto_x": space.listed(points),
        "pareto_fun": values * world[Senses],
        "pareto_constraints": [constraints_in(each) for each in details],
        "pareto_extras": [each.get("extras", {}) for each in details],
    }
    if not len(rows):  # The best point is then the one with the least violation.
        known = records.best.get(OBJECTIVES, {})
        return front | {"fun": np.array([known.get(name, np.nan) for name in names])}
    row = compromise(on_a_common_scale(values))
    chosen = {key: front[f"pareto_{key}"][row].copy() for key in ("fun", "constraints", "extras")}
    return front | chosen | {"x": space.argument(points[row])}
