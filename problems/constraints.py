"""Constraints in every accepted form, reduced to one: low <= c(x) <= high."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from .errors import ProblemError, ShapeError, shown
from .outcomes import EQUALITIES, INEQUALITIES, Outcomes
from .returns import numbered, one_row
from .space import Space
from .values import is_row
from .variables import Floats

#: What names the inequalities, or the equalities: the names that the objective gave its own, the
#: letter for unnamed ones, their count, and the name and count of each declared constraint.
_Group: TypeAlias = tuple[tuple[str, ...], str, int, tuple[tuple[str, int], ...]]


@dataclass(frozen=True)
class Constraint:
    """low <= c(x) <= high, where c is a function of the argument or a matrix times the point."""

    title: str
    low: Floats
    high: Floats
    fun: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    matrix: Floats | None = None

    @property
    def kind(self) -> str:
        equal = self.low == self.high
        sense = "equality" if equal.all() else "mixed" if equal.any() else "inequality"
        return sense if self.matrix is None else f"linear {sense}"

    @property
    def name(self) -> str:
        """Its function's name, if that has one."""
        name = getattr(self.fun, "__name__", "")
        return name if name.isidentifier() else self.title

    def measure(self, space: Space, points: Floats) -> tuple[Floats, Floats]:
        """Its inequalities as g <= 0 and its equalities as h = 0, a row for each point."""
        values = self._values(space, points)
        width = values.shape[1]
        if self.low.size not in (1, width):
            raise ShapeError(
                f"{self.title} gave {width} values for {self.low.size} pairs of limits"
            )
        low, high = np.broadcast_to(self.low, width), np.broadcast_to(self.high, width)
        equal = low == high
        # An infinite value within an infinite limit gives NaN, which fmax passes over.
        with np.errstate(invalid="ignore", over="ignore"):
            excess = np.fmax(low - values, values - high)
            return excess[:, ~equal] if equal.any() else excess, values[:, equal] - low[equal]

    def _values(self, space: Space, points: Floats) -> Floats:
        if self.matrix is not None:
            # Not a matrix product, whose last bits depend on how many points share the batch.
            if 0 < len(points) < len(self.matrix):
                return np.array([row_sums(self.matrix * point) for point in points])
            return np.column_stack([row_sums(points * row) for row in self.matrix])
        assert self.fun is not None
        rows = [one_row(self.fun(space.argument(p), *self.args), self.title) for p in points]
        if len({len(row) for row in rows}) > 1:
            raise ShapeError(f"{self.title} must give as many values at one point as at another")
        return np.array(rows)


@dataclass(frozen=True)
class HardConstraint(Constraint):
    """A constraint with `keep_feasible`: the objective never gets a point that breaks it."""

    #: The `keep_feasible` flag: one for all its values, or one for each.
    kept: Any = True

    def hard_violations(self, space: Space, points: Floats, tolerance: float) -> Floats:
        g, h = self.measure(space, points)
        equal = np.broadcast_to(self.low == self.high, g.shape[1] + h.shape[1])
        if np.size(self.kept) not in (1, len(equal)):
            raise ShapeError(f"{self.title}: keep_feasible needs a flag for each of its values")
        kept = np.broadcast_to(self.kept, len(equal))
        return _total_excess(g[:, kept[~equal]], h[:, kept[equal]], tolerance)


