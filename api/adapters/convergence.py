"""Whether a run has converged: its best value has stalled, and a poll round it gains nothing.

A stall alone shows little, since a swarm can collapse on a slope. The poll is that of a compass
search (Kolda, Lewis and Torczon 2003), with all its step sizes at once.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from essaim.components.run import Best
from essaim.ecs import Array, Table
from essaim.problems import Problem
from essaim.runtime.simulation import Simulation
from essaim.systems.methods.aides import add_spare_guesses

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

#: A stall is this many evaluations for each variable.
STALL_EVALUATIONS = 200
#: The poll's steps, as shares of the box's width.
_STEPS = 10.0 ** -np.arange(1, 13)
_NEWTON_STEPS = 5
#: A projection aims just inside a constraint, so that rounding does not leave it outside.
_INSIDE = 1 - 1e-6


class Convergence:
    """`tol` is the least gain that counts, relative to the best value or to 1 if that is larger."""

    def __init__(self, tol: float) -> None:
        self._tol, self.reached = tol, False
        self._mark, self._marked_at = math.inf, 0
        self._poll: Table | None = None

    def update(self, simulation: Simulation, result: "OptimizeResult") -> None:
        """Call it after each tick."""
        if self._poll is not None and len(self._poll):
            return
        if not result.feasible:
            return
        if abs(self._mark - result.fun) > self._tol * max(1.0, abs(result.fun)):
            self._mark, self._marked_at, self._poll = result.fun, result.nfev, None
        elif self._poll is not None:
            self.reached = True
        elif result.nfev - self._marked_at >= STALL_EVALUATIONS * len(result.x):
            assert simulation.problem is not None
            positions = _poll_positions(simulation.problem, simulation.world[Best])
            self._poll = add_spare_guesses(simulation.world, positions)


def _poll_positions(problem: Problem, best: Array) -> Array:
    """Steps both ways along each axis, which follow any constraint that they would break."""
    space = problem.space
    sizes = np.maximum(np.outer(_STEPS, space.upper - space.lower), space.steps)
    steps = np.concatenate([np.diag(size) for size in (*sizes, *-sizes)])
    positions = np.clip(best + steps, space.lower, space.upper)
    if problem.constraints.parts:
        positions = _projected(problem, best, positions)
    return space.encode(np.unique(space.decode(positions), axis=0))


def _projected(problem: Problem, best: Array, positions: Array) -> Array:
    """Newton's steps back to the declared constraints, with their Jacobian at the best point."""
    space = problem.space

    def constraints(at: Array) -> tuple[Array, Array]:
        measured = [part.measure(space, space.decode(at)) for part in problem.constraints.parts]
        g, h = map(np.hstack, zip(*measured, strict=True))
        return g, h

    g, h = constraints(best[None])
    is_equality = np.arange(g.size + h.size) >= g.size
    # The best point has used up the tolerance of the equalities, and so may its rivals.
    target = np.hstack([np.zeros(g.size), _INSIDE * h[0]])
    delta = 1e-7 * (space.upper - space.lower)
    delta[best + delta > space.upper] *= -1
    with np.errstate(all="ignore"):  # A constraint may be infinite.
        slopes = (np.hstack(constraints(best + np.diag(delta))) - np.hstack([g, h])).T / delta
        jacobian = np.where(np.isfinite(slopes), slopes, 0)
        active = np.tile(is_equality, (len(positions), 1))
        for _ in range(_NEWTON_STEPS):
            excess = np.nan_to_num(np.hstack(constraints(positions)) - target, posinf=0, neginf=0)
            active |= excess > 0
            excess += ~is_equality * (1 - _INSIDE) * np.abs(excess)
            for position, rows, each in zip(positions, active, excess, strict=True):
                free = (space.lower < position) & (position < space.upper)
                position -= np.linalg.lstsq(jacobian[rows] * free, each[rows])[0]
            positions = np.clip(positions, space.lower, space.upper)
    return positions
