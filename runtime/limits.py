"""What ends a run."""

import math
from dataclasses import astuple, dataclass, replace

from ..components.agent import Pending
from ..components.pareto.front import Senses
from ..components.run import (
    Ending,
    Evaluations,
    Goal,
    MaxEvals,
    MaxTicks,
    MaxTime,
    NextReview,
    Patience,
    Progress,
    ProgressOrigin,
    Reason,
    RunGoal,
    Seconds,
    Sense,
    Stopped,
    Target,
)
from ..ecs import EssaimError, Tick, World
from ..support.numbers import real_number, whole_number
from ..systems.budget.stopping import check_limits
from .arenas import refuse_settings
from .plan import revise_budget

DEFAULT_EVALS_PER_DIMENSION = 10_000


@dataclass
class Limits:
    max_evals: int | None = None
    max_ticks: int | None = None
    max_time: float | None = None
    target: float | None = None
    patience: int | None = None

    #: Whether to spend the budget or to stop early. It is no field, since users do not set it.
    goal = Goal.SPEND

    def __post_init__(self) -> None:
        for name in ("max_evals", "max_ticks", "patience"):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name)))
        if self.max_time is not None:
            self.max_time = real_number("max_time", self.max_time, above=0)
        if self.target is not None:
            self.target = real_number("target", self.target)

    def with_a_budget(self, dimensions: int) -> "Limits":
        if self.max_evals is None and self.max_ticks is None and self.max_time is None:
            limits = replace(self, max_evals=DEFAULT_EVALS_PER_DIMENSION * dimensions)
            limits.goal = Goal.EXPLORE
            return limits
        return self

    def resume(self, world: World, exactly: bool) -> None:
        """Set the limits of a run that was loaded; with `exactly`, lift those that are None.

        With no budget given, the old ones stand. Beside another budget, `max_time` is a job's time
        limit, and so starts anew.
        """
        kinds = MaxEvals, MaxTicks, MaxTime, Target, Patience
        given = dict(zip(kinds, astuple(self), strict=True))
        if all(given[kind] is None for kind in (MaxEvals, MaxTicks, MaxTime)):
            given = {Target: self.target, Patience: self.patience}
        before = _limits_of(world)
        for kind, limit in given.items():
            if exactly and limit is None and world[kind][0] != kind.layout.default:
                world[kind] = kind.layout.default
                if kind in (MaxEvals, MaxTicks):
                    _rebase_progress(world)
        budget = min(self.max_evals or world[MaxEvals][0], self.max_ticks or world[MaxTicks][0])
        if budget < math.inf:
            world[Seconds] = 0
        self._set(world)
        may_go_on = world[Stopped][0] in (Reason.TIME, Reason.CALLBACK, Reason.CONDITION)
        if _limits_of(world) != before or may_go_on:
            self.apply(world)

    def _set(self, world: World) -> None:
        budgets = {MaxEvals: self.max_evals, MaxTicks: self.max_ticks, MaxTime: self.max_time}
        for kind, limit in budgets.items():
            if limit is not None and limit != world[kind][0]:
                world[kind] = limit
                # A time limit beside another budget does not steer, so it leaves progress alone.
                if kind is not MaxTime or min(world[MaxEvals][0], world[MaxTicks][0]) == math.inf:
                    _rebase_progress(world)
        if any(limit is not None for limit in budgets.values()):
            world[RunGoal] = self.goal
        if self.target is not None and Senses in world:
            raise EssaimError(
                "target is a value of one objective; with several, stop by patience, or by a "
                "callback that looks at the result's pareto_fun"
            )
        if self.target is not None:
            world[Target] = self.target * world[Sense][0]
        if self.patience is not None:
            world[Patience] = self.patience

    def apply(self, world: World) -> None:
        """Set the limits that are not None. Progress goes on from where it is."""
        if world.is_arena:
            refuse_settings({k: getattr(self, k) for k in ("max_evals", "target", "patience")})
        check = world.schedule.call(check_limits)
        self._set(world)
        if world[Stopped][0] != Reason.EXHAUSTED:
            world[Stopped] = world[Ending] = Reason.RUNNING
        # Within a tick, progress stays as that tick's systems saw it.
        progress = world[Progress][0]
        if not world.is_arena:
            revise_budget(world)
            world[NextReview] = 0
        check()
        if world.in_tick:
            world[Progress] = progress


def check_has_an_end(world: World) -> None:
    """Refuse a run that evaluates nothing and has no limit of ticks or time: it would never end."""
    if not world.query(Pending) and min(_limits_of(world)[1:3]) == math.inf:
        raise EssaimError(
            "this run evaluates nothing, so it would never end: give max_ticks or until, "
            "or call step(ticks)"
        )


def _limits_of(world: World) -> list[float]:
    return [world[kind].item() for kind in (MaxEvals, MaxTicks, MaxTime, Target, Patience, RunGoal)]


def _rebase_progress(world: World) -> None:
    world[ProgressOrigin] = [world[clock][0] for clock in (Progress, Evaluations, Tick, Seconds)]
