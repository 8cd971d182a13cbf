"""What a study keeps of a run tick by tick, and the condition that ends it."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import wraps
from typing import Any, Self

import numpy as np

from ..ecs import EssaimError
from ..runtime.measures.measure import Measure, NamedMeasure, listed_measures
from ..runtime.measures.series import BY_AGENT
from ..runtime.simulation import Simulation
from .tables import Column

#: The title of the condition among a run's measures. No function can have it.
_UNTIL = "until()"


@dataclass(frozen=True)
class Recording:
    measures: tuple[Measure, ...] = ()
    until: Measure | None = None

    @classmethod
    def given(cls, measures: Any, until: Any) -> Self:
        if until is not None and (not callable(until) or isinstance(until, NamedMeasure | type)):
            raise EssaimError(f"until must be a function (world) or (swarm, world), not {until!r}")
        if until is not None and not isinstance(until, Measure):
            if len(inspect.signature(until).parameters) not in (1, 2):
                raise EssaimError("until must take (swarm, world), or (world)")
            until = Measure(until, "until", None, 1)
        return cls(tuple(listed_measures(measures)), until)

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
        if (until := self.until) is None:
            return met

        @wraps(until.what)
        def condition(*views: Any) -> bool:
            if np.size(answer := until.what(*views)) != 1 or answer is None:
                raise EssaimError(f"until must return True or False, not {answer!r}")
            met.extend([True] * bool(answer))
            return bool(answer)

        watch = Measure(condition, _UNTIL, until.of, until.every, max(until.since, 1))
        simulation.add_system(watch)
        if len(watch.subjects(simulation.world)) > 1:
            raise EssaimError(
                "until takes a swarm, and there are several species; write it as a function of "
                'the world alone, or as essaim.measure(function, of="species")'
            )
        return met

    def columns_of(self, simulation: Simulation) -> Iterator[Column]:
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
                    yield Column.of("", title, table[title][due], first, each.every)
        for name in species:
            yield from (Column.of(name, *column) for column in records.table(name).items())
