"""A run's first guesses, and those that a later call adds to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..components.agent import Origin
from ..components.evaluation.cache import ExactGuesses
from ..components.portfolio import Task
from ..ecs import Array, EssaimError
from ..problems.outcomes import Outcomes
from ..problems.space import Space
from ..systems.methods.aides import add_spare_guesses
from .evaluation.journal import digest
from .ledger import Part
from .loop import Loop
from .points import decoder, keep_exact


class Guesses(NamedTuple):
    """The points of `x0`, and their outcomes if `f0` gave them."""

    points: Array
    known: Outcomes | None
    #: Once known points have been checked: the `table` from before; those that were evaluated
    #: again, best first; and those that only models may learn from.
    given: Array | None = None
    fresh: Sequence[tuple[Array, Outcomes]] = ()
    doubted: tuple[Array, Outcomes] | None = None
    #: Whether that check met noise.
    is_noisy: bool = False

    def table(self) -> Array:
        """As a checkpoint keeps them: each point, and then its `f0` or NaN."""
        if self.given is not None:
            return self.given
        values = np.full(len(self.points), np.nan) if self.known is None else self.known.values
        return np.column_stack([self.points, values])

    def beyond(self, earlier: Array) -> "Guesses":
        """The guesses that an `earlier` table lacks. A point whose `f0` has changed is refused."""
        claimed = {digest(row[:-1]): row[-1] for row in earlier}
        new = []
        for place, row in enumerate(self.table()):
            if (value := claimed.get(digest(row[:-1]))) is None:
                new.append(place)
            elif abs(value - row[-1]) > 0:
                raise EssaimError(f"f0 was {value:.12g} at a point where it is now {row[-1]:.12g}")
        return Guesses(self.points[new], None if self.known is None else self.known.take(new))

    def add_to(self, loop: Loop, space: Space) -> None:
        """Add the guesses to a run. Those with no `f0` are evaluated in the next tick."""
        part = add_points(loop, space, self.points)
        if self.known is not None:
            loop.ledger.enter([part], self.known, Origin.RECALLED)
            if loop.triage.cache is not None:
                loop.triage.cache.store(self.points, self.known)


def add_points(loop: Loop, space: Space, points: Array) -> Part:
    """Queue points that no agent owns, and return the internal rows that await their values."""
    world = loop.world
    exact = world[ExactGuesses] if ExactGuesses in world else np.empty(0)
    keep_exact(world, space, np.vstack([exact.reshape(-1, space.dimensions), points]))
    loop.triage.decode = decoder(world, space)
    table = add_spare_guesses(world, space.encode(points))
    return Part(table.index, np.argsort(table[Task])[-len(points) :], len(points))
