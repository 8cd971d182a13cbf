"""How the swarms make way for repeated evaluations."""

import numpy as np

from ...components.agent import Pending, Position
from ...components.evaluation.surrogate import Screened
from ...components.portfolio import Offers
from ...ecs import Array, Id, System, Table, World
from ...ecs.component import InternalTable, Resting
from ..methods.aides import searching


def set_installed(world: World, system: System, wanted: bool) -> None:
    entries = [entry for entry in world.schedule.entries if entry.system is system]
    if wanted and not entries:
        world.schedule.install(None, [system])
    elif entries and not wanted:
        world.schedule.remove(entries)


def rest(world: World, resting: bool) -> None:
    """Set or clear `Resting` on every swarm, and on every aide that has it."""
    for swarm in searching(world) if resting else ():
        swarm.add(Resting)
    for table in world.query(Resting):
        table[Resting] = resting
        table[Pending] &= InternalTable in table or not resting


def places_to_keep(world: World) -> tuple[Array, Array] | None:
    """The first swarm's ids and positions, for `put_back`, so that a check enlarges no batch.

    A scheduler leaves room by itself, and a surrogate's batches have no fixed size.
    """
    for swarm in searching(world)[:1]:
        if Offers not in swarm and Screened not in swarm:
            has_value = ~swarm[Pending]
            return swarm[Id][has_value], swarm[Position][has_value]
    return None


def put_back(swarm: Table, ids: Array, positions: Array, count: int = 1) -> None:
    """Undo the moves of the last pending agents, which keep their values and are not evaluated."""
    if count and len(ids):  # Ids are in rising order.
        places = np.searchsorted(ids, swarm[Id]).clip(max=len(ids) - 1)
        rows = np.flatnonzero(swarm[Pending] & (ids[places] == swarm[Id]))[-count:]
        swarm[Position][rows], swarm[Pending][rows] = positions[places[rows]], False
