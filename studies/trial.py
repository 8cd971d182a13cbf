"""One run of one algorithm on one problem."""

import random
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from time import perf_counter
from typing import NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_name

from ..components.pareto.front import ArchiveObjectives
from ..problems import Problem
from ..runtime.checkpoints.witnesses import Examiner, Witness
from ..runtime.evaluation.evaluator import ErrorPolicy
from ..runtime.evaluation.in_process import InProcess
from ..runtime.overrides import as_written
from ..runtime.simulation import Simulation
from ..systems.pareto.archive import front_rows
from .algorithms import Algorithm
from .cases import Task
from .external import CountedObjective, CountedObjectives
from .filing import Finished
from .hypervolume import VolumeTrace
from .results import Floats

_TRACEBACK_FRAMES = 6


class Trial(NamedTuple):
    """A run that is to be made. The algorithm and the problem are given by their digests."""

    algorithm: str
    problem: str
    run: int
    seed: int
    #: Whether to evaluate the run's best point once more, as a witness of the problem.
    wants_witness: bool = False
    #: If given, the trial only evaluates this witness again, and makes no run.
    check: Witness | None = None

    def blank(self, error: str | None = None) -> Finished:
        return Finished(*self[:4], 0, 0.0, error, np.empty(0, np.int64), np.empty(0))


@cache
def release() -> str:
    return version("essaim")


@cache
def platform() -> str:
    """The releases and the processor. Runs with equal platforms give the same bits."""
    return f"{release()} numpy {np.__version__} numba {version('numba')} {get_host_cpu_name()}"


@as_written
def simulation_of(algorithm: Algorithm, task: Task, seed: int) -> Simulation:
    in_arena = not isinstance(task.problem, Problem)
    # A study scores single values, so a check for noise serves only a recipe that adapts to it.
    adapts = any(each.algorithm in ("auto", "portfolio") for each in algorithm.swarms)
    return Simulation(
        task.problem,
        algorithm.swarms,
        options=task.options,
        systems=algorithm.systems,
        measures=task.recording.measures,
        seed=seed,
        max_evals=None if in_arena else task.max_evals,
        max_ticks=task.max_evals if in_arena else None,
        target=task.stop_at,
        patience=task.patience,
        threads=1,
        noisy=None if in_arena or adapts else False,
    )


def make(trial: Trial, algorithm: Algorithm, task: Task) -> Finished:
    """Make the run. Whatever goes wrong in it becomes its record's `error`."""
    start = perf_counter()
    # Code that draws from the global generators then repeats too, on whichever worker it runs.
    random.seed(trial.seed)
    np.random.seed(trial.seed)
    try:
        if trial.check is not None:
            record = _check_witness(trial, trial.check, task)
        elif callable(algorithm.algorithm):
            record = _of_another_library(trial, algorithm, task)
        else:
            record = _simulated(trial, simulation_of(algorithm, task, trial.seed), task)
    except (Exception, SystemExit) as error:
        record = trial.blank(account_of(error))
    return record._replace(seconds=perf_counter() - start, platform=platform())


def _of_another_library(trial: Trial, algorithm: Algorithm, task: Task) -> Finished:
    assert callable(algorithm.algorithm)
    fun = (CountedObjectives if task.scale else CountedObjective)(task, trial.seed)
    fun.run(algorithm.algorithm, {**task.options, **algorithm.options})
    record = _traced(trial.blank(), fun.spent, fun.evaluations, fun.improvements)
    return _with_witness(record, task, fun.best_point) if trial.wants_witness else record


def _simulated(trial: Trial, simulation: Simulation, task: Task) -> Finished:
    """Run a simulation into a record. If it fails, the measures of earlier ticks are kept."""
    try:
        record = _run_to_the_end(trial, simulation, task)
    except (Exception, SystemExit) as error:
        record = trial.blank(account_of(error))
    columns = list(task.recording.columns_of(simulation))
    return record._replace(ticks=simulation.tick, columns=columns)


def _run_to_the_end(trial: Trial, simulation: Simulation, task: Task) -> Finished:
    recording, score, world = task.recording, task.score, simulation.world
    met, volumes = recording.start_in(simulation), task.scale and VolumeTrace(task.scale)
    scored = score.start_in(simulation, None if recording.until is None else met) if score else ""
    # `run` would import scipy, which costs a worker as much as 100 runs.
    stride = 1 if recording.until or volumes else 2**62
    while not (simulation.done or met):
        simulation.step(stride)
        if volumes and (volumes.is_due(simulation.nfev) or simulation.done or met):
            volumes.note(simulation.nfev, world[ArchiveObjectives][front_rows(world)])
    if simulation.problem is None:  # A trace of one point, at the last tick.
        values = np.array([score.value_in(simulation, scored) * task.goal.sign] if score else [])
        values = values[np.isfinite(values)]
        return _traced(trial.blank(), simulation.tick, [simulation.tick] * len(values), values)
    if volumes:
        record = _traced(trial.blank(), simulation.nfev, volumes.evaluations, volumes.improvements)
    else:
        history = simulation.history
        feasible = history.violations <= 0
        values = history.values[feasible] * task.goal.sign
        record = _traced(trial.blank(), simulation.nfev, history.evaluations[feasible], values)
    if not trial.wants_witness:
        return record
    return _with_witness(record, task, simulation.problem.space.parse([simulation.result.x]))


def _traced(record: Finished, spent: int, evaluations: object, improvements: object) -> Finished:
    trace = np.array(evaluations, np.int64), np.array(improvements, float)
    return record._replace(spent=spent, evaluations=trace[0], improvements=trace[1])


def _with_witness(record: Finished, task: Task, point: Floats | None) -> Finished:
    """Add a witness at `point`. It is evaluated afresh, since a noisy best value is biased."""
    assert isinstance(task.problem, Problem)
    with suppress(Exception):  # A later run is then asked for one.
        if point is not None:
            witness = Witness.of(point, task.problem.measure(point), 0)
            return record._replace(witness=witness if witness.has_value else None)
    return record


def _check_witness(trial: Trial, witness: Witness, task: Task) -> Finished:
    problem = task.problem
    assert isinstance(problem, Problem)
    evaluator = InProcess(problem, trial.seed, ErrorPolicy(problem, "skip", 0), 1, False)
    # Taken as noisy, so that a few equal draws of a whole number do not cost a study its runs.
    examiner = Examiner(problem, evaluator, noisy=True, extras=False)
    change, errors = examiner.change_at(witness), [each.get("error") for each in examiner.records]
    return trial.blank(errors[0] if errors and all(errors) else None)._replace(change=change)


def account_of(error: BaseException) -> str:
    """The error on one line, and then where it was raised."""
    headline = " ".join(f"{type(error).__name__}: {error}".split())
    notes = [note for note in getattr(error, "__notes__", ()) if ".result" not in note]
    frames = traceback.format_tb(error.__traceback__, -_TRACEBACK_FRAMES)
    text = "\n".join([headline, *notes, "".join(frames).rstrip()])
    return text.encode(errors="backslashreplace").decode()


@contextmanager
def global_generators_kept() -> Iterator[None]:
    """Restore the global states of `random` and `numpy.random` on leaving."""
    states = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
