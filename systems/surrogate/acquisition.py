"""Where to evaluate next, given Gaussian processes: the expected improvement and its maximum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...components.axes import Axes, Kind
from ...ecs import Array, Compiled
from ..discrete.solutions import mark_active, read_solution, write_position
from .gaussian_process import Posterior

#: It is maximised by rounds of random candidates, and mutants of the best of them.
_CANDIDATES, _ROUNDS, _PARENTS = 200, 3, 5
#: Then it is climbed. These are the steps of its finite differences, and the first, in box units.
_STEP, _FIRST_STEP = 1e-5, 0.01

Score = Callable[[Array], Array]


@dataclass
class Acquisition:
    """The log of the expected improvement (Jones et al. 1998) times the chances of feasibility."""

    #: The objective's process and the value to improve on, once some point is feasible.
    objective: tuple[Posterior, float] | None
    #: Processes, each with the level that it must stay below.
    constraints: list[tuple[Posterior, float]]
    #: The share of the objective's standard deviation that counts.
    boldness: float = 1.0
    #: How much of an improvement does not.
    margin: float = 0.0

    def __call__(self, units: Array) -> Array:
        from scipy.special import erfcx, log_ndtr

        total = np.zeros(len(units))
        if self.objective is not None:
            mean, deviation = self.objective[0].predict(units)
            gain = self.objective[1] - self.margin - mean
            z = np.clip(gain / (self.boldness * deviation), -1e6, 1e9)
            # φ(z) + z Φ(z) with φ factored out, since far from the best both underflow.
            near = np.minimum(z, 20)
            mills = np.sqrt(np.pi / 2) * erfcx(-near / np.sqrt(2))
            total += np.log(self.boldness * deviation * np.maximum(z / 20, 1))
            total += np.log1p(near * mills) - near * near / 2
        for process, level in self.constraints:
            mean, deviation = process.predict(units)
            total += log_ndtr((level - mean) / deviation)
        return total


def maximum(
    score: Score, parents: Array, taken: Array, axes: Axes, random: np.random.Generator
) -> Array:
    """The position that scores best, other than those whose coordinates are `taken`.

    `parents` are the best points that are known, best first.
    """
    keys = {row.tobytes() for row in taken}

    def best_of(candidates: Array) -> Array:
        units = coordinates(candidates, axes)
        scores = np.where([row.tobytes() in keys for row in units], -np.inf, score(units))
        return candidates[np.argsort(-scores, kind="stable")[:_PARENTS]]

    incumbent, parents = parents[:1], parents[:_PARENTS]
    kept = random.uniform(axes.lower, axes.upper, (3 * _CANDIDATES, len(axes.kind)))
    for _ in range(_ROUNDS):
        mutants = _mutants(parents if len(parents) else kept, axes, random)
        parents = kept = best_of(np.vstack([kept, mutants]))
    if (axes.kind == Kind.REAL).any():  # A narrow peak often stands beside the best point.
        starts = np.vstack([kept[:1], incumbent])
        kept = best_of(np.vstack([kept, *(_climbed(score, each, axes) for each in starts)]))
    return np.asarray(kept[0])


def _climbed(score: Score, start: Array, axes: Axes) -> Array:
    """By L-BFGS-B along the real axes that are active."""
    from scipy.optimize import Bounds, minimize

    units, width = coordinates(start[None], axes)[0], axes.upper - axes.lower
    moved = np.where(axes.kind == Kind.REAL, axes.lower, start)
    free = np.flatnonzero((axes.kind == Kind.REAL) & (coordinates(moved[None], axes)[0] == 0))
    if not len(free):
        return start
    steps = _STEP * np.eye(len(units))[free]
    stencil = np.vstack([np.zeros(len(units)), steps, -steps])

    def loss(shares: Array, unit: float = 1.0) -> tuple[float, Array]:
        units[free] = shares
        scores = -score(units + stencil) / unit
        ahead, behind = scores[1:].reshape(2, -1)
        return scores[0], (ahead - behind) / (2 * _STEP)

    # L-BFGS-B's first step in a box is the whole gradient, so that is made short.
    unit = float(np.linalg.norm(loss(first := units[free])[1])) / _FIRST_STEP
    if not 0 < unit < np.inf:
        return start
    options: Any = {"maxfun": 20, "ftol": min(1e-4 / unit, 1e-4), "gtol": 0}
    found = minimize(loss, first, (unit,), jac=True, bounds=Bounds(0, 1), options=options).x
    moved[:] = start
    moved[free] = np.minimum(axes.lower[free] + found * width[free], axes.upper[free])
    return moved


@Compiled
def coordinates(positions: Array, axes: Axes) -> Array:
    """In the unit box, and rounded. An inactive number is in the middle, as its best stand-in."""
    n = positions.shape[1]
    units, solution, active = np.empty(positions.shape), np.empty(n), np.ones(n, np.bool_)
    for row in range(len(positions)):
        read_solution(positions[row], axes, solution)
        mark_active(solution, axes.exclusions, active)
        write_position(solution, axes, units[row])
        for axis in range(n):
            place = positions[row, axis]
            is_inside = axes.lower[axis] <= place <= axes.upper[axis]  # Old data may not be.
            share = ((units[row, axis] if is_inside else place) - axes.lower[axis]) / (
                axes.upper[axis] - axes.lower[axis]
            )
            idle = -1.0 if axes.kind[axis] == Kind.CATEGORY.value else 0.5
            units[row, axis] = share if active[axis] else idle
    return units


def _mutants(parents: Array, axes: Axes, random: np.random.Generator) -> Array:
    """Each differs from a parent on a few axes or many, by steps small or large."""
    shape, width = (_CANDIDATES, len(axes.kind)), axes.upper - axes.lower
    children = parents[random.integers(len(parents), size=_CANDIDATES)]
    scales = 10 ** random.uniform(-2.3, -0.5, (_CANDIDATES, 1)) * width
    whole = (axes.kind == Kind.INTEGER) | (axes.kind == Kind.KEY)
    moved = children + np.maximum(scales, whole) * random.normal(size=shape)
    redrawn = (axes.kind == Kind.CATEGORY) | (random.random(shape) < 0.1)
    moved = np.where(redrawn, random.uniform(axes.lower, axes.upper, shape), moved)
    changed = random.random(shape) < shape[1] ** -random.random((_CANDIDATES, 1))
    return np.asarray(np.clip(np.where(changed, moved, children), axes.lower, axes.upper))
