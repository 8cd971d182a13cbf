"""What goes wrong with a problem, and how to show the culprit in a message."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..support.errors import EssaimError


class ProblemError(EssaimError):
    """A problem is ill defined, or a point does not belong to it."""


class ShapeError(ProblemError):
    """An objective or a constraint returned the wrong thing, or cannot run at all.

    Trying again cannot help.
    """


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Put "subject: " before the message of a `ProblemError` that is raised inside."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{subject}: {error}") from None


def shown(thing: object) -> str:
    """A few words for something of any size."""
    if isinstance(thing, np.ndarray) and thing.ndim:
        return f"an array of shape {thing.shape} and type {thing.dtype}"
    if isinstance(thing, np.ndarray | np.generic):
        thing = thing.item()
    return reprlib.repr(thing)
