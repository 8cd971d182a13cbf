"""What a study keeps of a run tick by tick, and the condition that ends it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from ..runtime.measures.measure import Measure, listed_measures
from ..runtime.measures.series import BY_AGENT
from ..runtime.measures.until import as_condition, watching
from ..runtime.simulation import Simulation
from .tables import RecordedColumn

#: The title of the condition among a run's measures. No function can have it.
_UNTIL = "until()"


@dataclass(frozen=True)
class Recording:
    measures: tuple[Measure, ...] = ()
    until: Measure | None = None

    @classmethod
    def given(cls, measures: Any, until: Any) -> Self:
        return cls(tuple(listed_measures(measures)), None if until is None else as_condition(until))

    @property
    def parts(self) -> list[Measure]:
        return [*self.measures, *filter(None, [self.until])]

    def describe(self) -> dict[str, Any]:
        described: dict[str, Any] = {} if self.until is None else {"until": True}
        if self.measures:
            described["measures"] = [each.title for each in self.measures]
            described["first_tick"] = min(1, *(each.since for each in self.measures))
        return described

    def start_in(self, simulation: Simulation) -> list[bool]:
        """Add `until` to a simulation. The list that is returned stays empty until it is true."""
        met: list[bool] = []
        if self.until is not None:
            simulation.add_system(
                watching(self.until, _UNTIL, simulation.world, lambda: met.append(True))
            )
        return met

    def columns_of(self, simulation: Simulation) -> Iterator[RecordedColumn]:
        """What the measures have recorded so far."""
        if not self.measures:
            return
        records, species = simulation.records, dict[str, None]()
        keys, table = set(records), records.table()
        for each in self.measures:
            for stored, swarm in each.subjects(simulation.world).items():
                if stored.startswith(BY_AGENT) and swarm is not None:
                    species[swarm.name] = None
                    continue
                name = stored.partition(".")[2]
                name = name if name in keys else name.partition(".")[2]
                first = -(-each.since // each.every) * each.every
                due = slice(int(table["tick"].searchsorted(first)), None, each.every)
                for title in (title for title in table if title.partition("[")[0] == name):
                    yield RecordedColumn.of("", title, table[title][due], first, each.every)
        for name in species:
            yield from (RecordedColumn.of(name, *column) for column in records.table(name).items())
