"""One measure of one swarm, tick by tick. It is an array of the world, so checkpoints hold it."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ...ecs import Array, ComponentType, EssaimError, Resource, World
from ...ecs.component import define_component
from ...support.memory import check_memory

#: How the arrays' names begin. A row is the tick, for agents the id, and then the values.
BY_TICK, BY_AGENT = "record.", "agent_record."
#: The prefix of a record's flag, which says whether every value so far was an integer.
_WHOLE = "whole_"
NUMBER = (int, float)
_FIRST_ROWS = 256
#: Stands for tick 0, since a 0 marks a spare row.
_START = -1


@lru_cache(maxsize=1024)
def _record_for(name: str, width: int) -> ComponentType:
    return define_component(name, Resource, shape=(0, width), listed=False)


@lru_cache(maxsize=1024)
def _flag_for(name: str) -> ComponentType:
    return define_component(_WHOLE + name, Resource, dtype=np.bool_, listed=False)


class Series:
    """Appends to a record."""

    def __init__(self, world: World, name: str) -> None:
        self._world, self._name = world, name
        self._rows = world[name] if name in world else np.empty((0, 0))
        self._used = len(rows_of(world, name))
        #: None until there is a value.
        self._is_whole = is_whole(world, name) if _WHOLE + name in world else None

    def clear(self) -> None:
        self._rows[:], self._used = 0, 0

    def _note_type(self, value: Any) -> None:
        whole = np.asarray(value).dtype.kind in "biu"
        if self._is_whole is None:  # A checkpoint of version 2 has rows, and no flag.
            whole = whole and not (self._rows[: self._used] % 1).any()
        elif whole:
            return
        self._world.replace(_flag_for(self._name), np.array([whole]), bound=False)
        self._is_whole = whole

    def _make_room(self, more: int, width: int) -> None:
        if self._used and width != self._rows.shape[1]:
            raise EssaimError(
                f'the measure "{self._name.partition(".")[2]}" must give as many numbers in every '
                "tick. To record a number for each agent, list a component or a probe instead"
            )
        if self._used + more > len(self._rows) or width != self._rows.shape[1]:
            length = max(2 * self._used + more, _FIRST_ROWS)
            check_memory(self._name, 8 * length * width, "use essaim.measure(..., every=10)")
            grown = np.zeros((length, width))
            if self._used:
                grown[: self._used] = self._rows[: self._used]
            self._world.replace(_record_for(self._name, width), grown, bound=False)
            self._rows = self._world[self._name]

    def add(self, tick: int, value: Any) -> None:
        if self._is_whole is None or (self._is_whole and type(value) is not int):
            self._note_type(value)
        tick = tick or _START
        if isinstance(value, NUMBER) and self._rows.shape[1] == 2:
            if self._used == len(self._rows):
                self._make_room(1, 2)
            self._rows[self._used, 0], self._rows[self._used, 1] = tick, value
        else:
            numbers = np.ravel(value)
            self._make_room(1, 1 + len(numbers))
            self._rows[self._used, 0], self._rows[self._used, 1:] = tick, numbers
        self._used += 1

    def add_agents(self, tick: int, ids: Array, values: Array) -> None:
        if self._is_whole is not False:
            self._note_type(values)
        width = math.prod(values.shape[1:])
        self._make_room(len(ids), 2 + width)
        rows = self._rows[self._used : self._used + len(ids)]
        rows[:, 0], rows[:, 1], rows[:, 2:] = tick or _START, ids, values.reshape(-1, width)
        self._used += len(ids)


def rows_of(world: World, name: str) -> Array:
    rows = world[name] if name in world else np.empty((0, 2 + name.startswith(BY_AGENT)))
    rows = rows[: np.count_nonzero(rows[:, 0])]
    if len(rows) and rows[0, 0] == _START:
        return np.column_stack([np.maximum(rows[:, 0], 0), rows[:, 1:]])
    return rows


def starts_at_zero(world: World, name: str) -> bool:
    return name in world and world[name][0, 0] == _START


def is_whole(world: World, name: str) -> bool:
    return _WHOLE + name in world and bool(world[_WHOLE + name][0])


def series_in(world: World) -> Iterator[str]:
    return (name for name in world.kinds if name.startswith((BY_TICK, BY_AGENT)))
