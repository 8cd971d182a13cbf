"""How the command line reports an error: no more of a traceback than the user can act on."""

import sys
import sysconfig
import traceback
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import typer

from essaim.ecs.errors import EssaimError
from essaim.problems import ProblemError, ProgramError

OWN_CODE_FAILED, MISTAKE = 1, 2


def explain(error: Exception) -> int:
    """Print the error on standard error, and return the exit status."""
    notes = [note for note in getattr(error, "__notes__", ()) if ".result" not in note]
    if isinstance(error, EssaimError | ProblemError | ProgramError):
        _say(f"essaim: {error}", *notes)
        return OWN_CODE_FAILED if isinstance(error, ProgramError) else MISTAKE
    report = traceback.TracebackException.from_exception(error)
    report.__notes__ = notes
    frames = list(report.stack)
    theirs = [n for n, frame in enumerate(frames) if _is_the_users(frame.filename)]
    if theirs:
        report.stack = traceback.StackSummary.from_list(frames[theirs[0] :])
    elif isinstance(error, OSError | MemoryError):
        _say(f"essaim: {str(error) or 'out of memory'}", *notes)
        return OWN_CODE_FAILED
    _say("".join(report.format()).rstrip())
    return OWN_CODE_FAILED


def _say(*lines: str) -> None:
    typer.echo("\n".join(lines), err=True)


def _is_the_users(filename: str) -> bool:
    path = Path(filename)
    return not filename.startswith("<") and not any(map(path.is_relative_to, _libraries()))


@cache
def _libraries() -> list[Path]:
    """Where Python, installed packages and essaim are. In a checkout, essaim is in pieces."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")]
    for name in ("essaim", "typer", "numba", *(m for m in sys.modules if m.startswith("essaim."))):
        if (spec := find_spec(name)) is not None:
            folders += spec.submodule_search_locations or ()
    return [Path(folder) for folder in folders]
