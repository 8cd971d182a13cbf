"""Plain ticks as one chain of kernels, which comes back only for what is written in Python.

It does what `Loop` does, to the bit. Whatever else happens, it halts with the world in a state
that the loop knows, and the loop goes on from there.
"""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from ..components.agent import Origin
from ..components.run import (
    Ending,
    Evaluations,
    ImprovementCount,
    Improvements,
    MaxEvals,
    MaxTime,
    NextReview,
    Stopped,
)
from ..ecs import Array, Compiled, Tick, World
from ..ecs.component import TickOpen
from ..ecs.kernel_function import rows_between
from ..ecs.pipeline import Step
from ..problems.outcomes import Outcomes
from ..support.calls import BoundKernel, Call, Calls, Chain, Guarded, bind
from ..support.threads import over_rows
from .evaluation.in_kernels import HAS_RAISED, WORK_LEFT, KernelObjective
from .ledger import Account, Ledger

#: Machine code comes back about this often, in seconds, for Ctrl-C and the clock.
TIME_SLICE = 0.005
_MOST_WORK = 100_000

# More indices in `dials`: ticks yet to run; whether Python has moved arrays or spawned agents; how
# many points await values, how many values are in the inbox, and how many of those have been taken.
_TICKS_LEFT, _DISTURBED, _ASKED, _DELIVERED, _TAKEN, _DIALS = range(HAS_RAISED + 1, HAS_RAISED + 7)
# The parts of the chain.
_MOVES, _CALL, _VALUES = range(3)

#: From points and the number of the first, their values; None to leave it to the loop.
BatchObjective: TypeAlias = Callable[[Array, int], Array | None]
Objective: TypeAlias = KernelObjective | BatchObjective


class Halt(Enum):
    #: The tick is open, and some rows await their values.
    IN_TICK = auto()
    #: The tick has closed, and `World.follow_tick` is yet to come.
    UNSETTLED = auto()
    BETWEEN_TICKS = auto()


_kernel = partial(Compiled, allocates=False, cold=True)


@_kernel
def _open(is_open: Array, dials: Array) -> None:
    is_open[0], dials[HAS_RAISED], dials[_DELIVERED], dials[_TAKEN] = True, 0, 0, 0


@_kernel
def _ask(dials: Array, pending: Array) -> int:
    count = 0
    for flag in pending:
        count += flag
    dials[_ASKED] = count
    return count


@_kernel
def _take(
    dials: Array, inbox: Array, pending: Array, fitness: Array, violation: Array, unscored: Array
) -> None:
    for i in range(len(pending)):
        if pending[i] and dials[_TAKEN] < dials[_DELIVERED]:
            fitness[i], violation[i] = inbox[dials[_TAKEN]], 0.0
            unscored[i] = Origin.OBJECTIVE.value
            dials[_TAKEN] += 1


@_kernel
def _close(is_open: Array, tick: Array, dials: Array) -> bool:
    is_open[0] = False
    tick[0] += 1
    dials[_TICKS_LEFT] -= 1
    dials[WORK_LEFT] -= 1
    return bool(dials[_DISTURBED])


@_kernel
def _is_disturbed(dials: Array) -> bool:
    return bool(dials[_DISTURBED])


@_kernel
def _must_halt(
    dials: Array,
    stopped: Array,
    spent: Array,
    budget: Array,
    recorded: Array,
    room: int,
    batch: int,
    tick: Array,
    review: Array,
    ending: Array,
) -> bool:
    """Whether to return to the loop: the run has stopped, a review is due, or the slice is used up.

    It also returns if another whole `batch` might overrun the budget or the record of improvements.
    """
    paused = dials[_TICKS_LEFT] <= 0 or dials[WORK_LEFT] <= 0 or dials[_DISTURBED]
    paused = paused or spent[0] >= review[0] or tick[0] >= review[1] or ending[0]
    return bool(paused or stopped[0] or spent[0] + batch > budget[0] or recorded[0] + batch > room)


