"""Telling a world what its axes are."""

import numpy as np

from ...components.axes import AxisKind, Exclusions, FirstKey, Kind
from ...ecs import Array, World
from ...problems.problem import Problem
from ...problems.space import Space
from ...problems.variables import Choice, Permutation, Real, Variable
from ..movement.planes import planes_of
from .lattice import set_lattice


def describe_axes(world: World, problem: Problem) -> None:
    """Fill in the resources that discrete moves read. Their defaults suit a space of reals."""
    space = problem.space
    if space.kinds == {"real"}:
        return
    if not (free := [(index, v) for index, v in enumerate(space.variables) if not v.pinned]):
        return
    widths = [variable.width for _, variable in free]
    starts = np.cumsum([0, *widths[:-1]])
    world.add(AxisKind, np.repeat([_kind(variable) for _, variable in free], widths))
    world.add(FirstKey, np.repeat(starts, widths))
    first_axes = {index: int(start) for (index, _), start in zip(free, starts, strict=True)}
    world.replace(Exclusions, _exclusions(space, first_axes))
    if problem.penalty is None:
        set_lattice(world, *planes_of(problem, discrete=True))


def _kind(variable: Variable) -> Kind:
    if isinstance(variable, Real):
        return Kind.REAL
    if isinstance(variable, Permutation):
        return Kind.KEY
    if variable.log:
        return Kind.LOG_INTEGER
    labels = isinstance(variable, Choice) and not variable.numeric
    return Kind.CATEGORY if labels or variable.count == 2 else Kind.INTEGER


def _exclusions(space: Space, first_axes: dict[int, int]) -> Array:
    rows = []
    #: For each variable, the parent axes and the stretches of them that make it inactive.
    barred: dict[int, list[tuple[int, float, float]]] = {}
    for condition in space.conditions.parts:
        parent, child = space.variables[condition.parent], space.variables[condition.child]
        if parent.pinned:  # It has no axis, so its own conditions stand in for it.
            stretches = barred.get(condition.parent, [])
        else:
            edges = np.log(parent.low + condition.edges) if parent.log else condition.edges
            ends = np.concatenate([[-np.inf], edges, [np.inf]]).reshape(-1, 2)
            # On a wall, the position still stands for the value inside it.
            ends[ends <= parent.axis[0]], ends[ends >= parent.axis[1]] = -np.inf, np.inf
            stretches = [(first_axes[condition.parent], low, high) for low, high in ends]
        barred.setdefault(condition.child, []).extend(stretches)
        for place in range(0 if child.pinned else child.width):
            rows += [(first_axes[condition.child] + place, *each) for each in stretches]
    return np.array(rows, float).reshape(-1, 4)
