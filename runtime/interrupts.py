"""Ctrl-C stops a run at once, or in the middle of an update, as soon as the world is consistent."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .ticker import Stage, Ticker


@contextmanager
def deferring_interrupts(loop: Ticker) -> Iterator[None]:
    """Defer a first Ctrl-C while the world is changing. A user's own handler is left in place."""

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
