"""Running tasks on workers that may die or hang."""

import math
import pickle
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from time import monotonic
from typing import Any, NamedTuple, Self

from ...ecs import EssaimError
from ...support.threads import available_cores
from .cluster import Cluster, is_dask_client
from .executors import START_UP, Borrowed, Executor, OwnProcesses, Task
from .worker import Reply, WorkerError

#: A task may not be to blame for its worker's death, so it always gets this many more tries.
RETRIES_AFTER_A_DEATH = 2
MOST_WORKERS = 1024
#: The seconds between looks at a cluster's size. Waking also lets Ctrl-C through on Windows.
_POLL = 0.5


class Finished(NamedTuple):
    """A task's place among the tasks, and its value, or the error of its last try."""

    place: int
    value: Any
    error: BaseException | None


@dataclass
class _Job:
    place: int
    task: Task
    failures: int = 0


@dataclass
class _Flight:
    slot: int
    job: _Job
    #: The seconds that it may take once it runs, and when it was first seen running.
    time_limit: float
    preparing: bool = False
    started: float = math.inf

    @property
    def expiry(self) -> float:
        return self.started + self.time_limit


def checked_workers(workers: Any) -> Any:
    """A number of processes, an executor or a Dask client; -1 stands for the number of cores."""
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        if workers == -1 or 1 <= int(workers) <= MOST_WORKERS:
            return available_cores() if workers == -1 else int(workers)
    elif hasattr(workers, "submit") and not isinstance(workers, type):
        return workers
    raise EssaimError(
        f"workers must be a number from 1 to {MOST_WORKERS}, -1 for one a core, a "
        f"concurrent.futures executor or a Dask client, not {workers!r}"
    )


