"""The plan of a run: how many evaluations it will get, and when it tests for convergence and ends.

The loop reviews it between ticks, at times that each review sets. They follow from the world alone,
so a resumed run reviews as an unbroken one would.
"""

import math

import numpy as np

from ..components import run
from ..components.axes import AxisKind, Kind
from ..components.optima import LastDiscovery
from ..components.pareto.front import Senses
from ..components.portfolio import Batch, Descending, FullBatches
from ..components.run import Goal, Reason
from ..ecs import ComponentType, Table, Tick, World
from ..systems.methods.basins import are_restarts_futile
from ..systems.methods.convergence import (
    has_closed_in,
    has_converged,
    lacks_errors,
    last_gain,
    note_spread,
)
from ..systems.methods.convergence_check import (
    check_convergence,
    cost_at_a_kink,
    cost_of_a_check,
    cost_of_refits,
    is_checking,
)
from ..systems.methods.leading_model import review_the_lead
from ..systems.pareto.advance import SETTLED, advance_of, copy_the_front

#: From one review to the next the evaluations grow by this share, while there is much to follow.
_OFTEN = 0.06
#: A check needs a stall of this share of the run, and takes at most the second.
_STALL, _MOST_FOR_A_CHECK = 0.05, 0.25
#: A stall is long if it is half of the run, and this many evaluations for each variable.
_LONG_STALL = 100
#: No check would end within fewer ticks.
_LEAST_PATIENCE = 8
#: A run that ends once it has converged first stalls for this many evaluations for each variable.
_STALL_BEFORE_ENDING = 200


def review(world: World) -> None:
    spent, goal = world[run.Evaluations].item(), Goal(world[run.RunGoal].item())
    _time_the_calls(world)
    if not world[run.ValueSpread].item() and Senses not in world:
        note_spread(world)
    revise_budget(world)
    review_the_lead(world)
    left = world[run.Budget].item() - spent
    is_steady = goal is Goal.SPEND and not _is_timed(world) and Senses not in world
    gap = spent * (1 if is_steady else _OFTEN)
    if Senses in world:
        copy_the_front(world)
        if goal is not Goal.SPEND and advance_of(world) < 0.1 * SETTLED:
            _end(world)
    elif goal is Goal.SPEND and run.KnownOptimum in world:
        left = math.inf  # Nothing is due near the end, and with a fixed budget nothing before it.
        if is_steady and world[run.ValueSpread].item() and world[run.MaxTicks].item() == math.inf:
            gap = math.inf
    elif not world[run.Noisy].item():
        gap = min(gap, _watch_convergence(world, goal, left))
    world[run.NextReview][0] = spent + max(min(gap, left / 2), 1)
    world[run.NextReview][1] = max(_tick_for_a_last_check(world), world[Tick].item() + 1)


def revise_budget(world: World) -> None:
    """A time limit beside another budget is a job's, and leaves the plan alone."""
    spent, ticks = world[run.Evaluations].item(), world[Tick].item()
    budget, ticks_left = world[run.MaxEvals].item(), world[run.MaxTicks].item() - ticks
    if ticks_left < math.inf:
        budget = min(budget, spent + max(ticks_left, 0) * _per_tick(world))
    if _is_timed(world):
        seconds_left = max(world[run.MaxTime].item() - world[run.Seconds].item(), 0)
        budget = spent + seconds_left / _seconds_per_call(world)
    world[run.Budget] = budget


def fit_to_workers(world: World, workers: int) -> None:
    """Swarms that were given no size fill batches for so many workers from the next tick on."""
    for swarm in world.swarms:
        if Batch in swarm and swarm[Batch].item() > 0:
            counts_ticks = world[run.MaxEvals].item() == math.inf and not _is_timed(world)
            swarm[Batch], swarm[FullBatches] = workers, workers > 1 or counts_ticks
            if not world.in_tick and (lacking := _agents_lacking(swarm, workers)) > 0:
                swarm.spawn(lacking)


def _agents_lacking(swarm: Table, workers: int) -> int:
    """The first tick evaluates every agent, and later ones need only one for each worker."""
    return workers - len(swarm) if swarm.world[Tick].item() else -len(swarm) % workers


def _is_timed(world: World) -> bool:
    counts = min(world[run.MaxEvals].item(), world[run.MaxTicks].item())
    return bool(counts == math.inf > world[run.MaxTime].item())


def _per_tick(world: World) -> float:
    if ticks := world[Tick].item():
        return float(max(world[run.Evaluations].item() / ticks, 1))
    return max(sum(map(len, world.swarms)), 1)


