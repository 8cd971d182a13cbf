"""Ticks with all that their settings ask for: a checkpoint, a trajectory and a progress bar."""

from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..components.run import Reason
from ..ecs import Array
from ..problems.habitat import Habitat
from ..support.display import Grid
from ..support.files import GrowingFile
from .checkpoints.identity import describe_problem
from .checkpoints.ownership import Ownership
from .checkpoints.saved import Saved, save_world
from .interrupts import deferring_interrupts
from .log import EvaluationLog
from .overview import census
from .progress import showing_progress
from .result import outcome_of
from .settings import Settings
from .ticker import Stage, Ticker
from .trajectory import Trajectory

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class Runner:
    """`identity` is what a checkpoint must match; `saved` is the one that the world came from."""

    def __init__(
        self,
        ticker: Ticker,
        habitat: Habitat,
        settings: Settings,
        identity: dict[str, Any],
        saved: Saved | None = None,
    ) -> None:
        self.ticker, self._world, self._habitat = ticker, ticker.world, habitat
        self.settings, self.identity = settings, identity
        self._checkpoint = settings.files.get("checkpoint")
        self._ownership = self._checkpoint and Ownership(self._checkpoint)
        self._due = 0.0
        self._sizes = {} if saved is None else saved.stream_sizes()
        self._streams: dict[str, EvaluationLog | Trajectory] = {}
        with self._owning():
            self._open(saved)
        if settings.callback is not None:
            ticker.observers.append(self._consult)
        if self._checkpoint is not None:
            ticker.observers.append(self.save_if_due)

    def _open(self, saved: Saved | None) -> None:
        if path := self.settings.files.get("trajectory"):
            size, every = self._sizes.get("trajectory", 0), self.settings.trajectory_every
            trajectory = Trajectory(path, size, self._world, every)
            self._streams["trajectory"] = trajectory
            self.ticker.observers.append(trajectory)

    def _owning(self) -> AbstractContextManager[None]:
        return self._ownership.held() if self._ownership else nullcontext()

    def result(self) -> "OptimizeResult":
        return outcome_of(self._world)

    def overview(self) -> list[str | Grid]:
        return census(self._world, self._habitat)

    def _consult(self) -> None:
        assert self.settings.callback is not None
        try:
            stop = bool(self.settings.callback(self.result()))
        except StopIteration:
            stop = True
        if stop:
            self.ticker.stop(Reason.CALLBACK)

    def advance(self, ticks: float) -> None:
        """Run some ticks. An error or Ctrl-C carries the best so far as its `result`."""
        if ticks == 1 and self._is_plain():
            try:  # Guarding one plain tick would cost as much as the tick.
                return self._run(1)
            except (Exception, KeyboardInterrupt) as error:
                self._rescue(error)
                raise
        with self._owning():
            try:
                self._run_guarded(ticks)
            except (Exception, KeyboardInterrupt) as error:
                self._rescue(error)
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
            self._run(ticks)
        if self.ticker.done:
            self.close()
        self.keep()

    def _rescue(self, error: BaseException) -> None:
        whole, self.ticker.stage = self.ticker.stage is not Stage.CHANGING, Stage.WAITING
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
        """With no objective there is no best to report."""

    def close(self) -> None:
        """With no objective there are no workers to end."""

    def timed(self, seconds: dict[str, float]) -> AbstractContextManager[None]:
        """For a while, add what is spent outside the systems to `seconds`."""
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

    def _write(self, path: Path) -> None:
        for name, stream in self._streams.items():
            self._sizes[name] = _synced(stream.file)
        notes, arrays = self._stored()
        notes |= {
            "problem": describe_problem(self._habitat),
            "run": self.identity,
            "streams": self._sizes,
        }
        save_world(path, self._world, notes, arrays)

    def _stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What a checkpoint holds of the run's evaluations: notes for its manifest, and arrays."""
        return {}, {}


def _synced(file: GrowingFile) -> int:
    file.write(b"", sync=True)
    return file.size
