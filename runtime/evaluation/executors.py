"""Executors of tasks: processes of our own, or the executor that a user brings."""

import hashlib
import math
import multiprocessing
import os
import pickle
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeAlias

from ...ecs import EssaimError
from ...problems.processes import guarded_group
from ...support.threads import available_cores
from . import worker

Task: TypeAlias = tuple[Any, ...]

#: The seconds allowed, on top of any time limit, for a worker to start and load its function.
START_UP = 120.0
#: A function of more bytes than this is sent only to a worker that lacks it.
_SMALL = 2**16
#: What sizes the thread pools of OpenMP, the BLAS libraries, numba and numexpr.
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class Executor:
    """The base of executors. Each task in flight has a slot, numbered from 0 to `size` - 1."""

    #: The seconds after which a task that has started is given up.
    time_limit = math.inf

    @property
    def size(self) -> int:
        raise NotImplementedError

    def prepare(self, slot: int) -> "Future[Any] | None":
        """Start the slot's worker if it needs starting, and return the future of that."""
        return None

    def submit(self, slot: int, task: Task, with_function: bool) -> "Future[Any]":
        raise NotImplementedError

    def expect(self, tasks: float) -> None:
        """Take a hint of how many tasks could run now, by which a cluster can grow."""

    def dismiss(self, slot: int, future: "Future[Any]") -> None:
        """Give up what the slot is doing."""
        future.cancel()

    def close(self) -> None:
        """End the processes that this executor has started itself."""


def pickled(thing: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(thing))
    except (TypeError, pickle.PicklingError, RuntimeError, ValueError) as error:
        raise EssaimError(
            f"the function cannot be sent to workers: {error}. Open files, locks and connections "
            "inside the function, or give workers=concurrent.futures.ThreadPoolExecutor()"
        ) from error


def _shared_cores(workers: int) -> dict[str, str]:
    """The variables that give a worker its share of the cores, where the user has set none."""
    chosen = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]  # The others default to it.
    share = chosen or str(max(available_cores() // workers, 1))
    return {name: share for name in THREAD_VARIABLES if name not in os.environ}


class OwnProcesses(Executor):
    """A loky executor for each process, so that one that dies or hangs takes no other along.

    The workers, and whatever they start, are in a process group that ends when this process does.
    """

    def __init__(self, function: Callable[..., Any], size: int, timeout: float | None) -> None:
        if multiprocessing.current_process().daemon:
            raise EssaimError(
                "workers and eval_timeout need processes of their own, which a worker of "
                "multiprocessing.Pool may not start; use concurrent.futures.ProcessPoolExecutor"
            )
        self.time_limit = math.inf if timeout is None else timeout
        self._size, self._function = size, pickled(function)
        self._executors: dict[int, Any] = {}
        self._guard = ExitStack()
        self._groups: list[int | None] = []

    @property
    def size(self) -> int:
        return self._size

    def prepare(self, slot: int) -> "Future[Any] | None":
        from loky import ProcessPoolExecutor

        if slot in self._executors:
            return None
        self._groups = self._groups or [self._guard.enter_context(guarded_group())]
        arguments = os.getpid(), self._groups[0], self._function
        self._executors[slot] = ProcessPoolExecutor(
            1, initializer=worker.serve, initargs=arguments, env=_shared_cores(self._size)
        )
        return self._executors[slot].submit(worker.install)  # type: ignore[no-any-return]

    def submit(self, slot: int, task: Task, with_function: bool) -> "Future[Any]":
        return self._executors[slot].submit(worker.call_installed, pickled(task))  # type: ignore[no-any-return]

    def dismiss(self, slot: int, future: "Future[Any]") -> None:
        if slot in self._executors:
            self._executors.pop(slot).shutdown(kill_workers=True)

    def close(self) -> None:
        while self._executors:
            self._executors.popitem()[1].shutdown(kill_workers=True)
        self._guard.close()
        self._groups = []


class Borrowed(Executor):
    """The user's executor. Only its workers know when a call starts, so they time it."""

    def __init__(self, function: Callable[..., Any], executor: Any, timeout: float | None) -> None:
        self.time_limit = math.inf if timeout is None else 2 * timeout + START_UP
        self._executor, self._timeout = executor, timeout
        self._shared = function if isinstance(executor, ThreadPoolExecutor) else None
        self._function = b"" if self._shared else pickled(function)
        self._key = hashlib.blake2b(self._function, digest_size=16).digest()

    @property
    def size(self) -> int:
        pool = getattr(self._executor, "_max_workers", None)
        return int(pool or getattr(self._executor, "num_workers", 0) or available_cores())

    def submit(self, slot: int, task: Task, with_function: bool) -> "Future[Any]":
        submit: Callable[..., Future[Any]] = self._executor.submit
        if self._shared is not None:
            return submit(worker.call, self._shared, task, self._timeout)
        function = self._function if with_function or len(self._function) < _SMALL else None
        return submit(worker.essaim_task, self._key, function, pickled(task), self._timeout)
