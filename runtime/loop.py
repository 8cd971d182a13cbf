"""The one loop that evaluates, behind run, step, ask and tell."""

import math
from collections.abc import Callable

from ..components.evaluation.candidates import CandidatesIssued
from ..components.run import Evaluations, NextReview, Progress, Reason
from ..ecs import Array, Tick, World
from ..problems.outcomes import Outcomes
from ..problems.problem import Problem
from . import plan
from .evaluation.evaluator import Candidates, Evaluator
from .fused import BatchObjective, Objective
from .generational import Generational
from .ledger import Batch
from .steady_state import SteadyState
from .ticker import Stage, Ticker
from .triage import Triage

_WAITING, _CHANGING, _REPORTING = Stage


class Loop(Ticker):
    """A tick is `propose`, then `absorb` until no value is awaited, then `conclude`."""

    def __init__(self, world: World, problem: Problem) -> None:
        super().__init__(world)
        self.triage = Triage(world, problem, self.ledger)
        scheme = SteadyState if CandidatesIssued in world else Generational
        #: Who moves in a tick, and which values it waits for.
        self.scheme = scheme(world, self.ledger, self.triage)
        #: Called with the rows that have just got their values, their points and their outcomes.
        self.listeners: list[Callable[[Batch, Array, Outcomes], None]] = []
        #: Called with points whose outcomes have more than a value. These may change the world.
        self.vector_listeners: list[Callable[[Array, Outcomes], None]] = []
        self._progress = world[Progress]
        self._clocks = tuple(world[kind].data for kind in (Evaluations, Tick, NextReview))
        fits = scheme is Generational and not (self.triage.is_active or problem.objectives)
        self._fused = self._fused if fits else None

    def search(
        self,
        evaluator: Evaluator,
        ticks: float = math.inf,
        plain: bool = False,
        objective: Objective | None = None,
    ) -> None:
        """Run some ticks. `plain` says that no listener needs each value, so ticks may be fused.

        Fused ticks call `objective` directly, if it is given.
        """
        self.start_clock()
        scheme, fused = self.scheme, self._fused if plain else None
        if fused is not None:
            fused.use(objective)
        while ticks > 0 and not self._stopped[0] and not self.interrupted:
            if fused is not None and fused.can_run():
                ticks -= self._run_fused(fused, None, ticks)
                continue
            for candidates in self.propose(evaluator):
                evaluator.submit(candidates)
            last = None
            while scheme.awaited and not self.interrupted:
                if (evaluated := evaluator.collect(self.deadline)) is None:
                    break
                outcomes = evaluated[1]
                is_last = len(outcomes.values) == scheme.awaited
                if fused is not None and is_last and fused.can_take(outcomes):
                    last = outcomes
                    break
                self.absorb(*evaluated)
            ticks -= self._run_fused(fused, last, ticks) if fused and last else self.conclude()
        if self.interrupted:
            raise KeyboardInterrupt

    def _review(self) -> None:
        spent, tick, due = self._clocks
        if (spent[0] >= due[0] or tick[0] >= due[1]) and not self.done:
            plan.review(self.world)

    def wait_for(self, values_at: BatchObjective, points: Array, first: int) -> Array | None:
        """Call a batch objective for a fused tick. Meanwhile Ctrl-C takes effect at once."""
        self.stage = _WAITING
        values = None if self.interrupted else values_at(points, first)
        self.stage = _CHANGING
        if self.deadline < math.inf:
            self._read_clock()
        return values

    def propose(self, evaluator: Evaluator) -> list[Candidates]:
        self.stage = _CHANGING
        proposed = self.scheme.propose(evaluator)
        self.stage = _WAITING
        return proposed

    def absorb(self, candidates: Candidates, outcomes: Outcomes, rows: Batch | None = None) -> None:
        """Take in the outcomes of some candidates, on their owners' rows or on those given."""
        self.stage = _CHANGING
        batch = rows or self.scheme.receive(candidates)
        self.ledger.enter(batch, outcomes)
        for notice in self.vector_listeners if outcomes.vectors else ():
            notice(candidates.points, outcomes)
        if self.triage.cache is not None:
            self.triage.cache.store(candidates.points, outcomes)
        self.stage = _REPORTING
        for listener in self.listeners:
            listener(batch, candidates.points, outcomes)
        self.stage = _WAITING

    def conclude(self) -> bool:
        """End the tick unless values are still awaited, and say whether it ended."""
        self.stage = _CHANGING
        self._read_clock()
        ends = self.scheme.is_complete()
        if self.triage.is_active and self.triage.is_exhausted():
            self.stop(Reason.EXHAUSTED)
        if ends:
            return super().conclude()
        # The rest of this tick must see the progress that it would have seen unbroken.
        progress = self._progress[0]
        self._check_limits()
        if self._stopped[0] != Reason.EVALUATIONS:
            self._progress[0] = progress
        self.stage = _WAITING
        return False
