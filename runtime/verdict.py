"""The verdict on a run, which `success`, `message`, the report and `scipy_method` share."""

import math
from enum import StrEnum
from typing import Any

import numpy as np

from ..components import run
from ..components.axes import AxisKind, Kind
from ..components.pareto.front import Senses
from ..components.run import Reason
from ..ecs import World
from ..systems.budget.stopping import MOST_IDLE_TICKS
from ..systems.methods.aides import aide_in
from ..systems.methods.convergence import has_converged, tolerance_of
from ..systems.methods.niching import Niching
from ..systems.pareto.advance import SETTLED, advance_of

#: Under noise, fewer evaluations than this for each variable show nothing.
_LEAST_NOISY = 50


class Verdict(StrEnum):
    """What a run's answer is worth. `success` is true for the first two."""

    #: It is feasible, and has the value of `target` or a better one.
    TARGET = "target"
    #: It passed a test of convergence, so it is at least a local optimum.
    CONVERGED = "converged"
    #: The run ended before either, or has yet to end.
    UNFINISHED = "unfinished"
    #: A variable with no bound went as far as the search goes.
    DIVERGED = "diverged"
    #: No point was feasible and had a finite value.
    INFEASIBLE = "infeasible"

    @property
    def is_success(self) -> bool:
        return self in (Verdict.TARGET, Verdict.CONVERGED)


def judge(
    world: World, fitness: float, violation: float, noise: float | None, runaway: str | None
) -> tuple[Verdict, str]:
    """The verdict on the answer that is reported, and a sentence that says why the run ended.

    `noise` is the standard deviation of the answer's values, and `runaway` a variable's title.
    """
    reason = Reason(world[run.Stopped].item())
    ending, target = why_it_ended(world), world[run.Target].item()
    if lack := _what_is_lacking(world, fitness, violation):
        verdict = Verdict.UNFINISHED if reason is Reason.RUNNING else Verdict.INFEASIBLE
        return verdict, ending + lack
    if reason is Reason.RUNNING or fitness == math.inf:
        return Verdict.UNFINISHED, ending
    if fitness <= target and not math.isnan(noise or 0):  # With no estimate, it may be luck.
        return Verdict.TARGET, f"Reached the target of {target * world[run.Sense].item():g}"
    if runaway:
        return Verdict.DIVERGED, (
            f"{ending}, and diverged. {runaway} went as far from x0 as the search goes: "
            "is the objective unbounded?"
        )
    test = _test_passed(world, noise)
    if target > -math.inf:
        missed = f"{ending}, and missed the target of {target * world[run.Sense].item():g}"
        return Verdict.UNFINISHED, missed + (f", though {test}" if test else "")
    if (niching := aide_in(world, Niching)) and niching.may_find_more:
        return Verdict.UNFINISHED, f"{ending} while it was still finding new global optima"
    if test and niching:
        test = f"the second half of the run found no new global optimum, and {test}"
    if test is None and run.KnownOptimum in world and noise is None:
        gap = fitness - world[run.KnownOptimum].item()
        return Verdict.UNFINISHED, f"{ending}, {gap:.3g} short of the known optimum"
    if test is None:
        return Verdict.UNFINISHED, f"{ending} before it converged"
    return Verdict.CONVERGED, f"{ending}. Converged: {test}"


def _what_is_lacking(world: World, fitness: float, violation: float) -> str | None:
    evaluations, barred = world[run.Evaluations].item(), world[run.BarredPoints].item()
    if fitness < math.inf:
        least = f", but found no feasible point: the least violation is {violation:.6g}"
        return least if violation > 0 else None
    if unjudged := world[run.FailedConstraints].item():
        return f", but a constraint was infinite or NaN at all {unjudged:,} points with a value"
    if evaluations:
        return f", but none of the {evaluations:,} evaluations gave a finite value"
    return f": all {barred:,} points broke a constraint with keep_feasible" if barred else None


def _test_passed(world: World, noise: float | None) -> str | None:
    if world[run.Stopped].item() == Reason.EXHAUSTED:
        return "no better point exists"
    if Senses in world:
        advance = advance_of(world)
        words = f"the front has lately advanced by {advance:.2%} of the objectives' ranges"
        return words if advance < SETTLED else None
    if noise is not None:
        is_level = _gain_in_the_second_half(world) <= 2 * noise
        is_long = world[run.Evaluations].item() >= _LEAST_NOISY * world.sizes["dimensions"]
        words = "the second half of the run gained less than two deviations of the noise"
        return words if is_level and is_long else None
    if run.KnownOptimum in world:
        gap, tolerance = world[run.BestFitness] - world[run.KnownOptimum], tolerance_of(world)
        if gap.item() <= tolerance:
            return f"the known optimum is better by no more than {tolerance:.2g}"
    if not has_converged(world):
        return None
    kinds = set(world[AxisKind].tolist())
    tests = ["a local search from x"] * (Kind.REAL in kinds)
    step = "a step of one discrete variable"
    if Kind.REAL in kinds:
        is_refitted = world[run.RefittedAt].item() == world[run.ConvergedAt].item()
        step += f", with the real ones {'fitted again' if is_refitted else 'held'},"
    tests += [step] * bool(kinds - {Kind.REAL, Kind.KEY})
    tests += ["the second half of the run"] * (Kind.KEY in kinds)
    return f"{' or '.join(tests)} gained no more than {tolerance_of(world):.2g}"


def _gain_in_the_second_half(world: World) -> float:
    rows = world[run.Improvements][: world[run.ImprovementCount].item()]
    early = rows[(rows[:, 0] <= world[run.Evaluations].item() / 2) & (rows[:, 2] <= 0), 1]
    return float(np.min(early, initial=math.inf) - world[run.BestFitness].item())


def why_it_ended(world: World) -> str:
    def limit(kind: Any) -> str:
        return f"{world[kind].item():,.15g}"

    match Reason(world[run.Stopped].item()):
        case Reason.RUNNING:
            return "Not finished"
        case Reason.EVALUATIONS:
            return f"Spent the budget of {limit(run.MaxEvals)} evaluations (max_evals)"
        case Reason.TICKS:
            return f"Spent the budget of {limit(run.MaxTicks)} ticks (max_ticks)"
        case Reason.TIME:
            return f"Reached the time limit of {limit(run.MaxTime)} s (max_time)"
        case Reason.TARGET:
            return "Stopped at a value that seemed to reach the target"
        case Reason.PATIENCE:
            return f"Ran out of patience after {limit(run.Patience)} ticks with no gain"
        case Reason.CALLBACK:
            return "Stopped by the callback"
        case Reason.CONDITION:
            return "Stopped once the condition was met (until)"
        case Reason.EXHAUSTED:
            return "Exhausted the space: every point has been evaluated"
        case Reason.IDLE:
            return f"Stopped after {MOST_IDLE_TICKS:,} ticks with no new point to evaluate"
        case Reason.NOTHING_NEW:
            return "Stopped once further search found nothing new"
