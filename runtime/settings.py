"""How a run is carried out. None of this changes the path of a synchronous run."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ..ecs import EssaimError
from ..support.errors import known_name
from ..support.numbers import real_number, whole_number
from ..support.threads import available_threads
from .evaluation.pool import checked_workers

PathLike: TypeAlias = str | os.PathLike[str]

FILES = ("checkpoint", "log", "trajectory")
VERIFY_CHOICES = ("always", "edits", "never")


def as_path(what: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise EssaimError(f"{what} must be the path of a file, not {path!r}")
    return Path(path).expanduser().absolute()


def writable(what: str, path: object) -> Path:
    """The absolute path, checked now so that a run does not fail to write it hours later."""
    file = as_path(what, path)
    if not file.parent.is_dir():
        raise EssaimError(f"{what}: there is no folder {file.parent}; make it first")
    if file.exists() and not file.is_file():
        raise EssaimError(f"{what}: {file} is not a file; name one, such as {file / 'run'}")
    if not os.access(file.parent, os.W_OK):
        raise EssaimError(f"{what}: you may not write in the folder {file.parent}")
    return file


@dataclass
class Settings:
    callback: Callable[[Any], object] | None = None
    on_error: str = "raise"
    threads: int | None = None
    workers: Any = None
    eval_timeout: float | None = None
    retries: int = 0
    checkpoint: PathLike | None = None
    checkpoint_every: float = 60.0
    progress: bool = False
    log: PathLike | None = None
    trajectory: PathLike | None = None
    trajectory_every: int = 1
    keep_evaluations: bool = False
    verify: str = "always"
    until: Callable[..., object] | None = None

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise EssaimError(f"callback must be a function of the result, not {self.callback!r}")
        self.on_error = known_name("on_error choice", self.on_error, ["raise", "skip"])
        self.verify = known_name("verify choice", self.verify, VERIFY_CHOICES)
        threads = available_threads() if self.threads is None else self.threads
        self.thread_count = whole_number("threads", threads)
        self.workers = 1 if self.workers is None else checked_workers(self.workers)
        if self.eval_timeout is not None:
            self.eval_timeout = real_number("eval_timeout", self.eval_timeout, above=0)
        self.retries = whole_number("retries", self.retries, least=0)
        if self.checkpoint_every != 0:
            real_number("checkpoint_every", self.checkpoint_every, above=0)
        self.trajectory_every = whole_number("trajectory_every", self.trajectory_every)
        given = {name: path for name in FILES if (path := getattr(self, name)) is not None}
        #: The paths of the files that were asked for, by their settings' names.
        self.files = {name: writable(name, path) for name, path in given.items()}
        if len(set(map(os.path.realpath, self.files.values()))) < len(self.files):
            raise EssaimError(f"{' and '.join(self.files)} each need a file of their own")

    def logs_to(self, given: object) -> bool:
        """Whether `given` is the path of this run's log."""
        is_path = "log" in self.files and isinstance(given, str | os.PathLike)
        return is_path and as_path("x0", given).resolve() == self.files["log"].resolve()

    @property
    def uses_workers(self) -> bool:
        return self.workers != 1 or self.eval_timeout is not None
