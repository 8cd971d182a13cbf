"""Sends a study's runs to workers, in chunks, so that short runs outweigh the overhead."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache
from itertools import count, islice
from time import monotonic
from typing import Any, Self

from threadpoolctl import threadpool_limits

from ..ecs import EssaimError
from ..runtime.evaluation.cluster import dask_client
from ..runtime.evaluation.pool import Pool, checked_workers
from ..runtime.evaluation.worker import WorkerError
from .algorithms import Algorithm
from .cases import Task
from .filing import Finished
from .parcels import pack, unpack
from .settings import Described
from .trial import Trial, account_of, make, release

#: A chunk starts no run after this many seconds, which bounds what a kill can cost.
CHUNK_SECONDS = 0.5
MOST_RUNS_A_CHUNK = 200


class Workers:
    """Workers that stay up from one study to the next.

        with Workers(4) as workers:
            for study in studies:
                study.run("results", workers=workers)

    It takes what `Study.run` takes as `workers`.
    """

    def __init__(self, workers: Any = None) -> None:
        self._client = dask_client(workers) if isinstance(workers, str) else None
        self._chosen = checked_workers(self._client or (-1 if workers is None else workers))
        self._pool = self._pool_for(_work_on)

    def _pool_for(self, function: Callable[..., Any]) -> Pool | None:
        return None if self._chosen == 1 else Pool(function, self._chosen)

    @property
    def is_this_process(self) -> bool:
        return self._pool is None

    def close(self) -> None:
        """End the processes, or close the Dask client, that this object started."""
        for owned in self._pool, self._client:
            if owned is not None:
                owned.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Worklist:
    """A queue of the missing trials, generated lazily, so that their number costs no memory."""

    def __init__(
        self,
        parts: Iterable[tuple[Algorithm | Task, Described]],
        missing: Callable[[], Iterator[Trial]],
        prepare: Callable[[Trial], Trial] = lambda trial: trial,
    ) -> None:
        """`prepare` may change each trial just before it is first handed out."""
        self.parts: dict[str, Any] = {}
        self._fingerprints = {}
        for part, (entry, fingerprint) in parts:
            self.parts[entry.digest], self._fingerprints[entry.digest] = part, fingerprint
        self.left = self.budget = 0
        for trial in missing():
            self.left += 1
            self.budget += self.parts[trial.problem].max_evals
        self._fresh = map(prepare, missing())
        self._returned: deque[Trial] = deque()
        self._suspects: deque[Trial] = deque()
        self._size = 1
        self.parcel = cache(self._parcel)

    def _parcel(self, digest: str) -> bytes:
        return pack(self.parts[digest], self._fingerprints[digest])

    def take(self, workers: int) -> list[Trial]:
        """The next chunk. Towards the end chunks shrink, so that the workers finish together."""
        if self._suspects:
            return [self._suspects.popleft()]
        size = max(1, min(self._size, self.left // (2 * workers)))
        chunk = [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
        return [*chunk, *islice(self._fresh, size - len(chunk))]

    def settle(self, chunk: Sequence[Trial], records: Sequence[Finished]) -> None:
        """Requeue a chunk's trials that were not reached, and size later chunks by its pace."""
        self.left -= len(records)
        self._returned.extendleft(reversed(chunk[len(records) :]))
        pace = sum(record.seconds for record in records) / max(len(records), 1)
        self._size = int(min(CHUNK_SECONDS / max(pace, 1e-6) + 1, MOST_RUNS_A_CHUNK))

    def suspect(self, chunk: Sequence[Trial]) -> None:
        """Requeue singly the trials of a chunk whose worker died, to find the one that kills it."""
        self._suspects.extend(chunk)


_Keep = Callable[[Sequence[Trial], Sequence[Finished]], None]


def hiring(workers: Any) -> AbstractContextManager[Workers]:
    """A context that gives `Workers`, and closes them only if it started them."""
    return nullcontext(workers) if isinstance(workers, Workers) else Workers(workers)


def carry_out(work: Worklist, workers: Workers, take: _Keep) -> None:
    """Run all of `work`. `take` gets each chunk, and the records of the trials that it reached."""

    def keep(chunk: Sequence[Trial], records: Sequence[Finished]) -> None:
        take(chunk, records)
        work.settle(chunk, records)

    if workers._pool is None:
        _in_this_process(work, keep)
        return
    try:
        _on_workers(work, workers._pool, keep)
    except WorkerError as error:
        raise EssaimError(f"{error}; the finished runs are stored") from error


def _in_this_process(work: Worklist, keep: _Keep) -> None:
    while chunk := work.take(workers=1):
        records: list[Finished] = []
        try:
            _run_chunk(chunk, work.parts.__getitem__, records)
        finally:  # Ctrl-C costs only the run that it interrupts.
            keep(chunk, records)


def _on_workers(work: Worklist, pool: Pool, keep: _Keep) -> None:
    out: dict[int, list[Trial]] = {}

    def tasks() -> Iterator[tuple[Any, ...]]:
        for place in count():
            if not (chunk := work.take(pool.size)):
                return
            out[place] = chunk
            pool.expect((work.left - sum(map(len, out.values()))) / len(chunk))
            needed = {digest for trial in chunk for digest in (trial.algorithm, trial.problem)}
            yield release(), chunk, {digest: work.parcel(digest) for digest in needed}

    # A chunk may hand runs back after the pool has seen the end of the tasks.
    while work.left > 0:
        answered = False
        pool.expect(work.left)
        with closing(pool.run(tasks())) as finished:
            for place, records, error in finished:
                chunk, answered = out.pop(place), True
                if error is None:
                    keep(chunk, records)
                elif not isinstance(error, WorkerError):
                    raise EssaimError(f"a worker cannot load the study: {account_of(error)}")
                elif len(chunk) > 1:
                    work.suspect(chunk)
                else:
                    keep(chunk, [chunk[0].blank(account_of(error))])
        if not answered:  # Another process has made the rest.
            return


def _work_on(essaim: str, chunk: Sequence[Trial], parcels: Mapping[str, bytes]) -> list[Finished]:
    if essaim != release():
        raise EssaimError(f"it has essaim {release()}, and the study needs {essaim}")
    records: list[Finished] = []
    _run_chunk(chunk, lambda digest: unpack(parcels[digest]), records)
    return records


def _run_chunk(chunk: Sequence[Trial], part: Callable[[str], Any], records: list[Finished]) -> None:
    """Run a chunk's trials until `CHUNK_SECONDS` have passed, appending to `records`."""
    deadline = monotonic() + CHUNK_SECONDS
    # With one BLAS thread, workers do not compete, and rounding does not depend on the cores.
    with threadpool_limits(1):
        for trial in chunk:
            records.append(make(trial, part(trial.algorithm), part(trial.problem)))
            if monotonic() > deadline:
                break
