"""Conditional variables: those that are active only for some values of others."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.errors import suggestion
from .errors import ProblemError, concerning, shown
from .values import is_row, listed, number_of
from .variables import Choice, EvenlySpaced, Floats, Integer, Variable


class ActiveValues(dict[str, Any]):
    """The values of the active variables. Asking for an inactive one says when it is active."""

    inactive: Mapping[str, Any] = {}

    def __missing__(self, name: str) -> Any:
        if name in self.inactive:
            raise KeyError(f"{name} is inactive here: it is passed only when {self.inactive[name]}")
        raise KeyError(name)


@dataclass(frozen=True, eq=False)
class Condition:
    """The child is active only while the parent is, and has one of some values."""

    child: int
    parent: int
    #: The edges of the allowed ranges of the parent's indices, at half-integers: start, stop, ...
    edges: Floats

    def allows(self, indices: Any) -> Any:
        return np.searchsorted(self.edges, indices) % 2 == 1


class Conditions:
    """The conditions of a space, in topological order."""

    def __init__(self, variables: Sequence[Variable], names: Sequence[str] | None) -> None:
        self._variables, self._names = variables, names or ()
        self._columns = np.cumsum([0, *(v.width for v in variables)])
        self._of = {
            child: [self._read(child, *entry) for entry in variable.when.items()]
            for child, variable in enumerate(variables)
            if variable.when
        }
        parents = {child: [each.parent for each in own] for child, own in self._of.items()}
        try:
            self._order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            circle = " → ".join(self._names[index] for index in error.args[1])
            raise ProblemError(f"the conditions form a circle, {circle}: drop one when=") from None
        self.parts = [each for child in self._order for each in self._of.get(child, ())]
        self._reasons = {child: shown(variables[child].when) for child in self._of}

    def __bool__(self) -> bool:
        return bool(self.parts)

    def _read(self, child: int, name: str, values: Any) -> Condition:
        if not self._names:
            raise ProblemError("when= refers to variables by name: give them in a dict")
        with concerning(f"variable {self._names[child]}: when {name}"):
            if name not in self._names:
                raise ProblemError(f"there is no such variable; {suggestion(name, self._names)}")
            parent = self._names.index(name)
            return Condition(child, parent, _edges(self._variables[parent], values))

    def active(self, points: Floats) -> NDArray[np.bool_]:
        """Whether each variable is active at each point, (n, variables)."""
        active = np.ones((len(points), len(self._variables)), bool)
        for each in self.parts:
            parent: Any = self._variables[each.parent]
            allowed = each.allows(parent.indices(points[:, self._columns[each.parent]]))
            active[:, each.child] &= active[:, each.parent] & allowed
        return active

    def reset_inactive(self, points: Floats) -> None:
        """Give inactive variables their least values, so that equivalent points are equal."""
        active = self.active(points)
        for child in self._of:
            start, stop = self._columns[child : child + 2]
            least = self._variables[child].low + np.arange(stop - start)
            points[~active[:, child], start:stop] = least

    def leave_out_inactive(self, values: dict[str, Any], point: Floats) -> ActiveValues:
        active = self.active(np.asarray(point)[None])[0]
        kept = ActiveValues(item for item, on in zip(values.items(), active, strict=True) if on)
        kept.inactive = {
            self._names[child]: self._reasons[child] for child in self._of if not active[child]
        }
        return kept

    def count(self) -> int:
        """How many points of a discrete space differ in an active variable."""
        sizes = [variable.count or 1 for variable in self._variables]
        children: dict[int, list[Condition]] = {index: [] for index in self._order}
        for each in self.parts:
            children[each.parent].append(each)
        # Partial points, counted by which later variables they switch off. Few sets arise if
        # children come straight after their parents.
        ways: Counter[frozenset[int]] = Counter([frozenset()])
        waiting = {index: len(self._of.get(index, ())) for index in self._order}
        ready = [index for index in self._order if not waiting[index]]
        while ready:
            own = children[index := ready.pop()]
            marks = sorted({-0.5, sizes[index] - 0.5, *(x for each in own for x in each.edges)})
            before, ways = ways, Counter()
            for off, count in before.items():
                if index in off:
                    ways[off - {index} | {each.child for each in own}] += count
                    continue
                for start, stop in pairwise(marks):
                    barred = {each.child for each in own if not each.allows(start + 0.5)}
                    ways[off | barred] += count * round(stop - start)
            for each in own:
                waiting[each.child] -= 1
                ready += [] if waiting[each.child] else [each.child]
        return ways.total() * math.prod(n for i, n in enumerate(sizes) if i not in children)

    def describe(self, described: list[dict[str, Any]]) -> None:
        """Write each `when` in one form, with the options as the parent's description has them."""
        for child, own in self._of.items():
            described[child]["when"] = {
                self._names[each.parent]: _allowed(
                    self._variables[each.parent], described[each.parent], each.edges
                )
                for each in own
            }


def _edges(parent: Variable, values: Any) -> Floats:
    if not isinstance(parent, Choice | EvenlySpaced):
        raise ProblemError(
            f"it is a {type(parent).__name__}; depend on a Choice, Boolean, Integer or Stepped"
        )
    if isinstance(parent, EvenlySpaced) and isinstance(values, Mapping):
        return _span(parent, values)
    if isinstance(parent, Integer) and isinstance(values, range) and values.step == 1:
        return _span(parent, {"low": values.start, "high": values.stop - 1})
    several = listed(values, "the values") if is_row(values) or isinstance(values, Set) else None
    # An option may be a row itself. A tuple is first taken for one option, a list for several.
    readings = [[values]] if several is None else [several, [values]]
    errors = []
    for reading in readings[:: -1 if isinstance(values, tuple) else 1]:
        try:
            indices = np.unique(parent.indices(np.array([parent.parse(x) for x in reading])))
        except ProblemError as error:
            errors.append(error)
            continue
        if not len(indices):
            raise ProblemError("give at least one value")
        return np.setxor1d(indices - 0.5, indices + 0.5)
    raise errors[-1 if isinstance(values, tuple) else 0]


def _span(parent: EvenlySpaced, limits: Mapping[str, Any]) -> Floats:
    if not limits or limits.keys() - {"low", "high"}:
        raise ProblemError(f'a span has "low", "high" or both, not {shown(dict(limits))}')
    low = max(parent.low, number_of(limits.get("low", parent.low), "low"))
    high = min(parent.high, number_of(limits.get("high", parent.high), "high"))
    ends = (np.array([low, high]) * parent.scale - parent.origin) / parent.stride
    first, last = np.ceil(ends[0] - 1e-9), np.floor(ends[1] + 1e-9)
    if first > last:
        raise ProblemError(f"{parent!r} has no value in {shown(dict(limits))}")
    return np.array([first - 0.5, last + 0.5])


def _allowed(parent: Variable, described: dict[str, Any], edges: Floats) -> Any:
    runs = [range(round(start + 0.5), round(stop + 0.5)) for start, stop in edges.reshape(-1, 2)]
    if not isinstance(parent, EvenlySpaced):
        return [described["options"][index] for run in runs for index in run]
    if len(runs) == 1 and len(runs[0]) > 1:
        return {"low": parent.at(runs[0][0]), "high": parent.at(runs[0][-1])}
    return [parent.at(index) for run in runs for index in run]
