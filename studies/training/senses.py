"""What agents can sense, and what they really do in the problems that they are trained on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...controllers.wiring import find_number
from ...ecs import Array, Binding, ComponentType, EssaimError, Table, Tick, World
from ...ecs.space.fields import Fields
from ...ecs.space.shapes import Places, has_walls
from ...runtime.measures.built_in import Gauge
from ...runtime.measures.measure import Measure, label_of
from ...runtime.measures.series import BY_TICK, Series
from ..store import Store
from .anchor_genes import Limits

#: How many agents of a swarm are sampled at a time.
_SAMPLED = 6
_WIDTH = 2 + _SAMPLED
_OF_OPTIMISERS = ("distance", "activity", "rank", "failures", "stall", "progress")


class Sense(NamedTuple):
    """The least and the greatest finite value of one input, and a sample of its values."""

    limits: Limits
    sample: Array


Sensed: TypeAlias = Mapping[str, Sense]


def usual_senses(table: Table) -> list[str]:
    """The probes of an optimiser; in an arena, its fields, places, obstacles and species."""
    world, names = table.world, list(_OF_OPTIMISERS)
    if world.is_arena:
        things = [*Places(world), *["obstacle"] * has_walls(world)]
        things += dict.fromkeys(each.name for each in world.swarms)
        names = [f"{field}{end}" for field in Fields(world) for end in ("", "_bearing")]
        names += [f"{thing}_{end}" for thing in things for end in ("distance", "bearing")]
    return [name for name in names if _inputs(table, [name])]


def _inputs(table: Table, names: Iterable[str]) -> list[ComponentType]:
    """The component of each input; none if the swarm cannot have them all."""
    try:
        kinds = [find_number("training", name, table) for name in names]
    except EssaimError:
        return []
    return [] if table.world.schedule.lacks(table, kinds) else kinds


class Survey(Measure):
    """Records each input's least and greatest value in a swarm, and its value for a few agents."""

    stored_as = "survey"

    def __init__(self, senses: Sequence[str], of: str | None, every: int) -> None:
        super().__init__(list(senses), "sensed", of, every)

    def reading(self, world: World) -> Gauge:
        return Gauge(_digest)

    def subjects(self, world: World) -> dict[str, Table | None]:
        return dict(self._swarms(world))

    def _swarms(self, world: World) -> dict[str, Table]:
        fitting = [t for t in world.swarms if self.of in (None, t.name) and _inputs(t, self.what)]
        return {f"{BY_TICK}{label_of(table)}.{self.title}": table for table in fitting}

    def connect(self, world: World) -> None:
        for table in self._swarms(world).values():
            for kind in _inputs(table, self.what):
                if kind not in table and kind not in world:
                    world.schedule.supply(table, kind)

    def bind(self, binding: Binding) -> Callable[[], object]:
        world = binding.world
        records = [
            (Series(world, name), table, _inputs(table, self.what))
            for name, table in self._swarms(world).items()
        ]

        def record() -> None:
            tick = int(world[Tick][0])
            for series, table, kinds in records if tick % self.every == 0 else ():
                columns = [table[kind] if kind in table else world[kind] for kind in kinds]
                if len(table):
                    series.add(tick, [_digest(each, tick // self.every) for each in columns])

        return record

    def settings(self) -> dict[str, Any]:
        return {"of": self.of, "every": self.every}

    def with_settings(self, settings: Mapping[str, Any]) -> "Survey":
        return Survey(self.what, settings["of"], settings["every"])

    def to_data(self) -> dict[str, Any]:
        return {"senses": self.what, **self.settings()}

    def read(self, store: Store) -> Sensed:
        """From all runs and swarms. An input that was never finite is left out."""
        numbers: list[list[Array]] = [[np.empty(0)] for _ in self.what for _ in range(_WIDTH)]
        for name in store.columns:
            place = int(name.rpartition("[")[2][:-1]) if name.endswith("]") else 0
            numbers[place] += [column.numbers for _, column in store.series(name)]
        known = [each[np.isfinite(each)] for each in map(np.concatenate, numbers)]
        sensed = {}
        for place, name in enumerate(self.what):
            least, greatest, *few = known[place * _WIDTH : (place + 1) * _WIDTH]
            if len(least):
                sensed[name] = Sense((float(least.min()), float(greatest.max())), np.hstack(few))
        return sensed


def _digest(column: Array, turn: int) -> Array:
    """The extremes of the finite values, and the next few of them in turn."""
    known = column[np.isfinite(column)].astype(float)
    if not len(known):
        return np.full(_WIDTH, np.nan)
    few = known.take(np.arange(_SAMPLED) + turn * _SAMPLED, mode="wrap")
    return np.array([known.min(), known.max(), *few])
