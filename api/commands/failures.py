"""How the command line reports an error: no more of a traceback than the user can act on."""

import re
import sys
import sysconfig
import traceback
from pathlib import Path

import typer

from essaim.problems import ProgramError
from essaim.runtime.evaluation.worker import WorkerError
from essaim.support.errors import EssaimError

OWN_CODE_FAILED, MISTAKE = 1, 2
_IN_A_WORKER = "In the worker:"


def explain(error: Exception) -> int:
    """Print the error on standard error, and return the exit status."""
    notes = [note for note in getattr(error, "__notes__", ()) if ".result" not in note]
    if isinstance(error, EssaimError | ProgramError | WorkerError):
        _say(f"essaim: {error}", *(note for note in notes if not note.startswith(_IN_A_WORKER)))
        return MISTAKE if isinstance(error, ValueError) else OWN_CODE_FAILED
    report = traceback.TracebackException.from_exception(error)
    report.__notes__ = [_without_our_frames(note) for note in notes]
    frames = list(report.stack)
    start = _first_of_the_users([frame.filename for frame in frames])
    if start is None and any(note.startswith(_IN_A_WORKER) for note in notes):
        start = len(frames)
    if start is None and any(note.startswith("The objective") for note in notes):
        start = 1 + max(n for n, frame in enumerate(frames) if _is_within(frame.filename, _ours()))
    if start is None and isinstance(error, OSError | MemoryError):
        _say(f"essaim: {str(error) or 'out of memory'}", *notes)
    else:
        report.stack = traceback.StackSummary.from_list(frames[start:])
        _say("".join(report.format()).rstrip())
    return OWN_CODE_FAILED


def _say(*lines: str) -> None:
    typer.echo("\n".join(lines), err=True)


def _without_our_frames(note: str) -> str:
    """A note with a worker's traceback, less the frames before the user's own code."""
    if not note.startswith(_IN_A_WORKER):
        return note
    head, *frames = re.split(r'(?m)^(?=  File ")', note)
    start = _first_of_the_users([frame.split('"')[1] for frame in frames])
    return "".join([head, *frames[start:]])


def _first_of_the_users(files: list[str]) -> int | None:
    places = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    libraries = [*places, *_ours(), *typer.__path__]
    theirs = (n for n, file in enumerate(files) if not _is_within(file, libraries))
    return next((n for n in theirs if not files[n].startswith("<frozen")), None)


def _ours() -> list[str]:
    """The folders of essaim's loaded packages, which in a checkout are not inside one another."""
    modules = [each for name, each in sys.modules.items() if name.partition(".")[0] == "essaim"]
    return [folder for module in modules for folder in vars(module).get("__path__", ())]


def _is_within(file: str, folders: list[str]) -> bool:
    return any(map(Path(file).is_relative_to, folders))
