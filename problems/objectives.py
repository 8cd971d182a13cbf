"""Several objectives: their names and directions, and reading them from what a function returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.errors import suggestion
from .errors import ProblemError, ShapeError, shown
from .outcomes import EQUALITIES, INEQUALITIES, OBJECTIVES
from .returns import Returned, as_reals, of_batch, of_point
from .values import is_row
from .variables import Floats

MOST_OBJECTIVES, DEFAULT_FRONT_SIZE, MOST_FRONT_SIZE = 100, 100, 10_000


@dataclass(frozen=True)
class Objectives:
    """The names, directions and front size of several objectives. Unnamed ones are f0, f1, ..."""

    names: tuple[str, ...]
    maximize: tuple[bool, ...]
    front_size: int

    def __len__(self) -> int:
        return len(self.names)

    @property
    def senses(self) -> Floats:
        """1 for each objective that is minimised, and -1 for the others."""
        return np.where(self.maximize, -1.0, 1.0)

    def describe(self) -> dict[str, Any]:
        """These settings as keyword arguments of `Problem`."""
        names, maximize = list(self.names), list(self.maximize)
        return {"objectives": names, "maximize": maximize, "front_size": self.front_size}

    def of_point(self, returned: Any) -> float | Returned:
        if isinstance(returned, float) and not math.isfinite(returned):
            return math.nan
        given, rest = self._split(returned, 0)
        row = as_reals(given)
        if row is None or row.size != len(self) or row.size not in row.shape:
            raise ShapeError(
                f"the objective must return {len(self)} real numbers for a point, one for each "
                f"objective, not {shown(given)}: {self._advice(given)}"
            )
        row = row.ravel()
        value = row.item(0) if all(map(math.isfinite, row.tolist())) else math.nan
        others = of_point({"value": value, **rest}) if rest else value
        return self._joined(others if isinstance(others, Returned) else None, value, row)

    def of_batch(self, returned: Any, count: int) -> Returned:
        given, rest = self._split(returned, 1)
        table = as_reals(given)
        if table is not None and isinstance(given, tuple):  # A column for each objective.
            table = np.ascontiguousarray(table.reshape(len(table), -1).T)
        if table is None or table.shape != (count, len(self)):
            raise ShapeError(
                f"{count} points with {len(self)} objectives need real numbers of shape "
                f"({count}, {len(self)}), a row for each point, not {shown(given)}; "
                "see np.column_stack"
            )
        values = table[:, 0].copy()
        if not (finite := np.isfinite(table)).all():
            values[~finite.all(axis=1)] = math.nan
        others = of_batch({"value": values, **rest}, count) if rest else None
        return self._joined(others, values, table)

    def _joined(self, others: Returned | None, value: Any, objectives: Floats) -> Returned:
        """The objectives with the other outputs. `value` is the first, or NaN if any failed."""
        _, vectors, names, extras = others or (value, {}, {}, None)
        vectors, names = {OBJECTIVES: objectives, **vectors}, {OBJECTIVES: self.names, **names}
        return Returned(value, vectors, names, extras)

    def _split(self, returned: Any, depth: int) -> tuple[Any, dict[str, Any]]:
        """The objectives, and all else by key. One objective's values have `depth` dimensions."""
        if isinstance(returned, Mapping):
            rest = dict(returned)
            if missing := [name for name in self.names if name not in rest]:
                if len(keys := rest.keys() & {OBJECTIVES, "value"}) > 1:
                    raise ShapeError(
                        f'the objective\'s dict has both "{OBJECTIVES}" and "value"; rename '
                        "the one that does not hold the objectives"
                    )
                for key in keys:
                    return self._split(rest.pop(key), depth)[0], rest
                raise ShapeError(
                    f'the objective\'s dict lacks the objective "{missing[0]}"; '
                    f"{suggestion(missing[0], list(map(str, rest)))} Name its keys in "
                    f'objectives=[...], or return them all under the key "{OBJECTIVES}"'
                )
            return tuple(rest.pop(name) for name in self.names), rest
        if isinstance(returned, tuple) and len(returned) in (2, 3):
            first = None if isinstance(returned[0], float) else as_reals(returned[0])
            if first is not None and first.ndim > depth and first.shape[-1] > 1:
                rest = dict(zip((INEQUALITIES, EQUALITIES), returned[1:], strict=False))
                return returned[0], rest
        return returned, {}

    def _advice(self, given: Any) -> str:
        if given is None:
            return "is a return statement missing?"
        return (
            "set objectives to their number; with constraints, return ([f0, f1], g) or a dict, and "
            "for a function of an (n, D) array, set batch=True"
        )


def read_objectives(objectives: Any, maximize: Any, front_size: Any) -> Objectives | None:
    """The checked settings of several objectives; None if there is only one."""
    if isinstance(objectives, Objectives):
        objectives = objectives.names
    names = _names(objectives)
    directions = list(maximize) if is_row(maximize) else [bool(maximize)] * len(names)
    if len(directions) != len(names) or not all(each in (True, False) for each in directions):
        raise ProblemError(
            f"maximize must be true or false, or a list of {len(names)} of them, one for each "
            f"objective, not {shown(maximize)}; objectives= says how many there are"
        )
    if len(names) == 1:
        if front_size is not None:
            raise ProblemError("front_size concerns several objectives; give objectives= too")
        return None
    size = DEFAULT_FRONT_SIZE if front_size is None else front_size
    if not _is_whole(size) or not 1 <= size <= MOST_FRONT_SIZE:
        raise ProblemError(
            f"front_size must be a whole number from 1 to {MOST_FRONT_SIZE:,}, not {shown(size)}"
        )
    return Objectives(names, tuple(map(bool, directions)), int(size))


def _names(objectives: Any) -> tuple[str, ...]:
    if objectives is None:
        return ("value",)
    if _is_whole(objectives) and 1 <= objectives <= MOST_OBJECTIVES:
        return tuple(f"f{place}" for place in range(objectives))
    names = tuple(objectives) if is_row(objectives) else ()
    if not (2 <= len(names) <= MOST_OBJECTIVES and all(n and isinstance(n, str) for n in names)):
        raise ProblemError(
            f"objectives must be their number, {MOST_OBJECTIVES} at most, or two or more names "
            f'such as ["mass", "life"], not {shown(objectives)}'
        )
    for place, name in enumerate(names):
        if name in (*names[:place], INEQUALITIES, EQUALITIES):
            raise ProblemError(f'objectives: the name "{name}" is taken; choose another')
    return tuple(map(str, names))


def _is_whole(number: Any) -> bool:
    return isinstance(number, int | np.integer) and not isinstance(number, bool)
