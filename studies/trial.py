"""One run of one algorithm on one problem."""

import random
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..components.pareto.front import ArchiveObjectives
from ..runtime.overrides import as_written
from ..runtime.simulation import Simulation
from ..systems.pareto.archive import front_rows
from .algorithms import Algorithm
from .cases import Task
from .external import CountedObjective, CountedObjectives
from .hypervolume import Scale, VolumeTrace
from .results import Counts, Floats
from .store import Record

_TRACEBACK_FRAMES = 6


class Trial(NamedTuple):
    """A run that is to be made. The algorithm and the problem are given by their digests."""

    algorithm: str
    problem: str
    run: int
    seed: int

    def failed(self, error: str, seconds: float = 0.0) -> Record:
        return Record(*self, 0, seconds, error, np.empty(0, np.int64), np.empty(0))


@as_written
def simulation_of(algorithm: Algorithm, task: Task, seed: int) -> Simulation:
    return Simulation(
        task.problem,
        algorithm.swarms,
        options=task.options,
        systems=algorithm.systems,
        seed=seed,
        max_evals=None if task.score else task.max_evals,
        max_ticks=task.score.max_ticks if task.score else None,
        target=task.stop_at,
        patience=task.patience,
        threads=1,
    )


def make(trial: Trial, algorithm: Algorithm, task: Task) -> Record:
    """Make the run. Whatever goes wrong in it becomes its record's `error`."""
    start = perf_counter()
    # Code that draws from the global generators then repeats too, on whichever worker it runs.
    random.seed(trial.seed)
    np.random.seed(trial.seed)
    try:
        spent, evaluations, improvements = _trace(algorithm, task, trial.seed)
    except (Exception, SystemExit) as error:
        return trial.failed(account_of(error), perf_counter() - start)
    return Record(*trial, spent, perf_counter() - start, None, evaluations, improvements)


def _trace(algorithm: Algorithm, task: Task, seed: int) -> tuple[int, Counts, Floats]:
    if callable(algorithm.algorithm):
        fun = (CountedObjectives if task.scale else CountedObjective)(task, seed)
        fun.run(algorithm.algorithm, {**task.options, **algorithm.options})
        return fun.spent, np.array(fun.evaluations, np.int64), np.array(fun.improvements)
    simulation = simulation_of(algorithm, task, seed)
    if task.score is not None:  # A trace of one point, at the last tick.
        values = np.array([task.score.of_run(simulation) * task.goal.sign])
        known = np.isfinite(values)
        return simulation.tick, np.array([simulation.tick])[known], values[known]
    if task.scale is not None:
        return _trace_front(simulation, task.scale)
    simulation.step(2**62)  # `run` would import scipy, which costs a worker as much as 100 runs.
    history = simulation.history
    feasible = history.violations <= 0
    return simulation.nfev, history.evaluations[feasible], history.values[feasible] * task.goal.sign


def _trace_front(simulation: Simulation, scale: Scale) -> tuple[int, Counts, Floats]:
    trace, world = VolumeTrace(scale), simulation.world
    while not simulation.done:
        if trace.is_due(simulation.step().nfev) or simulation.done:
            trace.note(simulation.nfev, world[ArchiveObjectives][front_rows(world)])
    return simulation.nfev, np.array(trace.evaluations, np.int64), np.array(trace.improvements)


def account_of(error: BaseException) -> str:
    """The error on one line, and then where it was raised."""
    headline = " ".join(f"{type(error).__name__}: {error}".split())
    notes = [note for note in getattr(error, "__notes__", ()) if ".result" not in note]
    frames = traceback.format_tb(error.__traceback__, -_TRACEBACK_FRAMES)
    text = "\n".join([headline, *notes, "".join(frames).rstrip()])
    return text.encode(errors="backslashreplace").decode()


@contextmanager
def global_generators_kept() -> Iterator[None]:
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
