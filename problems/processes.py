"""Running a command so that nothing it starts outlives the call."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

# A guard leads the command's process group and waits on a pipe. Should this process be killed
# outright, the pipe closes, and the guard takes the group down with it. Each call starts one, and
# a shell starts much sooner than Python.
GUARD = (
    (shell, "-c", "read _; kill -s KILL 0")
    if (shell := shutil.which("sh"))
    else (sys.executable, "-I", "-S", "-c", "import os; os.read(0, 1); os.killpg(0, 9)")
)


def run(command: Sequence[str], timeout: float | None, **options: Any) -> int | None:
    """The command's exit status, or None if its time ran out. The options are Popen's."""
    expired = threading.Event()
    with _started(command, options) as (process, end):

        def expire() -> None:
            expired.set()
            end()

        if timeout is None:
            return process.wait()
        # wait(timeout) polls, which can double the time that a short command takes.
        timer = threading.Timer(timeout, expire)
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            timer.join()
    return None if expired.is_set() and status != 0 else status


@contextmanager
def _started(
    command: Sequence[str], options: dict[str, Any]
) -> Iterator[tuple["subprocess.Popen[bytes]", Callable[[], None]]]:
    """Start a process.

    Yields it with a function that kills its tree, as leaving the context does.
    """
    with guarded_group() as group:
        process = subprocess.Popen(command, process_group=group, **options)

        def end() -> None:
            running = process.returncode is None
            if sys.platform == "win32":
                if running:
                    tree = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
                    subprocess.run(tree, capture_output=True, check=False)
            else:
                assert group is not None
                # Launchers such as mpirun put their children in groups of their own.
                for target in [*(_with_descendants(process.pid) if running else ()), -group]:
                    with suppress(ProcessLookupError, PermissionError):
                        os.kill(target, signal.SIGKILL)

        try:
            yield process, end
        finally:
            end()
            process.wait()


@contextmanager
def guarded_group() -> Iterator[int | None]:
    """A new process group, which is killed when it is left, or when this process ends."""
    if sys.platform == "win32":
        yield None
    else:
        with subprocess.Popen(GUARD, stdin=subprocess.PIPE, process_group=0) as guard:
            yield guard.pid


def _with_descendants(pid: int) -> list[int]:
    """A process and its descendants, as far as the system lists them."""
    import psutil

    try:
        return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    except (psutil.Error, OSError):
        return [pid]
