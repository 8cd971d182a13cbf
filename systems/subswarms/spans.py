"""A subswarm is a span of rows with the same `Subswarm`."""

import numpy as np

from ...components.agent import MemoryRank
from ...components.movement.particles import Subswarm
from ...ecs import Array, SwarmView, inline


@inline
def span_end(subswarm: Array, first: int) -> int:
    """The row after the last of the subswarm that begins at `first`."""
    stop = first + 1
    while stop < len(subswarm) and subswarm[stop] == subswarm[first]:
        stop += 1
    return stop


def spans(swarm: SwarmView) -> list[Array]:
    """Each subswarm's rows."""
    return np.split(np.arange(len(swarm)), np.flatnonzero(np.diff(swarm[Subswarm])) + 1)


def best_of(swarm: SwarmView, rows: Array) -> int:
    """Among `rows`, the row with the best personal best."""
    return int(rows[swarm[MemoryRank][rows].argmin()])
