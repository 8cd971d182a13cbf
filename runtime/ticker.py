"""Running a world tick by tick, against its limits and the clock."""

import math
from collections.abc import Callable
from enum import Enum, auto
from time import monotonic

from ..components.run import Ending, MaxTime, Noisy, Reason, Seconds, Stopped, Unchecked
from ..ecs import World
from ..problems.outcomes import Outcomes
from ..systems.budget.stopping import check_limits
from ..systems.noise.handling import prepare_to_end
from .fused import FusedTicks, Halt
from .ledger import Ledger


class Stage(Enum):
    """What the loop is doing. While it is CHANGING, the world may be inconsistent."""

    WAITING = auto()
    CHANGING = auto()
    REPORTING = auto()


_WAITING, _CHANGING, _REPORTING = Stage
_IN_TICK, _UNSETTLED, _ = Halt


class Ticker:
    """Ticks in which nothing is evaluated. `Loop` adds evaluation between their halves."""

    def __init__(self, world: World) -> None:
        self.world, self.ledger = world, Ledger(world)
        #: Called after each tick that ends.
        self.observers: list[Callable[[], None]] = []
        self.stage = _WAITING
        #: Set by a Ctrl-C that has to wait until the world is consistent.
        self.interrupted = False
        self._check_limits = world.schedule.call(check_limits)
        self._stopped = world[Stopped].data  # A memoryview is several times quicker to index.
        self._ending = world[Ending].data
        self._seconds, self._max_time = world[Seconds], world[MaxTime]
        self._fused: FusedTicks | None = FusedTicks(world, self.ledger, self._check_limits)
        self.start_clock()

    @property
    def done(self) -> bool:
        return bool(self._stopped[0])

    def stop(self, reason: Reason) -> None:
        """End the run; or under noise, once it has estimated what its answer is worth."""
        world = self.world
        if self.done:
            return
        if world[Unchecked][0] and world[Noisy][0]:
            world[Ending] = world[Ending][0] or reason
            self._prepare_to_end()
        else:
            self._stopped[0] = reason

    def _prepare_to_end(self) -> None:
        if not (self._stopped[0] or self.world.in_tick):
            stage, self.stage = self.stage, _CHANGING
            prepare_to_end(self.world)
            self._check_limits()
            self.stage = stage

    def start_clock(self) -> None:
        """Count time from now on, on top of what the run has used."""
        self._clock_origin = monotonic() - self._seconds.item()
        self.deadline: float = self._clock_origin + self._max_time.item()

    def run(self, ticks: float) -> None:
        self.start_clock()
        while ticks > 0 and not self._stopped[0] and not self.interrupted:
            if self._fused is not None and self._fused.can_run():
                ticks -= self._run_fused(self._fused, None, ticks)
                continue
            self.stage = _CHANGING
            if not self.world.in_tick:
                self.world.open_tick()
            ticks -= self.conclude()
        if self.interrupted:
            raise KeyboardInterrupt

    def conclude(self) -> bool:
        """End the tick, and say that it ended."""
        self.stage = _CHANGING
        self.world.close_tick()
        self._after_tick()
        return True

    def _review(self) -> None:
        """A hook for `Loop`, which reviews the plan of the budget."""

    def _after_tick(self) -> None:
        self._read_clock()
        self._review()
        self._check_limits()
        if self._ending[0]:
            self._prepare_to_end()
        self.stage = _REPORTING
        for observer in self.observers:
            observer()
        self.stage = _WAITING

    def _run_fused(self, fused: FusedTicks, last: Outcomes | None, ticks: float) -> int:
        """Run fused ticks, and return how many ended.

        `last` has the values that the open tick awaits.
        """
        self.stage = _CHANGING
        self._read_clock()
        ticks = 1 if self.observers else ticks
        halt = fused.run(ticks) if last is None else fused.take(last, ticks)
        if halt is _IN_TICK:
            self.stage = _WAITING
            is_late = self.deadline < math.inf and monotonic() >= self.deadline and fused.can_run()
            return fused.ticks + (is_late and self.conclude())
        if halt is _UNSETTLED:
            self.world.follow_tick()
        self._after_tick()
        return fused.ticks

    def _read_clock(self) -> None:
        """Store the seconds used, only under a time limit, so that other runs repeat exactly."""
        if self.deadline < math.inf:
            self._seconds[0] = monotonic() - self._clock_origin
