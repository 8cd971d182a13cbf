"""A Dask cluster as an executor."""

import math
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from time import monotonic
from typing import Any

from ...ecs import EssaimError
from . import worker
from .executors import Borrowed, Task

#: The most tasks that a scheduler is told to expect.
_MOST_ANNOUNCED = 512
#: The seconds with no worker after which the user is told.
SILENT_FOR = 10.0
#: Placeholders are withdrawn after so many seconds in which nobody has waited for the cluster.
LEASE = 2.0


def is_dask_client(thing: object) -> bool:
    """Whether it is a Dask client, or the executor of one."""
    client = _client_of(thing)
    return hasattr(client, "get_executor") and hasattr(client, "nthreads")


def _client_of(thing: Any) -> Any:
    return thing._client if type(thing).__name__ == "ClientExecutor" else thing


class Cluster(Borrowed):
    """Only as many tasks are submitted as can run, since a point that waits goes stale.

    An adaptive cluster grows by its backlog, so the others are announced by placeholders: tasks
    of the same name that need a resource that no worker has.
    """

    def __init__(self, function: Callable[..., Any], given: Any, timeout: float | None) -> None:
        self._client = client = _client_of(given)
        options = ({} if client is given else given._kwargs) | {"pure": False}
        super().__init__(function, client.get_executor(**options), timeout)
        # A task may wait in the queue for any time. Dask itself restarts a worker that is stuck.
        self.time_limit = math.inf
        self._placeholders: list[Any] = []
        self._lease: threading.Timer | None = None
        self._last_had_workers: float | None = monotonic()

    @property
    def size(self) -> int:
        threads: int = sum(self._client.nthreads().values())
        if threads:
            self._last_had_workers = monotonic()
        elif (
            self._last_had_workers is not None and monotonic() > self._last_had_workers + SILENT_FOR
        ):
            self._last_had_workers = None
            address = self._client.scheduler.address
            message = f"the Dask cluster at {address} has no worker; essaim waits for one to join"
            warnings.warn(message, stacklevel=2)
        return max(threads, 1)

    def submit(self, slot: int, task: Task, with_function: bool) -> "Future[Any]":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # It is sent only once.
            return super().submit(slot, task, with_function)

    def expect(self, tasks: float) -> None:
        if self._lease is not None:
            self._lease.cancel()
        wanted = int(min(tasks, _MOST_ANNOUNCED))
        del self._placeholders[wanted:]  # Dask forgets a task that nobody holds.
        if (missing := wanted - len(self._placeholders)) > 0:
            never = {"pure": False, "resources": {"essaim-placeholder": 1}}
            self._placeholders += self._client.map(worker.essaim_task, range(missing), **never)
        if wanted:
            self._lease = threading.Timer(LEASE, self._placeholders.clear)
            self._lease.daemon = True
            self._lease.start()

    def close(self) -> None:
        self.expect(0)


def dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise EssaimError('a cluster needs Dask: pip install "essaim[dask]"') from None
    try:
        return Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise EssaimError(
            f'no Dask scheduler answers at "{address}" ({error}); start one with `dask scheduler`, '
            "and give an address such as tcp://host:8786"
        ) from None
