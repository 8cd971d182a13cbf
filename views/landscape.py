"""An objective's values over a plane, for drawing under the agents."""

from typing import NamedTuple

import numpy as np

from ..ecs import Array
from ..problems import Problem, get
from .plane import Plane

#: From the best values to the worst. It is pale, so that agents of any colour stand out.
RELIEF = ("#47688a", "#7f9fba", "#b4cbda", "#dfe9ee", "#fbfaf6")
#: The most numbers in a landscape's grid of points, which gets coarser in many dimensions.
_MOST_NUMBERS = 4_000_000


def surveyed(problem: Problem, landscape: bool | None) -> Problem | None:
    """The problem that may be evaluated for a picture: unless asked, only one of essaim's.

    It is built afresh, so that the run's own counts nothing and no user's constraint is called.
    """
    if landscape:
        return problem
    return get(**problem.source) if landscape is None and problem.source else None


class Landscape(NamedTuple):
    """Rows run from the bottom of the plane to its top. NaN is a failure."""

    values: Array
    #: Each value's place among the others, from 0 for the best to 1, which suits any scale.
    relief: Array
    infeasible: Array


def landscape_on(plane: Plane, problem: Problem, measured: Problem, resolution: int) -> Landscape:
    """The values of `measured` at the centres of a grid of cells over `problem`'s space."""
    space, (left, right, bottom, top) = problem.space, plane.extent
    across = max(2, min(resolution, int((_MOST_NUMBERS / problem.dimensions) ** 0.5)))
    centres = (np.arange(across) + 0.5) / across
    heights = centres if plane.basis[1].any() else np.array([0.5])
    x, y = np.meshgrid(left + centres * (right - left), bottom + heights * (top - bottom))
    positions = plane.origin + np.stack([x, y], axis=-1) @ plane.basis
    # A projection leaves the box, and decoding takes such a position to the nearest one inside.
    points = space.decode(positions.reshape(x.size, -1))
    with np.errstate(all="ignore"):
        outcomes = measured.measure(points, 0)
    values, relief = outcomes.values.reshape(x.shape).copy(), np.full(x.shape, np.nan)
    finite = np.isfinite(values)
    values[~finite] = np.nan
    fitness = -values[finite] if problem.maximize else values[finite]
    relief[finite] = np.searchsorted(np.sort(fitness), fitness) / max(len(fitness) - 1, 1)
    return Landscape(values, relief, outcomes.violations.reshape(x.shape) > 0)
