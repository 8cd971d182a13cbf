"""Free runs on workers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...ecs import Array, EssaimError
from ..algorithms import Algorithm
from ..dispatch import Workers
from ..parcels import pack, unpack
from ..progress import Progress
from ..settings import fingerprint_of
from ..trial import account_of
from .films import Scenes
from .matching import FreeRun, Runs


@contextmanager
def running(trial: FreeRun, workers: Workers, progress: Progress) -> Iterator[Runs]:
    """Makes runs of a trial. Their outcomes do not depend on the workers."""

    def here(tasks: Sequence[tuple[Array, int, list[Scenes]]]) -> Iterator[tuple[int, Array, None]]:
        return ((place, trial(*task), None) for place, task in enumerate(tasks))

    def run(centre: Array, pairs: Sequence[tuple[Array, int]]) -> Array:
        settled = trial.runs.settled(trial.fit.species(centre), pairs[-1][1])
        tasks, roots = [(parameters, seed, settled.drawn(seed)) for parameters, seed in pairs], {}
        for place, value, error in pool.run(tasks) if pool else here(tasks):
            if error is not None:
                raise EssaimError(f"a free run failed on a worker: {account_of(error)}")
            roots[place] = value
            progress.advance(1, None)
        return np.array([roots[place] for place in range(len(tasks))])

    pool = None
    if not workers.is_this_process:
        species = Algorithm(trial.fit.species(trial.fit.best).swarm(1), label="imitate")
        parcel = pack(species, fingerprint_of(species))
        pool = workers._pool_for(partial(_run_there, parcel, trial))
    with pool or nullcontext():
        yield run


def _run_there(parcel: bytes, trial: FreeRun, *task: Any) -> Array:
    unpack(parcel)  # It brings the user's probes.
    with threadpool_limits(1):
        return trial(*task)
