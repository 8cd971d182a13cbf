"""Reading text however it was saved."""

import codecs
import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import EssaimError, suggestion

#: The most bytes in a typed file, such as a scenario, and in one that a program writes.
TEXT_LIMIT, DATA_LIMIT = 16 * 10**6, 10**9

_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook, a document or a zip archive; save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or a Word document; save it as CSV or plain text",
    b"\x1f\x8b": "a gzip archive; unpack it first",
}


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Put the path before the message of any mistake that is found inside."""
    try:
        yield
    except EssaimError as error:
        raise EssaimError(f"{path}: {error}") from error.__cause__


def read_bytes(path: Path, limit: int = TEXT_LIMIT) -> bytes:
    """The contents of a file or a pipe, of `limit` bytes at most. Errors name the path."""
    try:
        with open(path, "rb") as file:
            _check_size(path, os.fstat(file.fileno()).st_size, limit)
            return read_stream(file, path, limit)
    except FileNotFoundError:
        raise EssaimError(no_such_file(path)) from None
    except EssaimError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise EssaimError(f"cannot read {path}: {cause}") from None


def read_stream(stream: io.BufferedIOBase, name: object, limit: int) -> bytes:
    """All of a stream whose size is not known beforehand, such as a pipe or a gzip file."""
    data = io.BytesIO()
    while chunk := stream.read(2**20):
        data.write(chunk)
        _check_size(name, data.tell(), limit)
    return data.getvalue()


def _check_size(name: object, size: int, limit: int) -> None:
    if size > limit:
        raise EssaimError(
            f"{name} is over the limit of {limit // 10**6:,} MB; is it the right file?"
        )


def no_such_file(path: Path) -> str:
    if not str(path).isprintable():
        return f"no file {str(path)!r}; write paths with /, since \\ escapes"
    try:
        others = [each.name for each in path.parent.iterdir() if each.suffix == path.suffix]
    except OSError:
        others = []
    nearest = suggestion(path.name, others)
    return f"no file {path}" + (f"; {nearest}" if nearest.endswith("?") else "")


def decoded(data: bytes, errors: str = "strict", otherwise: str = "cp1252") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else the given encoding.

    Statistical detectors (chardet, charset-normalizer) misread short files that this rule reads.
    """
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode(otherwise, errors)


def read_text(path: Path, limit: int = TEXT_LIMIT, errors: str = "strict") -> str:
    """The text of a file, with its line ends as they are. Errors name the path."""
    data = read_bytes(path, limit)
    for signature, what in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise EssaimError(f"{path}: this is not a text file, but {what}")
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := decoded(data, errors)):
            return text
    raise EssaimError(f"{path}: this is not a text file; save it as plain text, in UTF-8")