class Constraints:
    """A problem's declared constraints.

    A plain function means g(x) <= 0. scipy's `LinearConstraint`, `NonlinearConstraint`, `Bounds`
    and dicts keep scipy's signs. An equality is met when it is within `tolerance`.
    """

    def __init__(self, specs: Any = (), tolerance: float = 1e-6) -> None:
        self.tolerance = non_negative(tolerance, "equality_tolerance")
        self.parts: tuple[Constraint, ...]
        if isinstance(specs, Constraints):
            self.parts = specs.parts
            return
        if specs is None:
            specs = ()
        elif isinstance(specs, Mapping | str) or callable(specs) or not isinstance(specs, Iterable):
            specs = [specs]
        self.parts = tuple(_read(spec, f"constraint {index}") for index, spec in enumerate(specs))

    def __len__(self) -> int:
        return len(self.parts)

    @property
    def kinds(self) -> list[str]:
        return [part.kind for part in self.parts]

    @property
    def linear_equalities(self) -> tuple[Floats, Floats] | None:
        """(A, b) such that A @ point = b, if there are any."""
        rows = [
            (part.matrix[row], part.low[row])
            for part in self.parts
            if part.matrix is not None
            for row in np.flatnonzero(part.low == part.high)
        ]
        if not rows:
            return None
        return np.array([row for row, _ in rows]), np.array([low for _, low in rows])

    def check(self, space: Space) -> None:
        """Refuse a matrix that does not fit the space."""
        for part in self.parts:
            if part.fun is _variables and not space.numeric:
                raise ProblemError(f"{part.title}: Bounds need unnamed variables that are numbers")
            if part.matrix is not None and part.matrix.shape[1] != space.dimensions:
                raise ProblemError(
                    f"{part.title}: its matrix has {part.matrix.shape[1]} columns, "
                    f"but the problem has {space.dimensions} variables"
                )
            if part.matrix is not None and space.conditions:
                conditional = [bool(v.when) for v in space.variables for _ in range(v.width)]
                for column in np.flatnonzero(np.abs(part.matrix).sum(axis=0) * conditional):
                    raise ProblemError(
                        f"{part.title}: {space.labels[column]} has no value while it is inactive; "
                        "write this constraint as a function"
                    )

    def judge(
        self,
        space: Space,
        points: Floats,
        vectors: dict[str, Floats],
        names: dict[str, tuple[str, ...]],
    ) -> None:
        """Add each declared constraint to the objective's own `vectors`, and name them all."""
        measured = [part.measure(space, points) for part in self.parts if len(points)]
        groups: list[_Group] = []
        for side, (key, symbol) in enumerate([(INEQUALITIES, "g"), (EQUALITIES, "h")]):
            own = vectors.pop(key, np.empty((len(points), 0)))
            tables = [own, *(pair[side] for pair in measured)]
            if not any(table.size for table in tables):
                continue
            widths = [table.shape[1] for table in tables]
            declared = tuple(zip([part.name for part in self.parts], widths[1:], strict=True))
            groups.append((tuple(names.get(key) or ()), symbol, widths[0], declared))
            vectors[key], names[key] = np.hstack(tables) if measured else own, _names(*groups)

    def violations(self, outcomes: Outcomes) -> Floats:
        g, h = outcomes.vector(INEQUALITIES), outcomes.vector(EQUALITIES)
        return _total_excess(g, h, self.tolerance)

    @property
    def hard(self) -> list[HardConstraint]:
        return [part for part in self.parts if isinstance(part, HardConstraint)]

    def hard_violations(self, space: Space, points: Floats) -> Floats | None:
        """How far each point breaks those with `keep_feasible`; None if there are none."""
        if not (len(points) and (hard := self.hard)):
            return None
        each = [part.hard_violations(space, points, self.tolerance) for part in hard]
        return row_sums(np.column_stack(each))

    def __repr__(self) -> str:
        return f"Constraints({', '.join(self.kinds)})"


def _total_excess(g: Floats, h: Floats, tolerance: float) -> Floats:
    with np.errstate(over="ignore"):
        excess = np.hstack([g, np.abs(h) - tolerance]) if h.size else g
        violations = row_sums(np.maximum(excess, 0.0))
    violations[np.isnan(violations)] = np.inf
    return violations


