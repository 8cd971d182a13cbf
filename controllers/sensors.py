"""Probes that keep an arena's senses in columns, for the controllers that name them."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from ..components.agent import Position, Velocity
from ..components.movement.cockroaches import Sight
from ..ecs import Binding, Component, ComponentType, Of, Phase, System, Table
from ..ecs.component import define_component
from ..ecs.space.chart import chart_of
from ..ecs.space.senses import Organ, check_has_heading, organ_for


class _Sensed(Component, default=np.nan, listed=False):
    is_sense = True


class Sensor(System):
    """Keeps up to date what one `Organ` senses."""

    stored_as, looks_around = "sensor", True

    def __init__(self, kind: str, subject: str) -> None:
        self.organ = organ = Organ(kind, subject)
        # Unlisted, since they are named after this arena's fields, places and species.
        self.inputs = [define_component(name, _Sensed, listed=False) for name in organ.names]
        reads: list[ComponentType | Of] = [Position, Sight if kind == "crowd" else Velocity]
        reads += [] if organ.species is None else [Of(organ.species, Position)]
        name = f"count_{subject}" if kind == "crowd" else f"sense_{subject}"
        super().__init__(name, Phase.SENSE, reads, provides=self.inputs)

    def bind(self, binding: Binding) -> Callable[[], object]:
        world, table = binding.world, binding.table
        assert table is not None
        for kind in self.inputs:
            if self.organ.needs_heading(kind.name) and any(
                kind in entry.system.reads and entry.table is table
                for entry in world.schedule.entries
            ):
                check_has_heading(table, kind.name)
        return chart_of(world).before(self.organ.bind(table, [table[k] for k in self.inputs]))

    def to_data(self) -> dict[str, Any]:
        return self.organ._asdict()

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Sensor":
        return _sensor(data["kind"], data["subject"])


_sensor = cache(Sensor)


def sensed(name: str, table: Table) -> ComponentType | None:
    """The component that holds an arena's sense of that name, or None if there is no such sense."""
    # The swarms that come later in the list are not built yet.
    organ = organ_for(name, table.world, any_species=True)
    return None if organ is None else _sensor(*organ).inputs[organ.names.index(name)]
