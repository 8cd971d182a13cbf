"""The search space, and the three forms that a solution takes in it.

- A *position* is where an agent is: floats in the box `lower`..`upper`, one for each axis.
- A *point* is a float row of the variables' values, with indices for what is not a number.
- An *argument* is what the objective gets: an array, a list, or a dict by name.

An inactive variable has its least value in a point, and is left out of an argument.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from .bounds import read_bounds, titles, with_integrality
from .coding import coders
from .conditions import Conditions
from .errors import ProblemError, concerning, shown
from .point_tables import EMPTY, PointTables
from .values import fits_a_float, is_row
from .variables import (
    Boolean,
    Choice,
    EvenlySpaced,
    Floats,
    Integer,
    OpenReal,
    Permutation,
    Real,
    Stepped,
    Variable,
)

TYPES = {
    t.__name__.lower(): t for t in (Real, OpenReal, Integer, Stepped, Boolean, Choice, Permutation)
}
_MISSING = object()


class Space:
    """Variables laid out along the axes of a box.

    >>> space = Space({"units": Integer(3, 10), "shape": Choice(["tanh", "relu"])})
    >>> space.argument(space.decode(np.array([[1.2, 0.9]]))[0])
    {'units': 4, 'shape': 'relu'}
    """

    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        self.variables: tuple[Variable, ...]
        self.names: tuple[str, ...] | None
        variables, self.names = (
            (bounds.variables, bounds.names) if isinstance(bounds, Space) else read_bounds(bounds)
        )
        if integrality is not None:
            variables = with_integrality(variables, self.names, integrality)
        self.variables = variables
        self.titles = titles(self.names, len(variables))
        self.conditions = Conditions(variables, self.names)

        self.bounds = np.array([(v.low, v.high) for v in variables for _ in range(v.width)])
        self.dimensions = len(self.bounds)
        free = [v for v in variables if not v.pinned]
        axes = [
            (*v.axis, v.kind != "real" and not v.log) for v in free for _ in range(v.width)
        ] or [(-0.5, 0.5, True)]  # agents need somewhere to be, even with nothing to choose
        self.lower, self.upper, self.steps = np.array(axes, dtype=float).T.copy()
        self.kinds = frozenset(v.kind for v in free or variables)

        #: Whether the objective gets the point itself, as a float array.
        self.numeric = self.names is None and all(v.numeric for v in variables)
        #: Whether a position, its point and its argument are all the same array.
        self.plain = self.numeric and all(
            isinstance(v, Real) and v.linear and not (v.log or v.pinned) for v in variables
        )
        lone = variables[0] if len(variables) == 1 and self.names is None else None
        self._order = lone if isinstance(lone, Permutation) else None
        self._coders = coders(variables)
        starts = np.cumsum([0, *(v.width for v in variables)]).tolist()
        self._columns: list[Any] = [
            slice(start, start + v.width) if isinstance(v, Permutation) else start
            for v, start in zip(variables, starts, strict=False)
        ]

    @cached_property
    def count(self) -> int | None:
        """How many distinct points there are, or None if a variable is continuous."""
        if any(v.kind == "real" and not v.pinned for v in self.variables):
            return None
        return self.conditions.count()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A name for each column of a point."""
        if self._order is not None:
            return titles(None, self.dimensions)
        return tuple(
            f"{title}[{place}]" if isinstance(v, Permutation) else title
            for title, v in zip(self.titles, self.variables, strict=True)
            for place in range(v.width)
        )

    def decode(self, positions: Floats) -> Floats:
        """The (n, D) points at (n, axes) positions. They are valid wherever the positions are."""
        # Unlike clip, fmax and fmin also bring a NaN into the box.
        inside: Floats = np.fmin(np.fmax(positions, self.lower), self.upper)
        if self.plain:
            return inside
        points = np.empty((len(inside), self.dimensions))
        points[:] = self.bounds[:, 0]
        for coder, axes, columns in self._coders:
            points[:, columns] = coder.decode(inside[:, axes])
        if self.conditions:
            self.conditions.reset_inactive(points)
        return points

    def encode(self, points: Floats) -> Floats:
        """Positions that decode to these points (to the last bits, for a log-scale real)."""
        points = np.asarray(points, dtype=float)
        positions = np.zeros((len(points), len(self.lower)))
        for coder, axes, columns in self._coders:
            positions[:, axes] = coder.encode(points[:, columns])
        return positions

    def axis_scales(self, centre: Floats, scales: Floats) -> Floats:
        """How far along each axis the variables' `scales` reach from a point; NaN for none."""
        lengths = []
        for v, at, scale in zip(self.variables, self._columns, scales.tolist(), strict=True):
            if isinstance(v, OpenReal):
                scale = v.scale / v.unit
            elif v.log:
                scale = math.log1p(scale / centre[at])
            elif not isinstance(v, Real):
                scale = scale * v.scale / v.stride if isinstance(v, Integer | Stepped) else math.nan
            lengths += [] if v.pinned else [scale] * v.width
        return np.array(lengths or [math.nan])

    def runaway(self, point: Floats) -> str | None:
        """The title of an open variable that is at the end of its reach, if one is."""
        if self.plain:
            return None
        for title, v, at in zip(self.titles, self.variables, self._columns, strict=True):
            if isinstance(v, OpenReal) and abs(point[at] - v.centre) > 0.5 * v.reach * v.scale:
                return title
        return None

    def argument(self, point: Floats) -> Any:
        """One point as the objective gets it: a fresh object, which it may modify."""
        if self.numeric:
            return np.array(point, dtype=float)
        if self._order is not None and self._order.items is None:
            return np.array(point, dtype=np.int64)
        row = np.asarray(point).tolist()
        values = [v.value(row[at]) for v, at in zip(self.variables, self._columns, strict=True)]
        if self.names is not None:
            named = dict(zip(self.names, values, strict=True))
            return self.conditions.leave_out_inactive(named, point) if self.conditions else named
        return values if self._order is None else values[0]

    def arguments(self, points: Floats) -> Any:
        """Points as a batch objective gets them: a row each, or a dict of columns by name."""
        if self.numeric:
            return np.array(points, float, order="C")
        if self._order is not None:
            return self._order.values(points)
        if self.names is not None:
            parts = zip(self.names, self.variables, self._columns, strict=True)
            return {name: v.values(points[:, at]) for name, v, at in parts}
        rows = np.empty((len(points), len(self.variables)), dtype=object)
        for row, point in zip(rows, points, strict=True):
            for place, value in enumerate(self.argument(point)):
                row[place] = value
        return rows

    def listed(self, points: Floats) -> Any:
        """An argument for each point: as one array where they are arrays, and else as a list."""
        if self.numeric:
            return self.arguments(points)
        each = [self.argument(point) for point in points]
        return np.array(each) if each and isinstance(each[0], np.ndarray) else each

    def parse(self, given: Any, beyond: bool = False) -> Floats:
        """The (n, D) points for an argument, a list or a table, refusing any outside the space.

        With `beyond`, a number may lie outside its bounds.
        """
        if self._tables.is_table(given):
            return self._parse_each(self._tables.rows(given), beyond)
        if self.numeric and hasattr(given, "__array__"):
            given = np.asarray(given)
        try:
            return self._parse_one(given, beyond)[None]
        except ProblemError:
            if not self._looks_like_several(given):
                raise
        return self._parse_each(((f"point {n}", each) for n, each in enumerate(given)), beyond)

    def column(self, table: Any, title: str) -> Floats:
        """Another column of a table of points, with a number or NaN for each point."""
        if not self._tables.is_table(table):
            raise ProblemError(f"{title!r} names a column, so x0 must be a table or a CSV file")
        titles, variables = (*self.titles, title), (*self.variables, Real(0, 1))
        rows = PointTables(titles, variables, (*self.labels, title), named=True).rows(table)
        cells = [(place, row[title]) for place, row in rows]
        return np.array([math.nan if x is EMPTY else _number(x, place) for place, x in cells])

    @property
    def _tables(self) -> PointTables:
        return PointTables(self.titles, self.variables, self.labels, self.names is not None)

    def _parse_each(self, arguments: Iterable[tuple[str, Any]], beyond: bool) -> Floats:
        points = []
        for place, argument in arguments:
            with concerning(place):
                points.append(self._parse_one(argument, beyond))
        return np.reshape(points, (-1, self.dimensions))

    def _looks_like_several(self, given: Any) -> bool:
        if not is_row(given):
            return False
        if self.dimensions == 1:
            return len(given) != 1 or is_row(given[0]) or isinstance(given[0], Mapping)
        return all(is_row(item) or isinstance(item, Mapping) for item in given)

    def _parse_one(self, argument: Any, beyond: bool) -> Floats:
        point, faults = self.bounds[:, 0].copy(), {}
        parts = zip(self.titles, self.variables, self._columns, self._split(argument), strict=True)
        for index, (title, variable, columns, value) in enumerate(parts):
            try:
                if value is _MISSING:
                    raise ProblemError("it is missing, though it is active at this point")
                if value is EMPTY:
                    raise ProblemError("its cell has no value; fill it in, or remove the row")
                is_beyond = beyond and _is_beyond(variable, value)
                point[columns] = value if is_beyond else variable.parse(value)
            except ProblemError as error:
                faults[index] = f"variable {title}: {error}"
                if not variable.when:
                    raise ProblemError(faults[index]) from None
        active = self.conditions.active(point[None])[0]
        for index in filter(active.__getitem__, faults):
            raise ProblemError(faults[index])
        self.conditions.reset_inactive(point[None])
        return point

    def _split(self, argument: Any) -> list[Any]:
        """An argument's value for each variable."""
        if isinstance(argument, Mapping):
            faults = [f"no variable is named {key!r}" for key in argument if key not in self.titles]
            needed = [t for t, v in zip(self.titles, self.variables, strict=True) if not v.when]
            faults += [f"{title!r} is missing" for title in needed if title not in argument]
            if faults:
                raise ProblemError(f"{'; '.join(faults[:4])}: give {shown(list(self.titles))}")
            return [argument.get(title, _MISSING) for title in self.titles]
        values = list(argument) if is_row(argument) and self._order is None else [argument]
        if len(values) != len(self.variables):
            raise ProblemError(
                f"a point needs {len(self.variables)} values, one for each variable, "
                f"not {len(values)}: {shown(argument)}"
            )
        return values

    def describe(self) -> dict[str, Any]:
        """JSON data that `from_description` reads."""
        variables = [variable.describe() for variable in self.variables]
        self.conditions.describe(variables)
        return {"names": None if self.names is None else list(self.names), "variables": variables}

    @classmethod
    def from_description(cls, data: Any) -> Self:
        try:
            variables = [variable_from(entry) for entry in data["variables"]]
            names = data["names"]
            bounds = variables if names is None else dict(zip(names, variables, strict=True))
        except (KeyError, TypeError, ValueError) as error:
            raise ProblemError(f"{shown(data)} does not describe a space: {error}") from None
        return cls(bounds)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self.describe() == other.describe()

    def __hash__(self) -> int:
        return hash((self.names, self.variables))

    def __repr__(self) -> str:
        count = len(self.variables)
        if self.names is None and count > 1 and all(v == self.variables[0] for v in self.variables):
            return f"Space([{self.variables[0]!r}] * {count})"
        parts = [repr(variable) for variable in self.variables[:8]]
        if self.names is not None:
            parts = [f"{name!r}: {part}" for name, part in zip(self.names, parts, strict=False)]
        inner = ", ".join(parts) + (f", ... {count - 8} more" if count > 8 else "")
        return f"Space([{inner}])" if self.names is None else f"Space({{{inner}}})"


def variable_from(description: Mapping[str, Any]) -> Variable:
    """The variable for data such as {"type": "integer", "low": 3, "high": 10}."""
    settings = dict(description)
    kind = settings.pop("type", None)
    if not isinstance(kind, str) or kind not in TYPES:
        raise ProblemError(f"no type of variable is named {kind!r}; use one of {', '.join(TYPES)}")
    try:
        variable: Variable = TYPES[kind](**settings)
    except TypeError as error:
        raise ProblemError(str(error).replace(".__init__", "")) from None
    return variable


def _number(cell: Any, place: str) -> float:
    if not isinstance(cell, int | float):
        raise ProblemError(f"{place}: {shown(cell)} is not a number")
    return float(cell)


def _is_beyond(variable: Variable, value: Any) -> bool:
    """Whether it is a number that lies outside a range by more than rounding."""
    if isinstance(variable, Real | EvenlySpaced) and fits_a_float(value):
        with suppress(ProblemError):
            variable.parse(value)
            return False
        return abs(float(value)) < 1e308 and not variable.low <= float(value) <= variable.high
    return False
