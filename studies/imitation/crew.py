"""Free runs on workers."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...ecs import Array, EssaimError
from ...runtime.evaluation.cluster import dask_client
from ...runtime.evaluation.pool import Pool, checked_workers
from ..algorithms import Algorithm
from ..parcels import pack, unpack
from ..progress import Progress
from ..settings import fingerprint_of
from ..trial import account_of
from .matching import Runs, Trial


@contextmanager
def hired(workers: Any) -> Iterator[Any]:
    """What `Pool` takes, from what a study takes."""
    with ExitStack() as stack:
        if isinstance(workers, str):
            workers = stack.enter_context(closing(dask_client(workers)))
        yield checked_workers(-1 if workers is None else workers)


@contextmanager
def running(trial: Trial, workers: Any, progress: Progress) -> Iterator[Runs]:
    """Makes runs of a trial. Their outcomes do not depend on the workers."""

    def here(tasks: Sequence[tuple[Array, int]]) -> Iterator[tuple[int, Array, None]]:
        return ((place, trial(*task), None) for place, task in enumerate(tasks))

    def run(tasks: Sequence[tuple[Array, int]]) -> Array:
        roots = {}
        for place, value, error in pool.run(tasks) if pool else here(tasks):
            if error is not None:
                raise EssaimError(f"a free run failed on a worker: {account_of(error)}")
            roots[place] = value
            progress.advance(1, None)
        return np.array([roots[place] for place in range(len(tasks))])

    with ExitStack() as stack:
        pool = None
        if workers != 1:
            species = Algorithm(trial.fit.species(trial.fit.best).swarm(1), label="imitate")
            parcel = pack(species, fingerprint_of(species))
            pool = stack.enter_context(Pool(partial(_run_there, parcel, trial), workers))
        yield run


def _run_there(parcel: bytes, trial: Trial, parameters: Array, seed: int) -> Array:
    unpack(parcel)  # It brings the user's probes.
    with threadpool_limits(1):
        return trial(parameters, seed)