def _late_tick(world: World) -> float:
    """The evaluations of a tick from now on. Restarts may have made a swarm larger."""
    whole = sum(len(swarm) for swarm in world.swarms if Descending not in swarm)
    return max(_per_tick(world), whole)


def _time_the_calls(world: World) -> None:
    if _is_timed(world):
        marks = world[run.Timings]
        marks[:-1], marks[-1] = (
            marks[1:],
            (world[run.Evaluations].item(), world[run.Seconds].item()),
        )


def _seconds_per_call(world: World) -> float:
    """The median of the latest stretches, so that neither compiling nor one slow call counts."""
    calls, seconds = np.diff(world[run.Timings], axis=0).T
    rates = np.sort(seconds[calls > 0] / calls[calls > 0])
    return max(rates.item((len(rates) - 1) // 2), 1e-9) if len(rates) else 1e-9


def _watch_convergence(world: World, goal: Goal, left: float) -> float:
    """Check, or end the run, if that is due. Returns the evaluations until it may be."""
    spent, (cost, ticks) = world[run.Evaluations].item(), cost_of_a_check(world)
    lead = cost + max(cost_at_a_kink(world), cost_of_refits(world)) + ticks * _late_tick(world)
    lead = min(lead, _MOST_FOR_A_CHECK * (spent + left))
    is_late = left <= lead or world[Tick].item() >= _tick_for_a_last_check(world)
    if goal is Goal.SPEND and not is_late:
        return left - lead
    if world[run.BestViolation].item() > 0 or world[run.Target].item() > -math.inf:
        return math.inf
    stall = spent - (settled := last_gain(world))
    is_done = goal is not Goal.SPEND and (
        are_restarts_futile(world, settled)
        if goal is Goal.EXPLORE
        else stall >= _STALL_BEFORE_ENDING * world.sizes["dimensions"]
    )
    # A check also measures the errors of a fit, if the searchers have left that.
    is_at_rest = has_converged(world)
    if is_at_rest and not (lacks_errors(world) and _has_improved_since_the_check(world)):
        if is_done and not is_checking(world):
            _end(world)
        return math.inf
    is_due = (is_late or is_done) and (is_at_rest or _has_stalled(world, stall))
    is_affordable = cost <= _MOST_FOR_A_CHECK * (spent + left) and cost <= 3 * left
    if is_due and is_affordable and _may_check_again(world) and not is_checking(world):
        world[run.LastCheck] = spent
        check_convergence(world)
    return max(lead / 8, 1) if is_late else math.inf


def _has_improved_since_the_check(world: World) -> bool:
    improved = world[run.Improvements][world[run.ImprovementCount].item() - 1, 0]
    return bool(improved > world[run.LastCheck].item())


def _may_check_again(world: World) -> bool:
    """A check that failed on a slope would fail again, unless the swarm has gone on down it."""
    spent, last = world[run.Evaluations].item(), world[run.LastCheck].item()
    has_changed = _has_improved_since_the_check(world) or world[AxisKind].any() or spent > 2 * last
    return bool(has_changed and spent >= last + _STALL * spent)


def _has_stalled(world: World, stall: int) -> bool:
    """A swarm often gains nothing for a while. That says more if its last gains were tiny.

    A discrete step or a line search may reach an optimum in one leap.
    """
    spent, kinds = world[run.Evaluations].item(), world[AxisKind]
    is_long = stall >= max(spent / 2, _LONG_STALL * len(kinds))
    if is_long or Kind.KEY in kinds:
        return bool(is_long)
    may_have_leapt = kinds.any() or (bool(world.query(Descending)) and stall >= spent / 4)
    return bool(stall >= _STALL * spent and (may_have_leapt or has_closed_in(world)))


def _tick_for_a_last_check(world: World) -> float:
    """Before patience runs out."""
    patience = world[run.Patience].item()
    if not _LEAST_PATIENCE <= patience < math.inf:
        return math.inf
    lead = min(cost_of_a_check(world)[1], patience - 1)
    return float(world[run.LastImprovement].item() + patience - lead)


def _end(world: World) -> None:
    world[run.Ending] = world[run.Ending].item() or Reason.NOTHING_NEW


#: What a world needs for its plan.
COMPONENTS: tuple[ComponentType, ...] = (
    *(run.Budget, run.RunGoal, run.NextReview, run.Timings),
    *(run.Tolerance, run.ValueSpread, run.ConvergedAt, run.RefittedAt, run.LastCheck),
    *(AxisKind, LastDiscovery),
)
