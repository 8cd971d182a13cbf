"""Ctrl-C stops a run at once, unless the world is half changed: then as soon as it is whole."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .ticker import Stage, Ticker


@contextmanager
def deferring_interrupts(loop: Ticker) -> Iterator[None]:
    """A second Ctrl-C does not wait. A handler that the user has set is left in place."""

    def handle(*_: object) -> None:
        if loop.interrupted or loop.stage is Stage.WAITING:
            raise KeyboardInterrupt
        loop.interrupted = True

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        loop.interrupted = False
