"""What runs inside a worker. It imports neither the engine nor numba, so it starts quickly."""

import contextvars
import ctypes
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

#: What a call returned, and what it raised: one of the two is None.
Reply: TypeAlias = tuple[Any, Any]

_function: list[bytes] = []
_loaded: dict[bytes, Callable[..., Any]] = {}
_FUNCTIONS_KEPT = 3


class WorkerError(RuntimeError):
    """A task did not come back: its worker died, or ran out of time."""


class TimedAttempt:
    """A task that evaluates some points of a problem."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem

    def __call__(self, points: Any, seed: int, first: int) -> Any:
        began = time.monotonic()
        outcomes = self.problem.attempt(points, seed, first)
        outcomes.seconds = [(time.monotonic() - began) / len(points)] * len(points)
        return outcomes


def serve(parent: int, group: int | None, function: bytes) -> None:
    """Initialise a worker: it ignores Ctrl-C, and ends with its parent, even one that is killed.

    The function is passed here so that it survives loky's replacing a worker whose memory has
    grown.
    """
    _function.append(function)
    signal.signal(signal.SIGINT, lambda *_: None)
    if group is None:
        threading.Thread(target=end_with, args=[parent], daemon=True).start()
    else:
        os.setpgid(0, group)


def end_with(parent: int) -> None:
    """Where there are no process groups, wait for the parent, then end with all children."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        psutil.Process(parent).wait()
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            child.kill()
    os._exit(1)


class SearchPath:
    """Once unpickled, it has put its folders first on `sys.path`, for what is unpickled next."""

    def __init__(self, folders: list[str]) -> None:
        self.folders = folders

    def __setstate__(self, state: dict[str, list[str]]) -> None:
        self.folders = state["folders"]
        sys.path[:] = [*self.folders, *(each for each in sys.path if each not in self.folders)]


def install() -> None:
    _loaded[b""] = pickle.loads(_function[0])


def call_installed(arguments: bytes) -> bytes | None:
    return essaim_task(b"", _function[0], arguments, None)


def essaim_task(
    key: bytes, function: bytes | None, arguments: bytes, timeout: float | None
) -> bytes | None:
    """A packed `Reply`, or None if the function was left out and this worker lacks it."""
    if (loaded := _loaded.get(key)) is None:
        if function is None:
            return None
        for oldest in list(_loaded)[:-_FUNCTIONS_KEPT]:
            _loaded.pop(oldest, None)
        loaded = _loaded[key] = pickle.loads(function)
    return _packed(*call(loaded, pickle.loads(arguments), timeout))


def call(function: Callable[..., Any], arguments: tuple[Any, ...], timeout: float | None) -> Reply:
    """Call a function and catch its error.

    With a timeout, a thread runs it, and may be abandoned.
    """
    replies: list[Reply] = []

    def attempt() -> None:
        try:
            replies.append((function(*arguments), None))
        except BaseException as error:
            replies.append((None, error))

    if timeout is None:
        attempt()
        return replies[0]
    thread = threading.Thread(target=_as_in_this_thread(attempt), daemon=True)
    thread.start()
    thread.join(min(timeout, threading.TIMEOUT_MAX))
    if replies:
        return replies[0]
    # This ends a loop in Python. A call into C runs on until it returns.
    stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
    stop(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(SystemExit))
    return None, WorkerError(f"no answer within {timeout:g} s")


def _as_in_this_thread(function: Callable[[], None]) -> Callable[[], None]:
    """Wrap a function to run in another thread with this one's context, for Dask's `get_worker`."""
    context, dask = contextvars.copy_context(), sys.modules.get("distributed.utils")
    state = dict(vars(dask.thread_state)) if dask else {}

    def run() -> None:
        if dask:
            vars(dask.thread_state).update(state)
        context.run(function)

    return run


def _packed(value: Any, error: BaseException | None) -> bytes:
    import cloudpickle

    for stream in (sys.stdout, sys.stderr):  # A worker is ended with no warning.
        if stream is not None:
            stream.flush()
    if error is None:
        return bytes(cloudpickle.dumps((value, None)))
    where = "In the worker:\n" + "".join(_frames(error).format()).rstrip()
    try:
        copy = pickle.loads(cloudpickle.dumps(error))
    except Exception:  # Many exceptions with a constructor of their own cannot make the trip.
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(where)
    return bytes(cloudpickle.dumps((None, copy)))


def _frames(error: BaseException) -> traceback.StackSummary:
    """An error's frames, with the file names that cloudpickle drops restored from their globals."""
    frames = traceback.extract_tb(error.__traceback__)
    for place, (frame, line) in enumerate(traceback.walk_tb(error.__traceback__)):
        code, file = frame.f_code, frame.f_globals.get("__file__")
        if code.co_filename == "<dynamic-code>" and file and place < len(frames):
            frames[place] = traceback.FrameSummary(file, line, code.co_name)
    return frames
