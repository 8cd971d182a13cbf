"""Processes on idle cores, which compile kernels into the cache while a run goes on.

Their queue is a temporary folder with a file for each order. Nothing depends on them: a run
compiles for itself whatever it needs and does not find.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numba

from .threads import available_cores, idle_cores

#: A helper ends once it has had no order for so many seconds.
_PATIENCE = 5.0
_OPENING = "import sys; folder, *sys.path[:] = sys.argv[1:]; "
_running: "list[subprocess.Popen[bytes]]" = []
_numbers = count()


@cache
def _queue() -> "tempfile.TemporaryDirectory[str]":
    atexit.register(_stop)
    return tempfile.TemporaryDirectory(prefix="essaim-", ignore_cleanup_errors=True)


def start(wanted: int, script: str) -> None:
    """Have so many run, if cores are idle. The `script` finds the queue's name in `folder`."""
    _running[:] = [each for each in _running if each.poll() is None]
    wanted = min(wanted, available_cores() - 1)
    if wanted <= len(_running) or not sys.executable or hasattr(sys, "frozen"):
        return
    variables = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with suppress(OSError):
        # A helper that waits for orders leaves its core idle, but is about to need it.
        for _ in range(min(wanted, idle_cores() - 1) - len(_running)):
            command = [sys.executable, "-c", _OPENING + script, _queue().name, *map(str, sys.path)]
            _running.append(subprocess.Popen(command, env=variables, **quiet))


def post(order: object, size: int) -> None:
    """The largest orders are taken first."""
    if _running:
        with suppress(OSError, pickle.PicklingError):
            draft = Path(_queue().name, f"{size:09}-{next(_numbers)}")
            draft.write_bytes(pickle.dumps(order))
            draft.rename(draft.with_suffix(".order"))


def orders_in(folder: str) -> Iterator[Any]:
    """In a helper: each order that it is the first to take."""
    parent, last = os.getppid(), time.monotonic()
    while os.getppid() == parent and time.monotonic() < last + _PATIENCE:
        if (path := max(Path(folder).glob("*.order"), default=None)) is None:
            time.sleep(0.01)
            continue
        try:
            taken = path.rename(path.with_suffix(".taken"))
        except FileNotFoundError:
            continue
        yield pickle.loads(taken.read_bytes())
        last = time.monotonic()


def _stop() -> None:
    for helper in _running:
        helper.kill()
        helper.wait()
