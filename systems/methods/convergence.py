"""Whether a run has converged: a search from its best point gains no more than the tolerance.

A fit also needs standard errors that hold at that point.
"""

import numpy as np

from ...components import run
from ...components.agent import Fitness
from ...components.axes import AxisKind, Kind
from ...components.evaluation.outputs import Residuals
from ...components.optima import StandardErrors, StandardErrorsFitness, StandardErrorsPoint
from ...ecs import Array, World
from .contract import Stop
from .descent import Descent
from .finite_differences import magnitudes

#: Gains below this share of the value may be rounding.
_ROUNDING = 1e-11
#: So many agents of a swarm show the spread of its values.
_SAMPLE = 10_000


def tolerance_of(world: World) -> float:
    """The greatest gain that does not count: tol × max(1, |f|).

    The range of the run's values takes the place of that scale if it is less, since an objective
    may be tiny, or have a large constant term.
    """
    best, share = world[run.BestFitness].item(), world[run.Tolerance].item()
    if world[run.BestViolation].item() > 0:
        return 0.0
    rows = world[run.Improvements]
    gained = (rows.item(0, 1) if rows.item(0, 2) <= 0 else _worst_best(world)) - best
    gained = max(gained, world[run.ValueSpread].item())
    return float(max(share * min(max(abs(best), 1.0), gained), min(share, _ROUNDING) * abs(best)))


def note_spread(world: World) -> None:
    """A run that starts at its optimum gains nothing, so its other points must give the scale."""
    values = np.concatenate([[], *(swarm[Fitness][:_SAMPLE] for swarm in world.query(Fitness))])
    if count := len(values := np.sort(values[np.isfinite(values)])):
        median = 0.5 * (values[(count - 1) // 2] + values[count // 2])  # numpy's takes 0.1 ms.
        world[run.ValueSpread] = median - values[0]


def _worst_best(world: World) -> float:
    """A run that came from outside the constraints may have had lower values, and few higher."""
    best = world[run.BestFitness].item()
    values = world[run.Improvements][: world[run.ImprovementCount].item(), 1]
    return float(best + abs(values - best).max())


def last_gain(world: World) -> int:
    """The evaluations after which the best value was within the tolerance of what it is now."""
    rows = world[run.Improvements][: world[run.ImprovementCount].item()]
    level = world[run.BestFitness].item() + tolerance_of(world)
    late = rows[(rows[:, 1] <= level) & (rows[:, 2] <= 0), 0]
    return int(late[0] if len(late) else world[run.Evaluations].item())


def has_closed_in(world: World) -> bool:
    """Whether the last improvement was small, as those of a converging search are."""
    rows = world[run.Improvements][: world[run.ImprovementCount].item()]
    return len(rows) > 1 and bool(abs(rows[-2, 1] - rows[-1, 1]) <= 10 * tolerance_of(world))


def is_settled(world: World, descent: Descent) -> bool:
    """Whether neither its latest steps nor its model show a gain that counts."""
    gain = max(descent.recent_gain, 10 * abs(descent.promise))
    if gain > world[run.Tolerance].item() * max(abs(descent.fitness), 1.0):  # Quicker to rule out.
        return False
    return gain <= tolerance_of(world)


def is_at_an_optimum(world: World, descent: Descent, stop: Stop) -> bool:
    """Near a value of 0 a descent stalls before it can converge, but its model promises nothing."""
    if stop is not Stop.STALLED or not descent.iterations:
        return stop is Stop.CONVERGED
    is_feasible = descent.model.is_feasible(descent.model.outputs)
    return is_feasible and abs(descent.promise) <= 1e-3 * tolerance_of(world)


def note_convergence(world: World, fitness: float) -> None:
    """A descent could gain nothing from this fitness. That says nothing of discrete variables."""
    is_level = fitness <= world[run.BestFitness].item() + tolerance_of(world)
    if is_level and (world[AxisKind] == Kind.REAL).all() and world[run.BestViolation].item() <= 0:
        world[run.ConvergedAt] = fitness


def has_converged(world: World) -> bool:
    """Whether a test was passed, and nothing that counts has been gained since."""
    gained = world[run.ConvergedAt].item() - world[run.BestFitness].item()
    return world[run.BestViolation].item() <= 0 and bool(gained <= tolerance_of(world))


def lacks_errors(world: World) -> bool:
    """Whether a method has seen residuals, and the best point's errors are yet to be measured."""
    is_a_fit = any(table[Residuals].shape[1] for table in world.query(Residuals))
    return is_a_fit and not has_errors_at(world, world[run.Best], 1.0)


def has_errors_at(world: World, x: Array, share: float) -> bool:
    """Whether the errors were measured within this `share` of themselves from x."""
    if StandardErrors not in world:
        return False
    if StandardErrorsFitness in world and np.isinf(world[StandardErrors]).any():
        # An infinite error reaches any distance, but holds only while the fit is no better.
        best, rounding = world[run.BestFitness][0], 1e-20 * abs(world[run.Improvements][0, 1])
        if world[StandardErrorsFitness][0] > (1 + 0.01 * share) * best + rounding:
            return False
    apart = np.abs(x - world[StandardErrorsPoint]) - 1e-6 * magnitudes(world, x)
    # Where there is no error, as on a discrete axis, it must be the same point.
    return bool((apart <= share * np.nan_to_num(world[StandardErrors], nan=0.0)).all())
