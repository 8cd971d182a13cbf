"""Between positions and points: one vectorised coder for each way of laying out an axis."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from .variables import Choice, EvenlySpaced, Floats, Integer, OpenReal, Permutation, Variable


class Coder(Protocol):
    """Maps some axes to as many columns. Positions come already inside the box."""

    def decode(self, positions: Floats) -> Any: ...

    def encode(self, points: Floats) -> Any: ...


class Linear:
    def decode(self, positions: Floats) -> Any:
        return positions

    def encode(self, points: Floats) -> Any:
        return points


class Logarithmic:
    def __init__(self, variables: Sequence[Variable]) -> None:
        self.low, self.high = np.array([(v.low, v.high) for v in variables]).T
        self.start, self.end = np.array([v.axis for v in variables]).T
        self.whole = np.array([isinstance(v, Integer) for v in variables])

    def decode(self, positions: Floats) -> Any:
        values = np.exp(positions)
        values = np.clip(np.where(self.whole, np.rint(values), values), self.low, self.high)
        # exp(log(x)) is seldom x, and an optimum on a wall should be the bound as it was typed.
        values = np.where(positions <= self.start, self.low, values)
        return np.where(positions >= self.end, self.high, values)

    def encode(self, points: Floats) -> Any:
        return np.clip(np.log(points), self.start, self.end)


class Hyperbolic:
    def __init__(self, variables: Sequence[OpenReal]) -> None:
        facts = [(v.low, v.high, *v.axis, v.centre, v.unit) for v in variables]
        self.low, self.high, self.start, self.end, self.centre, self.unit = np.array(facts).T

    def decode(self, positions: Floats) -> Any:
        values = np.clip(self.centre + self.unit * np.sinh(positions), self.low, self.high)
        values = np.where(positions <= self.start, self.low, values)
        return np.where(positions >= self.end, self.high, values)

    def encode(self, points: Floats) -> Any:
        return np.clip(np.arcsinh((points - self.centre) / self.unit), self.start, self.end)


class Gridded:
    def __init__(self, grids: Sequence[EvenlySpaced]) -> None:
        self.origin, self.stride, self.scale, self.last, self.high = np.array(
            [(g.origin, g.stride, g.scale, g.count - 1, g.high) for g in grids]
        ).T

    def decode(self, positions: Floats) -> Any:
        indices = np.minimum(np.floor(positions + 0.5), self.last)
        return np.minimum((self.origin + indices * self.stride) / self.scale, self.high)

    def encode(self, points: Floats) -> Any:
        return np.rint((points * self.scale - self.origin) / self.stride)


class Listed:
    def __init__(self, choice: Choice) -> None:
        self.choice = choice

    def decode(self, positions: Floats) -> Any:
        return self.choice.codes.take(np.floor(positions + 0.5).astype(np.intp), mode="clip")

    def encode(self, points: Floats) -> Any:
        return self.choice.indices(points)


class RandomKeys:
    def decode(self, positions: Floats) -> Any:
        return np.argsort(positions, axis=1, kind="stable")

    # An item's key is its place in the order: the inverse permutation, which sorting also gives.
    def encode(self, points: Floats) -> Any:
        return self.decode(points)


def coders(variables: Sequence[Variable]) -> list[tuple[Coder, Any, Any]]:
    """Each coder that the variables need, with the axes and the columns that it links."""
    groups: dict[object, tuple[list[Any], list[int], list[int]]] = {}
    axis = column = 0
    for variable in variables:
        if not variable.pinned:
            key = column if isinstance(variable, Permutation) else _coding_of(variable)
            members, axes, columns = groups.setdefault(key, ([], [], []))
            members.append(variable)
            axes.extend(range(axis, axis + variable.width))
            columns.extend(range(column, column + variable.width))
            axis += variable.width
        column += variable.width
    return [(_coder(group), _index(axes), _index(cols)) for group, axes, cols in groups.values()]


def _coding_of(variable: Variable) -> object:
    """A key that is equal for the variables that one coder can convert together."""
    if isinstance(variable, Choice):
        return variable.codes.tobytes()
    return "log" if variable.log else (isinstance(variable, EvenlySpaced), variable.linear)


def _coder(alike: list[Any]) -> Coder:
    first = alike[0]
    if isinstance(first, Permutation):
        return RandomKeys()
    if isinstance(first, Choice):
        return Listed(first)
    if isinstance(first, OpenReal):
        return Hyperbolic(alike)
    if first.log:
        return Logarithmic(alike)
    return Gridded(alike) if isinstance(first, EvenlySpaced) else Linear()


def _index(places: list[int]) -> Any:
    """Indices as a slice if they are consecutive, since a slice copies nothing."""
    unbroken = places[-1] - places[0] + 1 == len(places)
    return slice(places[0], places[-1] + 1) if unbroken else np.array(places)
