"""Pausing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collections(lasting: bool = False) -> Iterator[None]:
    """For work that makes very many objects, which each garbage collection would visit.

    `lasting` says that they will stay, as an import's do.
    """
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if lasting and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # They are now in the oldest generation, with no collection on the way.
        if collects:
            gc.enable()