class FusedTicks:
    """Runs fused ticks: many at a time with an `objective`, and else from one batch to the next."""

    def __init__(self, world: World, ledger: Ledger, check_limits: Call) -> None:
        self._world, self._schedule, self._ledger = world, world.schedule, ledger
        self._check_limits = check_limits
        self._dials_array = np.zeros(_DIALS, np.int64)
        self._dials = self._dials_array.data
        self._spent, self._budget = world[Evaluations].data, world[MaxEvals].data
        self._recorded, self._max_time = world[ImprovementCount].data, world[MaxTime].data
        self._objective: Objective | None = None
        #: Whether the objective is called point by point, so that the chain may pause within a
        #: tick.
        self._is_pointwise = False
        self._chain: Chain | None = None
        self._version, self._work = -1, 1
        #: How many ticks the last call ended.
        self.ticks = 0

    def use(self, objective: Objective | None) -> None:
        if objective is not self._objective:
            self._objective, self._version = objective, -1
            self._is_pointwise = isinstance(objective, KernelObjective) and not objective.takes_rows

    def _is_ready(self) -> bool:
        if self._version != self._schedule.version:
            self._build()
        return self._chain is not None

    def can_run(self) -> bool:
        """Whether the chain can run from the world's present state, with no values from outside."""
        if self._world.in_tick and (not self._is_pointwise or self._dials[HAS_RAISED]):
            return False
        if not self._is_ready() or self._spent[0] + self._batch > self._budget[0]:
            return False
        if not self._schedule.is_plain() and not self._world.in_tick:
            return False
        return not self._ledger.make_room(self._batch) or self._is_ready()

    def run(self, ticks: float) -> Halt:
        self._dials[WORK_LEFT], began = self._work, perf_counter()
        halt = self._run_from(_VALUES if self._world.in_tick else _MOVES, ticks)
        wanted = min(TIME_SLICE, self._max_time[0] / 500)
        pace = max(self._work - self._dials[WORK_LEFT], 1) / (perf_counter() - began + 1e-9)
        self._work = max(int(min(pace * wanted, 8 * self._work, _MOST_WORK)), 1)
        return halt

    def can_take(self, outcomes: Outcomes) -> bool:
        """Whether the chain can take a tick's last outcomes: only if they are bare values."""
        if outcomes.vectors or outcomes.extras or not outcomes.is_unconstrained:
            return False
        count = len(outcomes.values)
        if not self._is_ready() or count > len(self._inbox):
            return False
        return bool(self._recorded[0] + count <= self._room)

    def take(self, outcomes: Outcomes, ticks: float) -> Halt:
        dials, count = self._dials, len(outcomes.values)
        self._inbox[:count] = outcomes.values
        dials[_DELIVERED], dials[_TAKEN] = count, 0
        dials[WORK_LEFT] = self._work if self._batch else _MOST_WORK
        return self._run_from(_VALUES, ticks)

    def _run_from(self, part: int, ticks: float) -> Halt:
        chain, dials, world = self._chain, self._dials, self._world
        assert chain is not None
        dials[_TICKS_LEFT] = most = int(min(ticks, _MOST_WORK))
        dials[_DISTURBED] = world.unsettled
        schedule, version = self._schedule, self._version
        try:
            call = chain.run_from(chain.starts[part])
            while type(call) is not Halt:
                call()
                dials[_DISTURBED] = world.unsettled or version != schedule.version
                call = chain.run_from()
        except BaseException as error:
            self._schedule.note_failed_call(chain.current, error)
            if chain.place < chain.starts[_CALL]:
                world.abandon_tick()
            elif self._schedule.cut_short and not world.in_tick:  # It was a measure.
                world.reopen_tick()
            raise
        self.ticks = most - dials[_TICKS_LEFT]
        return call

    def _build(self) -> None:
        world, schedule, dials = self._world, self._schedule, self._dials_array
        accounts = self._ledger.accounts()
        moves, learning = schedule.halves()
        self._version, self._chain, self._room = schedule.version, None, len(world[Improvements])
        has_vectors = any(account.outputs_in_use for account in accounts)
        if schedule.has_turnover or schedule.cut_short or has_vectors:
            return
        objective, rows = self._objective, sum(account.size for account in accounts)
        first: list[Any] = [bind(_open, world[TickOpen], dials), *(s.process for s in moves)]
        if not all(map(_is_machine_code, first)):
            first.append(Guarded(bind(_is_disturbed, dials), Halt.IN_TICK))
        #: The most points that the chain evaluates in a tick by itself.
        self._batch = rows
        self._inbox = np.empty(0 if isinstance(objective, KernelObjective) else rows)
        call: list[Any] = []
        values: list[Any] = []
        if not isinstance(objective, KernelObjective):
            values = [bind(_take, dials, self._inbox, a.pending, *a.scores) for a in accounts]
            if objective is not None and len(accounts) == 1:
                call = [self._calling(objective, accounts[0])]
            elif accounts:
                call, self._batch = [Halt.IN_TICK], 0
        elif objective.takes_rows:
            first += [_evaluating(objective, account) for account in accounts]
        else:
            values = [objective.bind(account, dials) for account in accounts]
        values += self._after_values(accounts, learning)
        self._chain = Chain([first, call, values])

    def _calling(self, objective: BatchObjective, account: Account) -> Call:
        dials, spent, inbox = self._dials, self._spent, self._inbox
        position, pending, size = account.position, account.pending, account.size

        def call() -> None:
            count = dials[_ASKED]
            points = position if count == size else position.compress(pending, 0)
            if (values := objective(points, spent[0])) is not None:
                inbox[:count], dials[_DELIVERED] = values, count

        return Guarded(bind(_ask, self._dials_array, pending), call)

    def _after_values(self, accounts: list[Account], learning: list[Step]) -> Iterator[Any]:
        world, dials = self._world, self._dials_array
        for account in accounts:
            yield from (account.record, account.score)
        yield from (Guarded(account.count_pending, Halt.IN_TICK) for account in accounts)
        if callable(self._objective):  # It may have looked into the world, or changed it.
            yield Guarded(bind(_is_disturbed, dials), Halt.IN_TICK)
        yield from (step.process for step in learning)
        yield Guarded(bind(_close, world[TickOpen], world[Tick], dials), Halt.UNSETTLED)
        yield from (step.process for step in self._schedule.measures)
        yield self._check_limits
        limits = world[Stopped], world[Evaluations], world[MaxEvals], world[ImprovementCount]
        pauses = world[Tick], world[NextReview], world[Ending]
        halts = bind(_must_halt, dials, *limits, self._room, self._batch, *pauses)
        yield Guarded(halts, Halt.BETWEEN_TICKS)


def _evaluating(objective: KernelObjective, account: Account) -> Call:
    def bind_rows(start: int, stop: int) -> Call:
        return objective.bind(account, rows_between(start, stop))

    world = account.table.world
    return over_rows(bind_rows, account.size, world.widest_row, world.threads)


def _is_machine_code(call: Any) -> bool:
    if type(call) is Guarded:
        return _is_machine_code(call.call)
    if type(call) is Calls:
        return all(map(_is_machine_code, call))
    return isinstance(call, BoundKernel)
