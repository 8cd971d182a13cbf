"""Evaluation by a pool of workers. Outcomes come back as they finish."""

import math
from collections.abc import Callable
from itertools import count

from ...problems.outcomes import Outcomes
from ...problems.problem import Problem
from .evaluator import Candidates, ErrorPolicy, Evaluated
from .pool import Pool
from .worker import TimedAttempt, WorkerError


class OnWorkers:
    """Evaluates in a `Pool`. A task is one point, or for a batch objective one worker's share."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        policy: ErrorPolicy,
        workers: object,
        timeout: float | None,
        note_task: Callable[[Outcomes, int], None],
    ) -> None:
        self._note_task = note_task
        self._pool = Pool(TimedAttempt(problem), workers, timeout, policy.retries)
        self._batch, self._seed, self._policy = problem.batch, seed, policy
        self._tasks: dict[int, Candidates] = {}
        self._places = count()
        #: After an error nothing new starts, and what is running is allowed to finish.
        self._errors: dict[int, BaseException] = {}

    def capacity(self, remaining: float) -> int:
        self._pool.expect(remaining)
        return 0 if self._errors else self._pool.size

    def submit(self, candidates: Candidates) -> None:
        total = len(candidates.points)
        share = math.ceil(total / self._pool.size) if self._batch else 1
        for start in range(0, total, share):
            self._send(candidates.part(start, start + share))

    def _send(self, task: Candidates) -> None:
        self._tasks[place := next(self._places)] = task
        self._pool.submit(place, (task.points, self._seed, task.first))

    def collect(self, deadline: float) -> Evaluated | None:
        while finished := self._pool.next(deadline):
            place, outcomes, error = finished
            candidates = self._tasks.pop(place)
            if error is None:
                self._note_task(outcomes, self._pool.size)
                return candidates, outcomes
            is_lost = isinstance(error, WorkerError)
            if len(candidates.points) > 1 and (is_lost or self._policy.would_skip(error)):
                for point in () if self._errors else candidates.singly():  # Find which one failed.
                    self._send(point)
                continue
            if is_lost:
                return candidates, self._policy.failure(error, candidates.points)
            try:
                return candidates, self._policy.skip(error, candidates.points)
            except BaseException:
                self._errors[candidates.first] = error
                self._pool.drop_queue()
        if self._errors:
            raise self._errors[min(self._errors)]
        return None

    def abandon(self) -> None:
        self._pool.close()
        self._tasks.clear()
        self._errors.clear()
