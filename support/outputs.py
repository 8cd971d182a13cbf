"""How essaim writes any file: whole or not at all, and over nothing that it cannot make again.

A file that is in the way is kept under a numbered name: `log.csv` becomes `log.1.csv`.
"""

import csv
import filecmp
import io
import logging
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, TypeAlias

from .errors import EssaimError

PathLike: TypeAlias = str | os.PathLike[str]

#: Every report, table and plot holds these words, in a comment or in its metadata.
SIGNATURE = "Made by essaim"
#: A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_NEEDS_GUARD = ("=", "+", "-", "@", "'", "\t", "\r")


class OutputError(EssaimError, OSError):
    """A file could not be written."""

    __str__ = BaseException.__str__


@contextmanager
def writing_to(path: PathLike, safe: str = "") -> Iterator[None]:
    """Name the file in any failure to write it, and say what is `safe` all the same."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        cause = "; ".join(filter(None, [error.strerror or str(error), safe]))
        failure = OutputError(f"cannot write {path}: {cause}")
        failure.errno = error.errno
        raise failure from None


def never(path: Path) -> bool:
    return False


def always(path: Path) -> bool:
    return True


def is_report(path: Path) -> bool:
    return SIGNATURE.encode() in path.read_bytes()


@contextmanager
def output(path: PathLike, replaces: Callable[[Path], bool] = never) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` once all of it is on the disk.

    An earlier file of that name is kept, unless it has the same bytes or `replaces` says of it
    that it may go. `always` is for a file that the caller alone writes, such as its checkpoint.
    """
    given = Path(path).expanduser()
    with writing_to(path, "the earlier file is as it was" if os.path.isfile(given) else ""):
        if given.exists() and not given.is_file():  # A pipe or a device.
            with given.open("wb") as file:
                yield file
            return
        target = Path(os.path.realpath(given))
        # With one writer the name can be fixed, so that kills leave one such file at most.
        unique = "" if replaces is always else f".{secrets.token_hex(4)}"
        partial = target.with_name(f"{target.name}{unique}.partial")
        try:
            with partial.open("wb") as file:
                with suppress(OSError):
                    shutil.copymode(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists() and not (replaces(target) or _adds_nothing(target, partial)):
                set_aside(target)
            partial.replace(target)
        except BaseException:
            with suppress(OSError):
                partial.unlink()
            raise
    _sync_folder(target.parent)


def _adds_nothing(earlier: Path, new: Path) -> bool:
    return not earlier.stat().st_size or filecmp.cmp(earlier, new, shallow=False)


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # Windows and some network drives cannot.
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def set_aside(path: Path) -> Path:
    """Give a file the next numbered name, and return that."""
    path = Path(os.path.realpath(path))
    for number in count(max(_numbered(path), default=0) + 1):
        kept = path.with_name(f"{path.stem}.{number}{path.suffix}")
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)  # No other process can now take the name.
            break
    try:
        path.replace(kept)
    except OSError:
        kept.unlink()
        raise
    logging.getLogger("essaim").warning("The earlier %s is kept as %s", path.name, kept)
    return kept


def set_aside_from(path: Path) -> list[Path]:
    """The files that once had this name, the latest first."""
    return [file for _, file in sorted(_numbered(Path(os.path.realpath(path))).items())][::-1]


def _numbered(path: Path) -> dict[int, Path]:
    pattern = re.compile(rf"{re.escape(path.stem)}\.([1-9]\d{{0,8}}){re.escape(path.suffix)}")
    matches = filter(None, map(pattern.fullmatch, os.listdir(path.parent)))
    return {int(match[1]): path.with_name(match[0]) for match in matches}


def refuse_overwriting(source: Path, role: str, *outputs: Path | None) -> None:
    """For a command to call before its work, with a file that it needs."""
    for path in filter(None, outputs):
        if os.path.realpath(path) == os.path.realpath(source):
            raise EssaimError(f"{path} {role}; write to another file")


def make_folder(path: PathLike) -> None:
    with writing_to(path):
        Path(path).expanduser().mkdir(parents=True, exist_ok=True)


def write_report(path: PathLike, content: str | bytes) -> None:
    """Write a report, a table or a plot that bears the `SIGNATURE`. It replaces only its like."""
    with output(path, replaces=is_report) as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)


def write_csv(
    path: PathLike, rows: Iterable[Iterable[object]], replaces: Callable[[Path], bool] = never
) -> None:
    """Text stays text in a spreadsheet."""
    with output(path, replaces) as file:
        text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
        cells = ([guarded(c) if isinstance(c, str) else c for c in row] for row in rows)
        try:
            csv.writer(text).writerows(cells)
        finally:
            text.detach()


def guarded(text: str) -> str:
    """A cell of CSV that no spreadsheet takes for a formula."""
    return f"'{text}" if text.startswith(_NEEDS_GUARD) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_NEEDS_GUARD) else cell
