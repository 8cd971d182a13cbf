"""A record of the searches and rays that systems make, from which a view draws what agents see."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple, TypeAlias

from ..component import Array, Id
from ..store import SwarmStore

#: A search within a radius, the same among a grid's cells, or a fan of rays.
Kind: TypeAlias = Literal["view", "cells", "rays"]


class Glance(NamedTuple):
    """Each array has a row for each agent that the swarm had then."""

    kind: Kind
    table: SwarmStore
    ids: Array
    reach: Array
    #: The width of a field of view, or the angles of the rays; None for all round.
    angles: Array | None
    #: The species whose bodies stop the rays.
    of: Sequence[str]
    #: Whether walls hide agents.
    opaque: bool


_RECORD: ContextVar[list[Glance] | None] = ContextVar("glances", default=None)


@contextmanager
def recording_glances() -> Iterator[list[Glance]]:
    """Those made within ticks, which leaves out the measures' and the drawings'."""
    glances: list[Glance] = []
    token = _RECORD.set(glances)
    try:
        yield glances
    finally:
        _RECORD.reset(token)


def note_glance(
    kind: Kind,
    table: SwarmStore,
    reach: Array,
    angles: Array | None = None,
    of: Sequence[str] = (),
    opaque: bool = True,
) -> None:
    if (glances := _RECORD.get()) is not None and table.world.in_tick:
        glances.append(Glance(kind, table, table[Id].copy(), reach.copy(), angles, of, opaque))
