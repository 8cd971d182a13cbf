"""What a run has found, as users get it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..components import run
from ..components.optima import INERT, AxisEffect, OptimumPositions, OptimumValues, Resolution
from ..components.pareto.front import Senses
from ..components.run import Noisy, Reason
from ..ecs import Array, EssaimError, Tick, World
from ..problems.outcomes import constraints_in
from ..problems.problem import Problem
from ..systems.methods.basins import SAME, distances
from ..systems.noise.handling import estimate_of
from ..systems.noise.tallies import Estimate
from .fits import fit_of
from .fronts import front_of
from .points import decoder
from .records import Evaluations, Records
from .scipy_result import Result
from .verdict import judge, why_it_ended

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


@dataclass(frozen=True, eq=False)
class History:
    """Each new best solution: the evaluations spent by then, its value and its violation."""

    evaluations: Array
    values: Array
    violations: Array

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )

    def __repr__(self) -> str:
        return f"<History of {len(self)} improvements: evaluations, values, violations>"


class Optimum(NamedTuple):
    x: Any
    fun: float


def history_of(world: World) -> History:
    if Senses in world:
        raise EssaimError(
            "a run with several objectives has no history of one best value; look at the result's "
            "pareto_fun, in a callback if you want it after each tick"
        )
    rows = world[run.Improvements][: world[run.ImprovementCount][0]]
    return History(rows[:, 0].astype(np.int64), rows[:, 1] * world[run.Sense], rows[:, 2].copy())


def point_at(world: World, problem: Problem, position: Array) -> Array:
    space = problem.space
    return np.asarray((space.decode if space.plain else decoder(world, space))(position[None])[0])


def summary_of(world: World, problem: Problem) -> dict[str, Any]:
    """The keys and values of a result."""
    fitness, violation = world[run.BestFitness].item(), world[run.BestViolation].item()
    position, estimate = world[run.Best], estimate_of(world)
    if estimate is not None:
        position, violation = estimate.position, estimate.violation
        fitness = estimate.value * world[run.Sense].item()
    found, feasible = fitness < np.inf, violation <= 0
    point, noise, deviation = point_at(world, problem, position), {}, None
    if found and world[Noisy][0]:
        noise["fun_stderr"] = deviation = np.nan if estimate is None else estimate.standard_error
        deviation *= 1 if estimate is None else estimate.evaluations**0.5
    runaway = problem.space.runaway(point) if found else None
    verdict, message = judge(world, fitness, violation, deviation, runaway)
    message += _what_fun_is(estimate) if noise else ""
    return {
        "x": problem.space.argument(point),
        "fun": fitness * world[run.Sense].item() if found else np.nan,
        "nfev": world[run.Evaluations].item(),
        "nit": world[Tick].item(),
        "success": verdict.is_success,
        "verdict": verdict.value,
        "message": message,
        "feasible": feasible,
        "violation": violation,
        "failures": world[run.FailedEvaluations].item(),
        "seed": world.seed,
        **({} if problem.objectives else {"history": history_of(world)}),
    } | noise


def _what_fun_is(estimate: Estimate | None) -> str:
    if estimate is None:
        return ". The objective is noisy, and fun is its best single value, so likely too good"
    return (
        f". The objective is noisy: fun is the mean of {estimate.evaluations:,} fresh values at x"
    )


def outcome_of(world: World) -> "OptimizeResult":
    """The result of a run that has no objective: how it ended."""
    reason = Reason(world[run.Stopped].item())
    ending: dict[str, Any] = {"success": reason != Reason.RUNNING, "message": why_it_ended(world)}
    return Result(**ending | {"nit": world[Tick].item(), "nfev": 0, "seed": world.seed})


def result_of(
    world: World, problem: Problem, records: Records, last_failure: str | None
) -> "OptimizeResult":
    best = records.best
    result = Result(**summary_of(world, problem))
    result.update(constraints=constraints_in(best), extras=best.get("extras", {}))
    if problem.residuals:
        keys, remark = fit_of(world, problem, records)
        result.update(keys, message=result["message"] + remark)
    if problem.objectives:
        result.update(front_of(world, problem, records))
    else:
        result["optima"] = _optima(world, problem, result)
    if records.chunks is not None:
        result["evaluations"] = Evaluations(world, problem.space, records)
    if last_failure and result["failures"] == result["nfev"]:
        result["message"] += f". The last failed with {last_failure}"
    # As when an objective returns (mean, spread).
    if result["constraints"].get("g0", 0) > 0 and not problem.objectives:
        result["message"] += ". The objective's second item was read as a constraint, g <= 0"
        result["message"] += "; for two objectives, set objectives=2"
    return result


def _optima(world: World, problem: Problem, result: "OptimizeResult") -> list[Optimum]:
    """The result's own, then the others that searches converged to."""
    found = [Optimum(result["x"], result["fun"])] if result["feasible"] else []
    exact = found and problem.penalty is None and "fun_stderr" not in result
    if not (exact and OptimumValues in world):
        return found
    order = np.argsort(world[OptimumValues], kind="stable")
    values = np.append(world[run.BestFitness], world[OptimumValues][order])
    positions = np.vstack([world[run.Best], world[OptimumPositions][order]])
    for row in _distinct(world, positions, values)[1:]:
        x = problem.space.argument(point_at(world, problem, positions[row]))
        found.append(Optimum(x, float(values[row] * world[run.Sense][0])))
    return found


def _distinct(world: World, positions: Array, values: Array) -> list[int]:
    """Optima are one if they are together, or tie and are apart only along axes with no slope."""
    history, rows = history_of(world), [0]
    is_inert = world[AxisEffect] == INERT if AxisEffect in world else False
    rounding = 1e-12 * np.abs(history.values[history.violations <= 0]).max(initial=0)
    same = world[Resolution].item() if Resolution in world else SAME
    for row, (x, value) in enumerate(zip(positions[1:], values[1:], strict=True), 1):
        ties = np.abs(values[rows] - value) <= max(1e-6 * abs(value), rounding)
        if distances(world, np.where(ties[:, None] & is_inert, x, positions[rows]), x).min() > same:
            rows.append(row)
    return rows
