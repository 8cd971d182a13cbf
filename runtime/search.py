"""A run on a problem: its evaluator and workers, its records, its log and its journal."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..components.evaluation.candidates import CandidatesIssued
from ..components.run import Evaluations, MaxEvals
from ..ecs import Array, World
from ..problems.problem import Problem
from ..support.fingerprint import excuse_drift
from ..support.outputs import always, output
from ..support.text_table import TextTable
from ..systems.methods.equalities import notice_equalities
from ..systems.methods.subset_search import notice_counts
from ..systems.pareto.surfaces import notice_surfaces
from .checkpoints.identity import fingerprint
from .checkpoints.own_code import OwnCode
from .checkpoints.saved import Saved
from .checkpoints.witnesses import Witness
from .checkpoints.witnessing import Choosing, Witnessing
from .evaluation import journal
from .evaluation.evaluator import ErrorPolicy, Evaluator, Timed
from .evaluation.in_kernels import kernel_objective, takes_positions
from .evaluation.in_order import InOrder
from .evaluation.in_process import InProcess
from .evaluation.on_workers import OnWorkers
from .fused import Objective
from .guesses import Guesses
from .log import EvaluationLog
from .loop import Loop
from .overview import overview
from .plan import fit_to_workers
from .records import Records
from .replay import replay
from .result import result_of
from .runner import Runner
from .settings import Settings

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Search(Runner):
    def __init__(
        self,
        world: World,
        problem: Problem,
        settings: Settings,
        identity: dict[str, Any],
        code: OwnCode,
        saved: Saved | None = None,
    ) -> None:
        self.problem, self.loop = problem, Loop(world, problem)
        # Taken before any call, since calls may change what the objective holds.
        self._fingerprint = fingerprint(problem) if "checkpoint" in settings.files else ""
        self.errors = ErrorPolicy(problem, settings.on_error, settings.retries)
        self.records = Records(world, settings.keep_evaluations)
        self.loop.listeners.append(self.records)
        for notice in (notice_equalities, notice_surfaces, notice_counts):
            self.loop.vector_listeners.append(partial(notice, world, problem))
        #: Evaluations that have finished, and that the run has yet to take in.
        self._held: dict[int, journal.Entry] = {}
        self.witnesses = {} if saved is None else dict(saved.witnesses)
        #: The table of `x0` and `f0`, if it is known.
        self.guesses = None if saved is None else saved.guesses
        super().__init__(self.loop, problem, settings, identity, code, saved)
        self.evaluator = self._evaluator()
        self._count_workers()
        if not isinstance(settings.workers, int):  # A cluster grows and shrinks.
            self.loop.observers.append(self._count_workers)

    def _count_workers(self) -> None:
        world = self._world
        if CandidatesIssued not in world:
            left = world[MaxEvals].item() - world[Evaluations].item()
            fit_to_workers(world, max(self.evaluator.capacity(left), 1))

    def _open(self, saved: Saved | None) -> None:
        world, space = self._world, self.problem.space
        if path := self.settings.files.get("log"):
            log = EvaluationLog(path, self._marks.get("log"), world, space)
            self._streams["log"] = log
            self.loop.listeners.append(log)
        super()._open(saved)
        if saved is not None:
            saved.restore_records(self.records)
            entries = [*journal.read_journal(journal.journal_beside(saved.path), world.seed)]
            Choosing(self.witnesses, self.problem).note_journal(entries)
            self._held = replay(self.loop, space, entries)

    def start_from(self, guesses: Guesses) -> None:
        """Note what a new world was given as `x0` and `f0`."""
        self.guesses = guesses.table()
        self.note_known(guesses)

    def note_known(self, guesses: Guesses) -> None:
        """Keep what the best of some known points gave, now that the world has their values."""
        if guesses.known is not None and not self.records.best:
            self.records.note_best(guesses.fresh[0][1] if guesses.fresh else guesses.known)
        for point, outcome in guesses.fresh[:1]:
            self.witnesses["known"] = Witness.of(point[None], outcome, 0)

    def copy_from(self, other: "Search") -> None:
        self.records.copy_from(other.records)
        self.guesses = other.guesses
        self.witnesses.update(other.witnesses)

    def _evaluator(self) -> Evaluator:
        world, problem, settings = self._world, self.problem, self.settings
        asynchronous, evaluator = CandidatesIssued in world, self._bare_evaluator()
        if self._checkpoint is not None:
            path = journal.journal_beside(self._checkpoint)
            evaluator = journal.Journalled(evaluator, path, world.seed, asynchronous)
            evaluator = Witnessing(evaluator, self.witnesses, problem)
        if self._held or (settings.uses_workers and problem.fun and not asynchronous):
            evaluator = InOrder(evaluator, self._held)
        return evaluator

    def _bare_evaluator(self) -> Evaluator:
        """A new evaluator, on workers if the settings say so, with no journal or other wrapper."""
        problem, settings, seed, errors = self.problem, self.settings, self._world.seed, self.errors
        if settings.uses_workers and problem.fun is not None:
            workers, timeout = settings.workers, settings.eval_timeout
            return OnWorkers(problem, seed, errors, workers, timeout, self.records.note_task)
        watched = settings.progress or self._checkpoint or "log" in self._streams
        timed = bool(watched) or self.records.chunks is not None
        return InProcess(problem, seed, errors, self._world.threads, timed)

    def result(self) -> "OptimizeResult":
        return result_of(self._world, self.problem, self.records, self.errors.last_failure)

    def overview(self) -> list[str | TextTable]:
        return overview(self._world, self.problem)

    def _excuse_drift(self) -> None:
        super()._excuse_drift()
        excuse_drift(self._fingerprint, fingerprint(self.problem))

    def _is_plain(self) -> bool:
        return type(self.evaluator) is InProcess and not self.settings.progress

    def _run(self, ticks: float) -> None:
        plain = len(self.loop.listeners) == 1 and self.records.chunks is None
        direct = plain and type(self.evaluator) is InProcess
        self.loop.search(self.evaluator, ticks, plain, self._objective if direct else None)

    @cached_property
    def _objective(self) -> Objective | None:
        """What fused ticks may call in place of the evaluator."""
        problem, evaluator = self.problem, self.evaluator
        if (compiled := kernel_objective(problem)) is not None:
            return compiled
        in_batches = problem.batch and problem.kernel is None and takes_positions(problem)
        if in_batches and isinstance(evaluator, InProcess):
            return partial(self.loop.wait_for, evaluator.values_at)
        return None

    def _attach_result(self, error: BaseException) -> None:
        if self._world[Evaluations][0]:
            result = vars(error)["result"] = self.result()
            error.add_note(
                f"The best of {result.nfev:,} evaluations so far is {result.fun!r}, at "
                f"{result.x!r}. It is kept as this exception's .result"
            )

    def close(self) -> None:
        self.evaluator.abandon()
        self.loop.scheme.abandon()

    @contextmanager
    def exchanging(self) -> Iterator[tuple[Loop, Problem]]:
        """The context of one `ask` or `tell`, after which the checkpoint is written."""
        with self._working():
            self.evaluator.abandon()
            yield self.loop, self.problem
            self.keep()

    @contextmanager
    def timed(self, seconds: dict[str, float]) -> Iterator[None]:
        self.evaluator = timed = Timed(self.evaluator)
        try:
            yield
        finally:
            self.evaluator = timed.inner
        seconds.update({"evaluation": timed.seconds} if timed.seconds else {})

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        best, arrays = self.records.stored()
        arrays |= {} if self.guesses is None else {"guesses": self.guesses}
        digest = self._fingerprint or fingerprint(self.problem)
        return {"fingerprint": digest, "best": best, "witnesses": self.witnesses}, arrays

    def _write(self, path: Path) -> None:
        super()._write(path)
        spent = self._world[Evaluations][0]
        if held := [entry for entry in self._held.values() if entry.number >= spent]:
            with output(journal.journal_beside(path), always) as file:
                file.write(journal.lines([journal.header(self._world.seed), *held]))
        else:
            journal.journal_beside(path).unlink(missing_ok=True)
