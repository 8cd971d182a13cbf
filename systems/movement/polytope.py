"""Moving points inside the linear inequalities, which are known without the objective.

It works on the variables' values, where the constraints are linear whatever the scale of an axis.
"""

import numpy as np

from ...components.agent import Position
from ...ecs import Array, World
from ...problems.constraints import HardConstraint
from ...problems.problem import Problem
from ...problems.variables import EvenlySpaced, OpenReal, Real, Variable
from ..maths.quadratic_program import Limits, solve
from ..surrogate.radial_basis import one_thread

#: Rows with a real variable are met with this much to spare, as a share of the size of their terms.
_MARGIN = 1e-13
_MOST_REFLECTIONS = 2_000
#: With more variables, a projection would take far longer than drawing another candidate.
_PROJECTED_UP_TO = 200
#: The first points for which a mixed-integer programme is solved, if rounding gives none.
_MOST_PROGRAMMES = 4


class Polytope:
    """The box, the linear equalities, and the linear inequalities: all, or the `hard` ones."""

    def __init__(self, problem: Problem, hard: bool) -> None:
        self.space = space = problem.space
        self.tolerance = problem.equality_tolerance
        parts = [(np.empty((0, space.dimensions)), np.empty(0), np.empty(0))]
        for part in problem.constraints.parts:
            if part.matrix is not None:
                flags = part.kept if isinstance(part, HardConstraint) else False
                kept = (part.low == part.high) | np.resize(flags, len(part.low)) | (not hard)
                parts.append((part.matrix[kept], part.low[kept], part.high[kept]))
        self.rows, self.low, self.high = map(np.concatenate, zip(*parts, strict=True))
        self.has_inequalities = bool((self.low < self.high).any())
        variables = space.variables if self.has_inequalities else ()
        facts = np.reshape([_facts(v) for v in variables for _ in range(v.width)], (-1, 3))
        #: For each column: its typical range, or 0 if it cannot move; and its step, or 0 if real.
        self.unit, self.step, self.is_log = facts.T
        self.unit = self.unit * (self.rows.any(axis=0) if variables else 0)

    def contains(self, points: Array) -> Array:
        values = points @ self.rows.T
        spare = np.where(self.low == self.high, self.tolerance, 0.0)
        return np.asarray(((self.low - spare <= values) & (values <= self.high + spare)).all(1))

    def _snapped(self, point: Array) -> Array:
        space = self.space
        return np.asarray(space.decode(space.encode(np.clip(point, *space.bounds.T)[None]))[0])

    def place(self, position: Array, point: Array) -> None:
        """Move a position to a point, along only the axes that it must."""
        old, new = self.space.encode(np.vstack([self.space.decode(position[None]), point]))
        position[old != new] = new[old != new]

    def nearest(self, point: Array) -> Array | None:
        """Project it, round it, and project its reals again. None if that does not lead inside."""
        if np.count_nonzero(self.unit) > _PROJECTED_UP_TO:
            return None
        for free in (self.unit > 0, (self.unit > 0) & (self.step == 0)):
            if not free.any() or (moved := self._projected(point, free)) is None:
                break
            if self.contains((point := self._snapped(moved))[None]):
                return point
        return None

    def _projected(self, point: Array, free: Array) -> Array | None:
        (least, greatest), values = self.space.bounds[free].T, self.rows @ point
        unit = np.where(self.is_log, np.abs(point), self.unit)[free]
        has_reals = self.rows[:, free & (self.step == 0)].any(axis=1) & (self.low < self.high)
        margin = _MARGIN * has_reals * (np.abs(self.rows) @ (np.abs(point) + 1e-2 * self.unit))
        sides = self.low + margin - values, self.high - margin - values
        limits = Limits(self.rows[:, free], *sides, least - point[free], greatest - point[free])
        if (solution := solve(np.diag(unit), np.zeros(len(unit)), limits)) is None:
            return None
        moved = point.copy()
        # A tie between two whole values must go the same way for variables that keep a distance.
        moved[free] += solution[0] + 1e-6 * self.step[free]
        return moved

    def reflected(self, points: Array) -> Array:
        """Mirror each in the side that it breaks most, until it is inside (Motzkin and Schoenberg).

        They stay spread out, where projections would gather on the sides. Under an order among like
        variables, this sorts them.
        """
        equal, (least, greatest) = self.low == self.high, self.space.bounds.T
        rows, low, high = self.rows[~equal], self.low[~equal], self.high[~equal]
        normals, planes = rows * self.unit, self.rows[equal] * self.unit
        normals -= normals @ np.linalg.pinv(planes) @ planes  # Mirrors keep to the equalities.
        lengths = np.linalg.norm(normals, axis=1)
        lengths[lengths <= 1e-9 * np.linalg.norm(rows * self.unit, axis=1)] = np.inf
        points, outside = points.copy(), np.arange(len(points))
        for _ in range(min(_MOST_REFLECTIONS, 20 + 10**9 // (rows.size * len(points)))):
            values = points[outside] @ rows.T
            distances = (values - np.clip(values, low, high)) / lengths
            worst = np.abs(distances).argmax(axis=1)
            depths = distances[np.arange(len(outside)), worst] / lengths[worst]
            moved = points[outside] - 2 * depths[:, None] * normals[worst] * self.unit
            points[outside] = np.clip(2 * np.clip(moved, least, greatest) - moved, least, greatest)
            if not len(outside := outside[depths != 0]):
                break
        return np.array([self._snapped(point) for point in points])

    def by_programme(self, point: Array) -> Array | None:
        """The nearest point inside, in the ℓ₁ norm, that branch and bound soon finds."""
        from scipy import optimize, sparse

        free, values = self.unit > 0, self.rows @ point
        steps = np.where(self.step > 0, self.step, self.unit)[free]
        rows, (least, greatest) = self.rows[:, free] * steps, self.space.bounds[free].T
        room = np.concatenate([greatest - point[free], point[free] - least]) / np.tile(steps, 2)
        found = optimize.milp(  # Each variable's steps up, and then its steps down.
            np.tile(steps / self.unit[free], 2),
            constraints=(
                sparse.csr_array(np.c_[rows, -rows]),
                self.low - values,
                self.high - values,
            ),
            integrality=np.tile(self.step[free] > 0, 2),
            bounds=optimize.Bounds(0, room + 1e-9),
            options={
                "node_limit": 500,
                "mip_rel_gap": 0.5,
            },  # A limit on time would make runs differ.
        )
        if found.x is None:
            return None
        moved = point.copy()
        moved[free] += np.subtract(*np.split(found.x, 2)) * steps
        moved = self._snapped(moved)
        return moved if self.contains(moved[None]) else self.nearest(moved)


def _facts(variable: Variable) -> tuple[float, float, bool]:
    if not isinstance(variable, Real | EvenlySpaced):
        return 0.0, 0.0, False
    unit = variable.unit if isinstance(variable, OpenReal) else variable.high - variable.low
    step = variable.stride / variable.scale if isinstance(variable, EvenlySpaced) else 0.0
    return unit, step, variable.log


def start_inside(world: World, problem: Problem, guesses: int) -> None:
    """Bring the first points inside, but for the first swarm's first `guesses` rows.

    Constraints that may be broken need this only if the whole sample breaks them.
    """
    if problem.penalty is not None or not problem.constraints.parts:
        return
    for hard in (False, True):
        polytope = Polytope(problem, hard)
        for table in world.swarms if polytope.unit.any() else ():
            if len(table) > (first := guesses if table.index == 0 else 0):
                with one_thread():
                    _bring_inside(polytope, table[Position][first:], hard)


def _bring_inside(polytope: Polytope, positions: Array, all_of_them: bool) -> None:
    points = polytope.space.decode(positions)
    inside = polytope.contains(points)
    if inside.all() or (inside.any() and not all_of_them):
        return
    for row, point in zip(
        np.flatnonzero(~inside), polytope.reflected(points[~inside]), strict=True
    ):
        moved = point if polytope.contains(point[None]) else polytope.nearest(point)
        if moved is not None:
            polytope.place(positions[row], moved)
            inside[row] = True
    for position, point in zip(positions[:_MOST_PROGRAMMES], points, strict=False):
        if inside.any() or (moved := polytope.by_programme(point)) is None:
            break
        polytope.place(position, moved)
