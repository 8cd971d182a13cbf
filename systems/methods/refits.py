"""Refits: descents on the real variables, after one step of a discrete one.

Such a step seldom pays, or even stays feasible, until the reals have been fitted again.
"""

import numpy as np

from ...components import run
from ...components.axes import AxisKind, IntegerPlanes, Kind, NullVectors
from ...ecs import Array, World
from .descent import Descent

#: The most other values of a choice that are tried, on each side.
_MOST_CHOICES = 20
#: A refit gives up once it trails by this many times what its steps still change.
_HOPELESS = 8.0
#: An infeasible one gives up once a step promises less than this share of its violation.
_STUCK = 0.01


def discrete_neighbours(world: World, x: Array) -> Array:
    """x with one integer a step away, or with another value of one choice."""
    kinds, steps = world[AxisKind], world[run.AxisStep]
    lower, upper, points = world[run.Lower], world[run.Upper], []
    is_free = (kinds != Kind.REAL) & (kinds != Kind.KEY)
    if IntegerPlanes in world and len(world[IntegerPlanes]):  # These move together.
        is_free &= ~world[IntegerPlanes].any(axis=0)
        tied = x + np.vstack([world[NullVectors], -world[NullVectors]])
        points += list(tied[((lower <= tied) & (tied <= upper)).all(axis=1)])
    for axis in np.flatnonzero(is_free):
        reach = _MOST_CHOICES if kinds[axis] == Kind.CATEGORY else 1
        places = x[axis] + steps[axis] * np.r_[-reach:0, 1 : reach + 1]
        if kinds[axis] == Kind.LOG_INTEGER:
            places = np.log(np.maximum(np.round(np.exp(x[axis])) + np.array([-1, 1]), 0.1))
        for place in places:
            if lower[axis] <= place < upper[axis]:
                points.append(x.copy())
                points[-1][axis] = place
    return np.reshape(points, (-1, len(x)))


def cell_of(world: World, x: Array) -> Array:
    """A whole number for the value of each integer and choice, and 0 along the other axes."""
    kinds, steps, cell = world[AxisKind], world[run.AxisStep], np.zeros(len(x))
    is_log = kinds == Kind.LOG_INTEGER
    is_even = (steps > 0) & ~is_log & (kinds != Kind.KEY)
    cell[is_even] = (x - world[run.Lower])[is_even] // steps[is_even]
    cell[is_log] = np.round(np.exp(x[is_log]))
    return cell


def is_futile(descent: Descent, to_beat: float) -> bool:
    """Whether the step that it has just planned shows that it will not beat a feasible fitness."""
    model = descent.model
    if descent.stage != "line" or descent.trials or descent.iterations < 2:
        return False
    if not model.weights[0]:
        violation = model.violations(model.outputs) @ model.weights[1:]
        return bool(-model.slope < _STUCK * violation)
    # On the way in from outside the constraints, its gains are in violation and say nothing.
    gain = descent.recent_gain * model.is_feasible(model.outputs)
    return descent.fitness - to_beat > _HOPELESS * max(descent.promise, gain)