class Pool:
    """Calls one function, which may be a lambda, with each of many tuples of arguments.

        with Pool(pow, workers=2, timeout=10) as pool:
            for place, value, error in pool.run([(2, 3), (3, 2)]): ...

    A task that raises, or outlasts `timeout`, is tried `retries` more times. One that never comes
    back ends with a `WorkerError`. Processes start when they are needed, also after `close`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        workers: Any,
        timeout: float | None = None,
        retries: int = 0,
    ) -> None:
        workers = checked_workers(workers)
        self._function, self._timeout, self._retries = function, timeout, retries
        self._queue: deque[_Job] = deque()
        self._flights: dict[Future[Any], _Flight] = {}
        self._expected = 0.0
        self._local = not is_dask_client(workers) and hasattr(workers, "_processes")
        remote = Cluster if is_dask_client(workers) else Borrowed
        self._use(OwnProcesses if isinstance(workers, int) else remote, workers)

    def _use(self, kind: Callable[..., Executor], workers: Any) -> None:
        self._executor = kind(self._function, workers, self._timeout)
        self._size, self._polled = 0, -math.inf
        weakref.finalize(self, self._executor.close)

    @property
    def size(self) -> int:
        """How many tasks run at once. A cluster grows and shrinks."""
        if monotonic() > self._polled + _POLL:
            self._size, self._polled = self._executor.size, monotonic()
            self._executor.expect(self._expected + len(self._queue))
        return self._size

    def expect(self, tasks: float) -> None:
        """Say how many more tasks could be submitted now, so that a cluster can grow for them."""
        self._expected = tasks

    def submit(self, place: int, task: Task) -> None:
        self._queue.append(_Job(place, task))
        self._fill_slots()

    def drop_queue(self) -> None:
        """Forget the tasks that have not started."""
        self._queue.clear()

    def next(self, deadline: float = math.inf) -> Finished | None:
        """The next task to finish; None if there is none, or `time.monotonic` is at `deadline`."""
        while self._queue or self._flights:
            self._fill_slots()
            now, flights = monotonic(), self._flights
            for future, flight in list(flights.items()):
                if future.running():  # Waiting in another's queue is not evaluating.
                    flight.started = min(flight.started, now)
                if (future.done() or now >= flight.expiry) and (
                    finished := self._handle_result(future)
                ):
                    return finished
            if now >= deadline:
                break
            until = min(deadline, now + _POLL, *(flight.expiry for flight in flights.values()))
            if not self._queue or len(flights) >= self.size:
                wait(flights, max(until - monotonic(), 0), FIRST_COMPLETED)
        return None

    def run(self, tasks: Iterable[Task]) -> Generator[Finished, None, None]:
        """Each task as it finishes. The next is taken from `tasks` only when a worker is free."""
        numbered = enumerate(tasks)
        try:
            while True:
                free = self.size - len(self._flights) - len(self._queue)
                for place, task in islice(numbered, max(free, 0)):
                    self.submit(place, task)
                if not (self._queue or self._flights):
                    return
                if finished := self.next(monotonic() + _POLL):
                    yield finished
        finally:
            self._give_up()
            self._expected = 0.0

    def _fill_slots(self) -> None:
        if len(self._flights) < (size := self.size) and self._queue:
            taken = {flight.slot for flight in self._flights.values()}
            free = (slot for slot in range(size) if slot not in taken)
            for slot in islice(free, min(len(self._queue), size - len(taken))):
                self._launch(slot, self._queue.popleft())

    def _launch(self, slot: int, job: _Job, with_function: bool = False) -> None:
        executor = self._executor
        started = monotonic() if isinstance(executor, OwnProcesses) else math.inf
        if (future := executor.prepare(slot)) is not None:
            limit = executor.time_limit + START_UP
            self._flights[future] = _Flight(slot, job, limit, True, started)
            return
        try:
            future = executor.submit(slot, job.task, with_function)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._flights[future] = _Flight(slot, job, executor.time_limit, False, started)

    def _handle_result(self, future: "Future[Any]") -> Finished | None:
        """Handle a task that is done or overdue. Returns None if it is submitted again."""
        flight = self._flights[future]
        slot, job = flight.slot, flight.job
        if flight.preparing:
            _check_start(future)
        reply, retries = (None, 0) if flight.preparing else self._reply(slot, future)
        del self._flights[future]
        if reply is None:
            self._launch(slot, job, with_function=True)
            return None
        job.failures += reply[1] is not None
        if reply[1] is not None and job.failures <= retries:
            self._queue.appendleft(job)
            return None
        return Finished(job.place, *reply)

    def _reply(self, slot: int, future: "Future[Any]") -> tuple[Reply | None, int]:
        """A task's reply, or None if its worker lacks the function; and its allowed retries."""
        if not future.done():
            self._executor.dismiss(slot, future)
            return (None, WorkerError(f"no answer within {self._timeout:g} s")), self._retries
        try:
            reply = future.result()
        except CancelledError:
            raise WorkerError("the executor cancelled a task; was it shut down?") from None
        except Exception as error:
            if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
                raise
            self._recover(slot, future, error)
            lost = WorkerError(f"its worker died: {error}")
            return (None, lost), max(self._retries, RETRIES_AFTER_A_DEATH)
        return pickle.loads(reply) if isinstance(reply, bytes) else reply, self._retries

    def _recover(self, slot: int, future: "Future[Any]", error: Exception) -> None:
        if isinstance(self._executor, OwnProcesses):
            self._executor.dismiss(slot, future)
        elif isinstance(error, BrokenExecutor):
            if not self._local:
                raise WorkerError(f"the executor is broken: {error}") from error
            warnings.warn(
                "a worker died and broke the executor; essaim carries on with processes of its own",
                stacklevel=2,
            )
            self._use(OwnProcesses, self.size)

    def _give_up(self) -> None:
        self._queue.clear()
        while self._flights:
            future, flight = self._flights.popitem()
            self._executor.dismiss(flight.slot, future)

    def close(self) -> None:
        """Give up what is running, and end our own processes."""
        self._give_up()
        self._executor.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _check_start(future: "Future[Any]") -> None:
    if not future.done():
        raise WorkerError(f"a worker did not start within {START_UP:g} s")
    if error := future.exception():
        raise WorkerError(f"a worker could not load the function: {error!r}") from error