@lru_cache(maxsize=4)
def _names(*groups: _Group) -> tuple[str, ...]:
    """The names of the last group's constraints. One that repeats an earlier name is numbered."""
    taken: set[str] = set()
    for given, symbol, count, declared in groups:
        names = list(given or [f"{symbol}{n}" for n in range(count)])
        names += [name for part in declared for name in numbered(*part)]
        for place, name in enumerate(names):
            repeats = 1
            while names[place] in taken:
                names[place] = f"{name} #{(repeats := repeats + 1)}"
            taken.add(names[place])
    return tuple(names)


def _variables(x: Floats) -> Floats:
    return x


def row_sums(table: Floats) -> Floats:
    """Sums whose bits depend on neither the number of rows nor their layout in memory."""
    sums: Floats = np.ascontiguousarray(table).sum(axis=1)
    return sums


def non_negative(value: Any, setting: str) -> float:
    if not isinstance(value, int | float | np.integer | np.floating) or not 0 <= value < math.inf:
        raise ProblemError(f"{setting} must be a finite number, 0 or more, not {shown(value)}")
    return float(value)


def _read(spec: Any, title: str) -> Constraint:
    if isinstance(spec, Mapping):
        return _read_dict(spec, title)
    if hasattr(spec, "lb") and hasattr(spec, "A"):
        dense = spec.A.toarray() if hasattr(spec.A, "toarray") else spec.A
        matrix = np.array(dense, dtype=float, ndmin=2)
        if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
            raise ProblemError(f"{title}: its matrix must be rows of finite numbers")
        limits = _limits(spec.lb, spec.ub, title, len(matrix))
        return _with_flags(spec, Constraint(title, *limits, matrix=matrix))
    if hasattr(spec, "lb") and callable(fun := getattr(spec, "fun", _variables)):
        return _with_flags(spec, Constraint(title, *_limits(spec.lb, spec.ub, title), fun))
    if callable(spec):
        return Constraint(title, *_limits(-np.inf, 0.0, title), spec)
    raise ProblemError(
        f"{title} must be a function g with g(x) <= 0, or scipy's LinearConstraint, "
        f"NonlinearConstraint, Bounds or dict, not {shown(spec)}"
    )


def _with_flags(spec: Any, constraint: Constraint) -> Constraint:
    if not (kept := np.ravel(getattr(spec, "keep_feasible", False)).astype(bool)).any():
        return constraint
    equal = constraint.low == constraint.high
    if constraint.matrix is None and (equal & kept if equal.size == kept.size else equal).any():
        raise ProblemError(
            f"{constraint.title}: keep_feasible cannot hold for an equality that is not linear, "
            "since no trial point would meet it; give a range, or leave the flag out"
        )
    return HardConstraint(**vars(constraint), kept=kept)


def _read_dict(spec: Mapping[str, Any], title: str) -> Constraint:
    sense = str(spec.get("type")).lower()
    if sense not in ("eq", "ineq") or not callable(spec.get("fun")):
        raise ProblemError(
            f'{title}: a dict needs a function as "fun", and a "type" of "eq" for fun(x) = 0 '
            f'or "ineq" for fun(x) >= 0, not {shown(dict(spec))}'
        )
    if unknown := sorted(map(str, spec.keys() - {"type", "fun", "jac", "args"})):
        raise ProblemError(f'{title}: a dict takes "type", "fun", "jac" and "args", not {unknown}')
    args = spec.get("args", ())
    limits = _limits(0.0, 0.0 if sense == "eq" else np.inf, title)
    return Constraint(title, *limits, spec["fun"], tuple(args) if is_row(args) else (args,))


def _limits(lows: Any, highs: Any, title: str, rows: int = 1) -> tuple[Floats, Floats]:
    try:
        low, high, _ = np.array(
            np.broadcast_arrays(np.ravel(lows), np.ravel(highs), np.zeros(rows)), dtype=float
        )
    except (TypeError, ValueError):
        raise ProblemError(f"{title}: lb and ub must be numbers, one each for each value") from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ProblemError(f"{title}: nothing lies between lb = {lows} and ub = {highs}")
    return low, high
