"""Running ticks with a checkpoint, a trajectory, a callback and a progress bar."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..components.run import Ending, Evaluations, Reason
from ..ecs import Array, Tick
from ..ecs.snapshot import capture
from ..problems.habitat import Habitat
from ..support.outputs import set_aside
from ..support.text_table import TextTable
from .checkpoints.archive import write_archive
from .checkpoints.identity import describe_problem
from .checkpoints.own_code import OwnCode
from .checkpoints.ownership import Ownership, stamp_of
from .checkpoints.saved import Saved
from .deferred_result import call_with_result
from .evaluation.journal import journal_beside
from .interrupts import deferring_interrupts
from .measures.until import observer_of
from .overview import arena_overview
from .progress import showing_progress
from .result import outcome_of
from .settings import Settings
from .stream import Stream
from .ticker import Stage, Ticker
from .trajectory import Trajectory

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Runner:
    """Runs a habitat with no objective; `Search` adds evaluation.

    Its checkpoints record `identity` and `code`. `saved` is the checkpoint that it resumes, if any.
    """

    def __init__(
        self,
        ticker: Ticker,
        habitat: Habitat,
        settings: Settings,
        identity: dict[str, Any],
        code: OwnCode,
        saved: Saved | None = None,
    ) -> None:
        self.ticker, self._world, self._habitat = ticker, ticker.world, habitat
        self.settings, self.identity, self.code = settings, identity, code
        self._checkpoint = settings.files.get("checkpoint")
        self._ownership = self._checkpoint and Ownership(self._checkpoint)
        self._due = 0.0
        #: The checkpoints that it has read or written, which alone it may replace.
        self._stamps = {} if saved is None else {saved.path.resolve(): saved.stamp}
        self._marks = {} if saved is None else dict(saved.marks)
        self._streams: dict[str, Stream[Any]] = {}
        with self._locked():
            self._open(saved)
        if settings.callback is not None:
            ticker.observers.append(self._call_back)
        #: The test of `until`, until the first `advance` has made it.
        self._until: Callable[[], None] | None = None
        if settings.until is not None:
            stop = partial(ticker.stop, Reason.CONDITION)
            self._until = observer_of(settings.until, self._world, stop)
            ticker.observers.append(self._until)
        if self._checkpoint is not None:
            code.digests(self._world)
            ticker.observers.append(self.save_if_due)

    def _open(self, saved: Saved | None) -> None:
        if path := self.settings.files.get("trajectory"):
            mark, every = self._marks.get("trajectory"), self.settings.trajectory_every
            trajectory = Trajectory(path, mark, self._world, every)
            self._streams["trajectory"] = trajectory
            self.ticker.observers.append(trajectory)

    def _locked(self) -> AbstractContextManager[None]:
        return self._ownership.held() if self._ownership else nullcontext()

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Hold the checkpoint's lock, and let the streams write, which until then only queue."""
        with self._locked():
            for stream in self._streams.values():
                stream.is_paused = False
            try:
                yield
            finally:
                if self._checkpoint is not None:
                    self._excuse_drift()

    def _excuse_drift(self) -> None:
        self.code.excuse_drift()

    def result(self) -> "OptimizeResult":
        return outcome_of(self._world)

    def overview(self) -> list[str | TextTable]:
        return arena_overview(self._world, self._habitat)

    def _call_back(self) -> None:
        assert self.settings.callback is not None
        if (world := self._world)[Ending][0] == Reason.CALLBACK:  # It only estimates its answer.
            return
        counts = {"nfev": world[Evaluations].item(), "nit": world[Tick].item(), "seed": world.seed}
        try:
            stop = bool(call_with_result(self.settings.callback, counts, self.result))
        except StopIteration:
            stop = True
        if stop:
            self.ticker.stop(Reason.CALLBACK)

    def advance(self, ticks: float) -> None:
        """Run some ticks. An error or Ctrl-C carries the best so far as its `result`."""
        if self._until is not None and not self._world.in_tick:  # It may have been resumed.
            self._until()
            self._until = None
        if ticks == 1 and not self._streams and self._is_plain():
            try:  # Guarding one plain tick would cost as much as the tick.
                return self._run(1)
            except (Exception, KeyboardInterrupt) as error:
                self._clean_up_after(error)
                raise
        with self._working():
            try:
                self._run_guarded(ticks)
            except (Exception, KeyboardInterrupt) as error:
                self._clean_up_after(error)
                raise
        return None

    def _is_plain(self) -> bool:
        return self._checkpoint is None and not self.settings.progress

    def _run(self, ticks: float) -> None:
        self.ticker.run(ticks)

    def _run_guarded(self, ticks: float) -> None:
        with ExitStack() as stack:
            stack.enter_context(deferring_interrupts(self.ticker))
            if self.settings.progress:
                stack.enter_context(showing_progress(self.ticker))
            self.save_if_due()
            for stream in self._streams.values():
                stream.flush()
            self._run(ticks)
        if self.ticker.done:
            self.close()
        self.keep()

    def _clean_up_after(self, error: BaseException) -> None:
        whole = self.ticker.stage is not Stage.CHANGING or self._world.schedule.cut_short
        self.ticker.stage = Stage.WAITING
        self.close()
        self._attach_result(error)
        if self._checkpoint is None:
            return
        try:
            if whole:
                self.keep()
        except (OSError, ValueError) as failure:
            error.add_note(f"The checkpoint could not be brought up to date: {failure}")
        if self._checkpoint.is_file():
            error.add_note(f"The run can carry on from {self._checkpoint}")

    def _attach_result(self, error: BaseException) -> None:
        """A hook for `Search`, which puts the best so far on the error."""

    def close(self) -> None:
        """A hook for `Search`, which ends its workers."""

    def timed(self, seconds: dict[str, float]) -> AbstractContextManager[None]:
        """A context in which time spent outside the systems is added to `seconds`."""
        return nullcontext()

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
            self._stamps[path.resolve()] = stamp_of(path)
        for stream in self._streams.values() if path == self._checkpoint else ():
            stream.note_checkpoint()

    def _write(self, path: Path) -> None:
        for name, stream in self._streams.items():
            stream.sync()
            self._marks[name] = stream.mark
        notes, arrays = self._stored()
        world, columns = capture(self._world)
        notes |= {
            "problem": describe_problem(self._habitat),
            "run": self.identity,
            "code": self.code.digests(self._world),
            "streams": self._marks,
            "world": world,
        }
        is_ours = stamp_of(path) in (None, self._stamps.get(path.resolve()))
        if not is_ours and journal_beside(path).is_file():
            journal_beside(path).replace(journal_beside(set_aside(path)))
        write_archive(path, notes, columns | arrays, is_ours)

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a checkpoint holds of the run's evaluations: notes for its manifest, and arrays."""
        return {}, {}
