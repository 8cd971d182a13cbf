"""Aides: methods that serve a whole run, beside any recipe.

No agent carries an aide's points. It has an internal table, whose rows do that and nothing else.
"""

from functools import partial
from typing import TypeVar

import numpy as np

from ...components.agent import Fitness, Pending, Violation
from ...components.portfolio import FullBatches, Task
from ...components.run import Ending, EpsilonLevel, Evaluations, LastImprovement, Patience
from ...ecs import Array, Binding, ComponentType, Id, Phase, System, Table, Tick, World
from ...ecs.component import InternalTable, Resting
from ...ecs.record import holder_of
from ...support.calls import Guarded, bind
from ..ranking.scoring import await_values
from .contract import Answers, Method, Sampler, Stop
from .queue import ANSWERED, NO_NOTES, REVIEW, USED, WAITING, cold

_M = TypeVar("_M", bound=Method)
_ROWS: tuple[ComponentType, ...] = (InternalTable, *await_values.components, Task)


class AideSystem(System):
    """After each tick the aide is told what has come, reviews the run, and is asked for more.

    Once it stops, it leaves the run.
    """

    def __init__(self, aide: type[Method], table_name: str) -> None:
        self.aide, self.holder, self.table_name = aide, holder_of(aide), table_name
        self.__doc__, adds = aide.__doc__, [self.holder, EpsilonLevel, *aide.uses]
        super().__init__(self.holder.name, Phase.RECORD, per_swarm=False, adds=adds, last=True)
        self.register(aide.__module__)

    def join(self, world: World, **state: object) -> Table:
        if not any(entry.system is self for entry in world.schedule.entries):
            world.schedule.install(None, [self])
        if not world.query(self.holder):
            table = world.add_table(self.table_name)
            own = [kind for kind in self.adds if not kind.layout.of_world]
            for kind in (*_ROWS, *own, *self.aide.needs):
                table.add(kind)
        (table,) = world.query(self.holder)
        vars(aide := self.aide.of(table)).update(state)
        aide.settle_in(table)
        return table

    def bind(self, binding: Binding) -> Guarded:
        (table,) = binding.world.query(self.holder)
        self.aide.of(table).settle_in(table)
        counts, world = self.aide.of(table).queue.counts, binding.world
        clocks = (Evaluations, Ending, Tick, LastImprovement, Patience)
        is_awake = bind(_is_awake, counts, *(world[kind] for kind in clocks))
        return Guarded(is_awake, partial(self.serve, self.aide.of(table), table))

    def serve(self, aide: Method, table: Table) -> None:
        counts, stop = aide.queue.counts, None
        if counts[USED]:
            values = table[Fitness], table[Violation]
            aide.queue.collecting(table, np.zeros(len(table), np.int8), values, aide.needs)()
            if counts[ANSWERED] and (isinstance(aide, Sampler) or counts[ANSWERED] == counts[USED]):
                stop = aide.tell(aide.queue.take_answers())
        if stop or aide.review():
            table.remove(table[Id])
            schedule = table.world.schedule
            schedule.remove([entry for entry in schedule.entries if entry.system is self])
        elif isinstance(aide, Sampler) or not (
            counts[USED] or (Resting in table and table[Resting][0])
        ):
            send(aide, table)


def send(aide: Method, table: Table) -> None:
    asked = aide.ask(aide.wants() if isinstance(aide, Sampler) else len(table))
    points, notes = asked if isinstance(asked, tuple) else (asked, NO_NOTES)
    if not len(points):
        return
    aide.queue.counts[REVIEW] = 0
    aide.queue.put(points, notes)
    if (lacking := aide.queue.counts[WAITING] - np.count_nonzero(~table[Pending])) > 0:
        table.spawn(lacking, {Pending: False})
        table.settle()
        for swarm in table.world.query(FullBatches):
            if swarm[FullBatches][0]:  # Its scheduler counts these rows, to leave them room.
                table.world.schedule.unbind(swarm)
    table[Task][~table[Pending]] = -1
    aide.queue.carrying(table, table[Pending].astype(np.int8))()  # An aide's `move` is 0.
    table[Pending] |= table[Task] >= 0


def sleep_until(aide: Method, evaluations: float) -> None:
    """Leave it out until then, or until the run is about to end. With no rows, it slows no tick."""
    aide.queue.counts[REVIEW] = min(evaluations, 2**62)
    if len(aide.swarm):
        aide.swarm.remove(aide.swarm[Id])


@cold
def _is_awake(
    counts: Array, evaluations: Array, ending: Array, tick: Array, last_gain: Array, patience: Array
) -> bool:
    is_last_chance = tick[0] - last_gain[0] + 1 == patience[0]
    return bool(evaluations[0] >= counts[REVIEW] or ending[0] or is_last_chance)


def aide_in(world: World, kind: type[_M]) -> _M | None:
    """That of this class, or of a variant."""
    for each in (*kind.__subclasses__(), kind):
        for table in world.query(holder_of(each)):
            return each.of(table)
    return None


def searching(world: World) -> list[Table]:
    """The swarms that have agents."""
    return [table for table in world.swarms if Pending in table and len(table)]


class SpareGuesses(Method):
    """Points from outside, such as the first guesses for which the first swarm has no room."""

    points: Array

    def ask(self, room: int) -> Array:
        points, self.points = self.points, self.points[:0].copy()
        return points

    def tell(self, answers: Answers) -> None:
        """The run has recorded them, and nothing else needs them."""

    def review(self) -> Stop | None:
        return None if self.swarm[Pending].any() else Stop.CONVERGED


spare_guesses = AideSystem(SpareGuesses, "spare guesses")


def add_spare_guesses(world: World, positions: Array) -> Table:
    """They are evaluated in the next tick. The table is empty again once they have values."""
    table = spare_guesses.join(world, points=positions)
    send(SpareGuesses.of(table), table)
    return table
