"""One run at a time writes a checkpoint."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from ...ecs import EssaimError
from ...support.outputs import writing_to

_WAY_OUT = "give each run a checkpoint of its own"

Stamp: TypeAlias = tuple[int, int, int]


def stamp_of(path: Path) -> Stamp | None:
    """A file's inode, size and time, which change whenever it is written; None if it is missing."""
    with suppress(FileNotFoundError):
        facts = path.stat()
        return facts.st_ino, facts.st_size, facts.st_mtime_ns
    return None


class Ownership:
    """A run holds a lock while it works, and notices if another has written since it last did."""

    def __init__(self, path: Path) -> None:
        self._path, self._held = path, False
        self.note_file()

    def note_file(self) -> None:
        """Record the file's present stamp as this run's own write."""
        self._known = stamp_of(self._path)

    @contextmanager
    def held(self) -> Iterator[None]:
        import filelock

        if self._held:
            yield
            return
        lock = filelock.FileLock(file := f"{self._path}.lock", blocking=False)
        # Some network drives have no locks.
        with writing_to(file), suppress(NotImplementedError):
            try:
                lock.acquire()
            except filelock.Timeout:
                raise EssaimError(f"{self._path} is in use by another run; {_WAY_OUT}") from None
        try:
            if stamp_of(self._path) not in (self._known, None):
                raise EssaimError(
                    f"{self._path} is in use by another run, which has written to it since this "
                    f"one did; load it again, or {_WAY_OUT}"
                )
            self._held = True
            yield
        finally:
            self._held = False
            with suppress(OSError):
                Path(file).unlink()
            lock.release()
