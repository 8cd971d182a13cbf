"""A loop with all that its settings ask for: workers, checkpoints, records and a progress bar."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cached_property, partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..components.evaluation.candidates import CandidatesIssued
from ..components.run import Evaluations, Reason
from ..ecs import World
from ..problems.problem import Problem
from ..support.files import GrowingFile, replacing
from ..support.fingerprint import excuse_drift
from .checkpoints.identity import describe_problem, fingerprint
from .checkpoints.ownership import Ownership
from .checkpoints.saved import Saved, save_world
from .evaluation import journal
from .evaluation.evaluator import ErrorPolicy, Evaluator
from .evaluation.in_kernels import kernel_objective, takes_positions
from .evaluation.in_order import InOrder
from .evaluation.in_process import InProcess
from .evaluation.on_workers import OnWorkers
from .fused import Objective
from .interrupts import deferring_interrupts
from .log import EvaluationLog
from .loop import Loop, Stage
from .progress import showing_progress
from .records import Records
from .replay import replay
from .result import result_of
from .settings import Settings
from .trajectory import Trajectory

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Runner:
    """`identity` is what a checkpoint must match; `saved` is the one that the world came from."""

    def __init__(
        self,
        world: World,
        problem: Problem,
        settings: Settings,
        identity: dict[str, Any],
        saved: Saved | None = None,
    ) -> None:
        self._world, self._problem = world, problem
        self.settings, self.identity = settings, identity
        self._checkpoint = settings.files.get("checkpoint")
        self._ownership = self._checkpoint and Ownership(self._checkpoint)
        self._due = 0.0
        # Taken before any call, since calls may change what the objective holds.
        self._fingerprint = fingerprint(problem) if self._checkpoint else ""
        self.loop = Loop(world, problem)
        self.errors = ErrorPolicy(problem, settings.on_error, settings.retries)
        self.records = Records(world, settings.keep_evaluations)
        self.loop.listeners.append(self.records)
        self._sizes = {} if saved is None else saved.stream_sizes()
        self._streams: dict[str, EvaluationLog | Trajectory] = {}
        #: Evaluations that have finished, and that the run has yet to take in.
        self._held: dict[int, journal.Entry] = {}
        with self._owning():
            self._open_streams()
            if saved is not None:
                saved.restore_records(self.records)
                entries = journal.read_journal(journal.journal_beside(saved.path), world.seed)
                self._held = replay(self.loop, problem.space, list(entries))
        self.evaluator = self._evaluator()
        if settings.callback is not None:
            self.loop.observers.append(self._consult)
        if self._checkpoint is not None:
            self.loop.observers.append(self.save_if_due)

    def _evaluator(self) -> Evaluator:
        world, problem, settings = self._world, self._problem, self.settings
        asynchronous, evaluator = CandidatesIssued in world, self._innermost()
        if self._checkpoint is not None:
            path = journal.journal_beside(self._checkpoint)
            evaluator = journal.Journalled(evaluator, path, world.seed, asynchronous)
        if self._held or (settings.uses_workers and problem.fun and not asynchronous):
            evaluator = InOrder(evaluator, self._held)
        return evaluator

    def _innermost(self) -> Evaluator:
        problem, settings, seed = self._problem, self.settings, self._world.seed
        if settings.uses_workers and problem.fun is not None:
            workers, timeout = settings.workers, settings.eval_timeout
            return OnWorkers(problem, seed, self.errors, workers, timeout, self.records.note_task)
        watched = settings.progress or self._checkpoint or "log" in self._streams
        timed = bool(watched) or self.records.chunks is not None
        return InProcess(problem, seed, self.errors, self._world.threads, timed)

    def _open_streams(self) -> None:
        files, world = self.settings.files, self._world
        if "log" in files:
            log = EvaluationLog(files["log"], world, self._problem.space, "log" in self._sizes)
            self._streams["log"] = log
            self.loop.listeners.append(log)
        if "trajectory" in files:
            size, every = self._sizes.get("trajectory", 0), self.settings.trajectory_every
            self._streams["trajectory"] = paths = Trajectory(
                files["trajectory"], size, world, every
            )
            self.loop.observers.append(paths)

    def _owning(self) -> AbstractContextManager[None]:
        return self._ownership.held() if self._ownership else nullcontext()

    def result(self) -> "OptimizeResult":
        return result_of(self._world, self._problem, self.records, self.errors.last_failure)

    def _consult(self) -> None:
        assert self.settings.callback is not None
        try:
            stop = bool(self.settings.callback(self.result()))
        except StopIteration:
            stop = True
        if stop:
            self.loop.stop(Reason.CALLBACK)

    def advance(self, ticks: float) -> None:
        """Run some ticks. An error or Ctrl-C carries the best so far as its `result`."""
        if ticks == 1 and type(self.evaluator) is InProcess and not self.settings.progress:
            try:  # Guarding one plain tick would cost as much as the tick.
                return self._run(1)
            except (Exception, KeyboardInterrupt) as error:
                self._rescue(error)
                raise
        with self._owning(), ExitStack() as stack:
            if self._fingerprint:
                stack.callback(lambda: excuse_drift(self._fingerprint, fingerprint(self._problem)))
            try:
                self._run_guarded(ticks)
            except (Exception, KeyboardInterrupt) as error:
                self._rescue(error)
                raise
        return None

    def _run(self, ticks: float) -> None:
        plain = len(self.loop.listeners) == 1 and self.records.chunks is None
        direct = plain and type(self.evaluator) is InProcess
        self.loop.run(self.evaluator, ticks, plain, self._objective if direct else None)

    @cached_property
    def _objective(self) -> Objective | None:
        """What fused ticks may call in place of the evaluator."""
        problem, evaluator = self._problem, self.evaluator
        if (compiled := kernel_objective(problem)) is not None:
            return compiled
        in_batches = problem.batch and problem.kernel is None and takes_positions(problem)
        if in_batches and isinstance(evaluator, InProcess):
            return partial(self.loop.wait_for, evaluator.values_at)
        return None

    def _run_guarded(self, ticks: float) -> None:
        with ExitStack() as stack:
            stack.enter_context(deferring_interrupts(self.loop))
            if self.settings.progress:
                stack.enter_context(showing_progress(self.loop))
            self.save_if_due()
            self._run(ticks)
        if self.loop.done:
            self.close()
        self.keep()

    def _rescue(self, error: BaseException) -> None:
        whole, self.loop.stage = self.loop.stage is not Stage.CHANGING, Stage.WAITING
        self.close()
        if self._world[Evaluations][0]:
            result = vars(error)["result"] = self.result()
            error.add_note(
                f"The best of {result.nfev:,} evaluations so far is {result.fun!r}, at "
                f"{result.x!r}. It is kept as this exception's .result"
            )
        if self._checkpoint is None:
            return
        try:
            if whole:
                self.keep()
        except (OSError, ValueError) as failure:
            error.add_note(f"The checkpoint could not be brought up to date: {failure}")
        if self._checkpoint.is_file():
            error.add_note(f"The run can carry on from {self._checkpoint}")

    def close(self) -> None:
        self.evaluator.abandon()
        self.loop.scheme.abandon()

    @contextmanager
    def exchanging(self) -> Iterator[None]:
        """For `ask` and `tell`, each of which is saved."""
        with self._owning():
            self.evaluator.abandon()
            yield
            self.keep()

    def save_if_due(self) -> None:
        if monotonic() >= self._due:
            self.keep()

    def keep(self) -> None:
        """Bring the run's own checkpoint, if it has one, up to date."""
        if self._checkpoint is not None:
            self.save(self._checkpoint)
            self._due = monotonic() + self.settings.checkpoint_every

    def save(self, path: Path) -> None:
        ownership = (path == self._checkpoint and self._ownership) or Ownership(path)
        with ownership.held():
            self._write(path)
            ownership.note_file()

    def _write(self, path: Path) -> None:
        for name, stream in self._streams.items():
            self._sizes[name] = _synced(stream.file)
        best, arrays = self.records.stored()
        notes = {
            "problem": describe_problem(self._problem),
            "fingerprint": self._fingerprint or fingerprint(self._problem),
            "run": self.identity,
            "streams": self._sizes,
            "best": best,
        }
        save_world(path, self._world, notes, arrays)
        spent = self._world[Evaluations][0]
        if held := [entry for entry in self._held.values() if entry.number >= spent]:
            with replacing(journal.journal_beside(path)) as file:
                file.write(journal.lines([journal.header(self._world.seed), *held]))
        else:
            journal.journal_beside(path).unlink(missing_ok=True)


def _synced(file: GrowingFile) -> int:
    file.write(b"", sync=True)
    return file.size
