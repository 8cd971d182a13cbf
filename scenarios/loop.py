"""The one loop behind run, step, ask and tell."""

import math
from collections.abc import Callable
from time import monotonic

import numpy as np

from ..components.run import Evaluations, MaxEvals, MaxTime, Reason, Seconds, Stopped
from ..ecs import Array, Id, World
from ..problems.problem import Outcomes, Problem
from ..systems.evaluation.evaluator import Evaluator
from ..systems.evaluation.ledger import SPARE_GUESSES, Batch, Ledger, subset
from ..systems.stopping import check_limits


class Loop:
    """A tick is `propose`, then `accept` until no candidate waits, then `conclude`."""

    def __init__(self, world: World, problem: Problem, evaluator: Evaluator) -> None:
        self.world = world
        self.ledger = Ledger(world)
        #: Called after each tick that ends.
        self.observers: list[Callable[[], None]] = []
        self.evaluate: Callable[[Batch], None] = self._evaluate
        self._space = problem.space
        self._evaluator = evaluator
        self._check_limits = world.schedule.call(check_limits)
        self._evaluations, self._max_evals = world[Evaluations], world[MaxEvals]
        self._seconds, self._max_time = world[Seconds], world[MaxTime]
        self._stopped = world[Stopped]
        self._spare = [table for table in world.tables if table.name == SPARE_GUESSES]
        self._clock_origin = 0.0
        self.start_clock()

    @property
    def done(self) -> bool:
        return bool(self._stopped[0])

    def stop(self, reason: Reason) -> None:
        if not self.done:
            self._stopped[0] = reason

    def start_clock(self) -> None:
        """Count time from now on, on top of what the run has used."""
        self._clock_origin = monotonic() - float(self._seconds[0])
        self._evaluator.deadline = self._clock_origin + float(self._max_time[0])

    def run(self, ticks: float = math.inf) -> None:
        self.start_clock()
        while ticks > 0 and not self._stopped[0]:
            if batch := self.propose():
                self.evaluate(batch)
            ticks -= self.conclude()

    def propose(self) -> Batch:
        """The candidates that wait and that the budget allows, after opening a tick if need be."""
        if not self.world.in_tick:
            self.world.open_tick()
        return self.ledger.waiting(self._max_evals.item() - self._evaluations.item())

    def points(self, batch: Batch) -> Array:
        positions = self.ledger.positions(batch)
        return positions if self._space.plain else self._space.decode(positions)

    def _evaluate(self, batch: Batch) -> None:
        points = self.points(batch)

        def deliver(outcomes: Outcomes) -> None:
            count = len(outcomes.values)
            self.accept(
                batch if count == len(points) else subset(batch, np.arange(count)), outcomes
            )

        self._evaluator(points, self._evaluations.item(), deliver)

    def accept(self, batch: Batch, outcomes: Outcomes) -> None:
        self.ledger.enter(batch, outcomes.values, outcomes.violations)

    def conclude(self) -> bool:
        """End the tick unless candidates still wait, and say whether it ended."""
        ended = not self.ledger.waiting(1)
        if ended:
            while self._spare:
                table = self._spare.pop()
                table.remove(table[Id])
            self.world.close_tick()
        if self._evaluator.deadline < math.inf:
            self._seconds[0] = monotonic() - self._clock_origin
        self._check_limits()
        if ended:
            for observer in self.observers:
                observer()
        return ended
