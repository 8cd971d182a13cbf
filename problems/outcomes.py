"""All that evaluating some points gave: as arrays, and as one plain record for each point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from .variables import Floats

#: The vectors that a point may have besides its value, by their keys in an objective's dict.
INEQUALITIES, EQUALITIES, RESIDUALS = "constraints", "equalities", "residuals"
OBJECTIVES = "objectives"
VECTORS = (INEQUALITIES, EQUALITIES, RESIDUALS, OBJECTIVES)

#: One point's value and violation, and those of its vectors, extras, seconds and error that it has.
Record: TypeAlias = dict[str, Any]

_NONE: Mapping[str, Any] = MappingProxyType({})


@dataclass(slots=True)
class Outcomes:
    """The outcomes of n points."""

    #: (n,), in the user's own sign. Of several objectives, the first.
    values: Floats
    #: (n,), 0.0 where feasible.
    violations: Floats
    #: (n, m) for each of `VECTORS` that there is; NaN for a point that failed.
    vectors: Mapping[str, Floats] | None = None
    #: The names of the vectors' columns, for those that have names.
    names: Mapping[str, tuple[str, ...]] | None = None
    #: The other items of each point's dict.
    extras: Sequence[Mapping[str, Any]] | None = None
    seconds: Sequence[float] | None = None
    #: Why each point failed, or None.
    errors: Sequence[str | None] | None = None

    @property
    def is_unconstrained(self) -> bool:
        return self.violations is _all_feasible(len(self.values)) or not self.violations.any()

    def __len__(self) -> int:
        return len(self.values)

    def vector(self, key: str) -> Floats:
        """One of `VECTORS`, with no columns if the points have none."""
        if key == "observed":
            return np.column_stack([self.values, self.violations])
        return (self.vectors or _NONE).get(key, np.empty((len(self), 0)))

    def take(self, places: Any) -> "Outcomes":
        lists = (self.extras, self.seconds, self.errors)
        return Outcomes(
            self.values[places],
            self.violations[places],
            self.vectors and {key: table[places] for key, table in self.vectors.items()},
            self.names,
            *(each and [each[place] for place in places] for each in lists),  # type: ignore[arg-type]
        )

    def record(self, place: int) -> Record:
        record: Record = {
            "value": self.values.item(place),
            "violation": self.violations.item(place),
        }
        for key, table in (self.vectors or _NONE).items():
            row, names = table[place].tolist(), (self.names or _NONE).get(key)
            record[key] = row if names is None else dict(zip(names, row, strict=True))
        columns = {"extras": self.extras, "seconds": self.seconds, "error": self.errors}
        for key, column in columns.items():
            if column and column[place] is not None:
                record[key] = column[place]
        return record

    def records(self) -> list[Record]:
        return [self.record(place) for place in range(len(self))]

    @classmethod
    def from_record(cls, record: Record) -> "Outcomes":
        given = {key: record[key] for key in VECTORS if key in record}
        named = {key: row for key, row in given.items() if isinstance(row, dict)}
        rows = given | {key: list(row.values()) for key, row in named.items()}
        return cls(
            np.array([record["value"]], float),
            np.array([record["violation"]], float),
            {key: np.array([row], float) for key, row in rows.items()},
            {key: tuple(row) for key, row in named.items()},
            *([record[key]] if key in record else None for key in ("extras", "seconds", "error")),
        )


def unconstrained(values: Floats) -> Outcomes:
    return Outcomes(values, _all_feasible(len(values)))


def failed(count: int, reason: str) -> Outcomes:
    return Outcomes(np.full(count, math.nan), _all_feasible(count), errors=[reason] * count)


def constraints_in(record: Record) -> dict[str, float]:
    """Each g and h of a record, by name."""
    return {**record.get(INEQUALITIES, {}), **record.get(EQUALITIES, {})}


@lru_cache(maxsize=256)
def _all_feasible(count: int) -> Floats:
    """Zero violations, as a read-only array that many ticks share."""
    zeros = np.zeros(count) if count < 4096 else np.broadcast_to(0.0, count)
    zeros.flags.writeable = False
    return zeros
