"""The standard errors of a least-squares fit, as users get them."""

from typing import Any

import numpy as np

from ..components.optima import StandardErrors, StandardErrorsPoint
from ..components.run import Best
from ..ecs import World
from ..problems.problem import Problem
from ..problems.variables import OpenReal, Real


def standard_errors_of(world: World, problem: Problem) -> Any:
    """One for each variable, by name if they have names: 0 if it is pinned, NaN if discrete.

    All are NaN unless a local search measured the Jacobian within them of the best point.
    """
    space, best = problem.space, world[Best]
    errors = np.full(len(best), np.nan)
    if StandardErrors in world:
        apart = np.abs(best - world[StandardErrorsPoint]) - 1e-6 * np.abs(best)
        errors = errors if (apart > world[StandardErrors]).any() else world[StandardErrors]
    found, axis = [], 0
    for variable in space.variables:
        if variable.pinned:
            found.append(0.0)
            continue
        slope = np.exp(best[axis]) if variable.log else 1.0
        slope = variable.unit * np.cosh(best[axis]) if isinstance(variable, OpenReal) else slope
        found.append(float(errors[axis] * slope) if isinstance(variable, Real) else np.nan)
        axis += variable.width
    return np.array(found) if space.names is None else dict(zip(space.names, found, strict=True))
