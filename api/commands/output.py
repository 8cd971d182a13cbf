"""Keeping standard output for a command's own result, and signals for its orderly end."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from types import FrameType
from typing import TextIO


@contextmanager
def private_stdout() -> Iterator[TextIO]:
    """The real standard output. All else that is printed goes to standard error.

    That includes C and Fortran code and child processes. Their buffers may be flushed as late as
    at exit, so the file descriptor is never given back.
    """
    real: TextIO = sys.stdout
    if sys.stdout is sys.__stdout__:
        real.flush()
        real = os.fdopen(os.dup(1), "w", encoding="utf-8", errors="backslashreplace")
        os.dup2(2, 1)
    with redirect_stdout(sys.stderr):
        try:
            yield real
        finally:
            real.flush()


@contextmanager
def sigterm_as_interrupt() -> Iterator[list[int]]:
    """Treat SIGTERM, a job scheduler's notice of its time limit, as Ctrl-C.

    Yields those received.
    """
    received: list[int] = []

    def interrupt(number: int, frame: FrameType | None) -> None:
        received.append(number)
        # A run's own handler of Ctrl-C waits until the world is whole.
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, previous)
