"""A file that grows as a run goes: the base of the log and the trajectory."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, ClassVar, Generic, NamedTuple, TypeVar

from ..ecs import EssaimError
from ..support.outputs import output, set_aside_from, writing_to

Item = TypeVar("Item")

_TAIL_BYTES = 1024


class Mark(NamedTuple):
    """How far a stream had come. A checkpoint keeps it, to know the file again."""

    #: Random, and the same for the whole life of a stream.
    token: str
    #: In a log, the last evaluation's number; in a trajectory, the bytes. 0 before any.
    end: int = 0
    #: A digest of the last row or bytes. Version 2 of the checkpoint had none.
    digest: str | None = None


def digest_of(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=12).hexdigest()


def tail_of(file: IO[bytes], size: int) -> bytes:
    """The bytes just before `size`."""
    file.seek(max(size - _TAIL_BYTES, 0))
    return file.read(min(size, _TAIL_BYTES))


class Stream(Generic[Item]):
    """An append-only file, which resumes from a `mark` and is opened only at the first write.

    Any other file at `path` is then kept under a numbered name. The exception is what this same run
    wrote after its last checkpoint and before a kill, since it will write that again. A file
    `path.unsaved`, which holds the checkpoint's mark, says when that is so.
    """

    #: The setting that names the file, and how every file of this kind begins.
    setting: ClassVar[str]
    opening: ClassVar[bytes]

    def __init__(self, path: Path, mark: Mark | None) -> None:
        with suppress(OSError), path.open("rb") as file:
            if not self.opening.startswith(file.read(len(self.opening))):
                raise EssaimError(
                    f"{self.setting}: {path} exists, and is no {self.setting} of essaim's; name "
                    "another file"
                )
        self.path, self.mark = path, mark or Mark(secrets.token_hex(8))
        #: While true, items are only queued. Those that a full disk refuses stay queued too.
        self.is_paused = True
        self._queue: list[Item] = []
        #: The file's size and last bytes, by which a stream notices another writer.
        self._known_ending: tuple[int, bytes] | None = None
        self._flag = path.with_name(f"{path.name}.unsaved")
        self._saved: Mark | None = None
        self._is_flagged = False

    def _header(self) -> bytes:
        """What a new file begins with."""
        raise NotImplementedError

    def _size_at_mark(self, file: IO[bytes]) -> int | None:
        """The bytes of a file up to the mark; None if it is not this stream's."""
        raise NotImplementedError

    def _encode(self, items: Sequence[Item]) -> tuple[bytes, Mark]:
        """The bytes to append, and the mark after them."""
        raise NotImplementedError

    def _add(self, item: Item) -> None:
        self._queue.append(item)
        if not self.is_paused:
            self.flush()

    def flush(self) -> None:
        if not self._queue:
            return
        with writing_to(self.path, "the run is whole, and can go on once the file can be written"):
            if not self._is_untouched(self.path):
                self._find_or_open()
            if self._saved is not None and not self._is_flagged:
                self._flag.write_text(json.dumps(self._saved))
                self._is_flagged = True
            data, mark = self._encode(self._queue)
            self._append(data)
        self.mark, self._queue = mark, []

    def sync(self) -> None:
        """Flush and fsync, before a checkpoint records the mark."""
        self.flush()
        if self._is_untouched(self.path):
            with writing_to(self.path), self.path.open("r+b") as file:
                os.fsync(file.fileno())

    def note_checkpoint(self) -> None:
        """Note that the run's checkpoint has recorded the mark, so nothing written is unsaved."""
        if self._is_flagged:
            self._flag.unlink(missing_ok=True)
        self._saved, self._is_flagged = self.mark, False

    def _append(self, data: bytes) -> None:
        assert self._known_ending is not None
        size = self._known_ending[0]
        try:
            with self.path.open("r+b") as file:
                file.seek(size)
                file.write(data)
        except BaseException:
            with suppress(OSError):
                os.truncate(self.path, size)
            raise
        self._known_ending = self._after(data)

    def _after(self, data: bytes) -> tuple[int, bytes]:
        """The file's size and last bytes once these are appended."""
        assert self._known_ending is not None
        size, tail = self._known_ending
        return size + len(data), (tail + data[-_TAIL_BYTES:])[-_TAIL_BYTES:]

    def _is_untouched(self, path: Path) -> bool:
        with suppress(OSError):
            return self._known_ending is not None and _ending(path) == self._known_ending
        return False

    def _note_file(self) -> None:
        self._known_ending = _ending(self.path)

    def _find_or_open(self) -> None:
        """Find this stream's file, which another run may have renamed, or else recreate it."""
        earlier = set_aside_from(self.path)
        if moved := next(filter(self._is_untouched, earlier), None):
            self.path = moved
            return
        source, size = self._source([self.path, *earlier])
        is_unsaved = self._flag.is_file() and self._flag.read_text() == json.dumps(self.mark)
        if source == self.path and (is_unsaved or size == self.path.stat().st_size):
            os.truncate(self.path, size)
        else:
            if is_unsaved and not self.mark.end:
                self.path.unlink(missing_ok=True)
            with output(self.path) as file:
                file.writelines(_first_bytes(source, size) if source else [self._header()])
        self._flag.unlink(missing_ok=True)
        self._is_flagged = False
        self._note_file()

    def _source(self, files: Sequence[Path]) -> tuple[Path | None, int]:
        """The first of `files` that holds this stream up to its mark, and the size of that part."""
        for path in files if self.mark.end else ():
            with suppress(FileNotFoundError, IsADirectoryError), path.open("rb") as file:
                if (size := self._size_at_mark(file)) is not None:
                    return path, size
        return None, 0


def _ending(path: Path) -> tuple[int, bytes]:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        return size, tail_of(file, size)


def _first_bytes(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while data := file.read(min(size - file.tell(), 2**20)):
            yield data
