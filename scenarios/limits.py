"""What ends a run."""

from dataclasses import dataclass

from ..components.run import (
    Evaluations,
    MaxEvals,
    MaxTicks,
    MaxTime,
    Patience,
    Progress,
    ProgressOrigin,
    Reason,
    Seconds,
    Sense,
    Stopped,
    Target,
)
from ..ecs import Tick, World
from ..systems.stopping import check_limits
from .numbers import real_number, whole_number

DEFAULT_EVALS_PER_DIMENSION = 10_000


@dataclass
class Limits:
    max_evals: int | None = None
    max_ticks: int | None = None
    max_time: float | None = None
    target: float | None = None
    patience: int | None = None

    def __post_init__(self) -> None:
        for name in ("max_evals", "max_ticks", "patience"):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name)))
        if self.max_time is not None:
            self.max_time = real_number("max_time", self.max_time, above=0)
        if self.target is not None:
            self.target = real_number("target", self.target)

    def ensure_a_budget(self, dimensions: int) -> None:
        if self.max_evals is None and self.max_ticks is None and self.max_time is None:
            self.max_evals = DEFAULT_EVALS_PER_DIMENSION * dimensions

    def apply(self, world: World) -> None:
        """Set the limits that are not None. Progress goes on from where it is."""
        check = world.schedule.call(check_limits)
        budgets = {MaxEvals: self.max_evals, MaxTicks: self.max_ticks, MaxTime: self.max_time}
        for kind, limit in budgets.items():
            if limit is not None and limit != world[kind][0]:
                world[kind] = limit
                clocks = (Progress, Evaluations, Tick, Seconds)
                world[ProgressOrigin] = [world[clock][0] for clock in clocks]
        if self.target is not None:
            world[Target] = self.target * world[Sense][0]
        if self.patience is not None:
            world[Patience] = self.patience
        if world[Stopped][0] != Reason.EXHAUSTED:
            world[Stopped] = Reason.RUNNING
        # Within a tick, progress stays as that tick's systems saw it.
        progress = world[Progress][0]
        check()
        if world.in_tick:
            world[Progress] = progress
