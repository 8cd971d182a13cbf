"""What the agents of a `ParallelEnv` observe and do: columns, as Gymnasium's spaces."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces

from essaim.controllers.rule_base import read_range
from essaim.ecs import Array, ComponentType, EssaimError, Scope, SwarmView, Table
from essaim.support.errors import known_name
from essaim.support.fingerprint import is_built_in

#: Names or components; or a dict of them, each with its range or None.
Wanted: TypeAlias = Sequence[str | ComponentType] | Mapping[Any, tuple[float, float] | None] | str
Ranges: TypeAlias = dict[str, tuple[float, float] | None]


def ranges_for(what: str, wanted: Wanted, species: str, players: Sequence[str]) -> Ranges:
    """What applies to one species. As in options, "wolves.speed" is for the wolves alone."""
    listed: Any = [wanted] if isinstance(wanted, str | type) else wanted
    ranges: Ranges = {}
    for key, ends in (listed if isinstance(listed, Mapping) else dict.fromkeys(listed)).items():
        owner, _, name = str(getattr(key, "name", key)).rpartition(".")
        if not owner or known_name("species of players", owner, players) == species:
            ranges[name] = None if ends is None else read_range(f'{what}["{name}"]', ends)
    if not ranges:
        raise EssaimError(f"{what} names nothing for {species}; give it a component's name")
    return ranges


class Observations:
    """A row of float32 for each agent. A vector gives a number for each of its entries."""

    def __init__(self, ranges: Ranges, swarm: SwarmView) -> None:
        self._ranges = ranges
        ends = [ends or (-math.inf, math.inf) for ends in ranges.values()]
        widths = [self._columns(swarm, name, 0).shape[1] for name in ranges]
        low, high = np.repeat(np.array(ends, np.float32), widths, axis=0).T
        self.space = spaces.Box(low, high, dtype=np.float32)

    def _columns(self, swarm: SwarmView, name: str, diagonal: float) -> Array:
        is_vector = name in swarm and swarm[name].ndim > 1
        values = np.asarray(swarm[name] if is_vector else swarm.sense(name), np.float64)
        values = np.broadcast_to(values, (len(swarm), *values.shape[1:]))
        if ends := self._ranges[name]:
            values = values.clip(*ends)
        elif name.endswith("_distance"):  # It is infinite if there is nothing to sense.
            values = np.where(values == math.inf, diagonal, values)
        return values.reshape(len(swarm), math.prod(values.shape[1:]))

    def of(self, swarm: SwarmView, diagonal: float) -> Array:
        columns = {name: self._columns(swarm, name, diagonal) for name in self._ranges}
        for name, values in columns.items():
            if not np.isfinite(values).all():
                raise EssaimError(
                    f'"{name}" of {swarm.name} is {values[~np.isfinite(values)][0]}, which a '
                    f'policy cannot take; observe={{"{name}": (low, high)}} clips infinity'
                )
        return np.hstack(list(columns.values()), dtype=np.float32)


class _Control(NamedTuple):
    kind: ComponentType
    width: int
    low: float
    high: float

    @property
    def is_whole(self) -> bool:
        return np.dtype(self.kind.layout.dtype).kind in "biu"


def _control(name: str, ends: tuple[float, float] | None, table: Table) -> _Control:
    if name == "turn" and name not in table:
        name, ends = "steering", ends or (-math.pi, math.pi)
    columns = {key: kind for key, kind in table.kinds.items() if kind.layout.scope == Scope.AGENT}
    kind = columns[known_name(f"column of {table.name} to act on", name, columns)]
    dtype = table[kind].dtype
    if is_built_in(kind.__module__) and dtype.kind in "iu":  # Kernels take these for indices.
        raise EssaimError(f'"{name}" is essaim\'s own record; act on a parameter')
    choices = 2 if dtype.kind == "b" else len(kind.states)
    least, most = (0, choices - 1) if choices else getattr(kind, "limits", (-math.inf, math.inf))
    low, high = ends or (least, most)
    if low < least or high > most:
        raise EssaimError(f'act["{name}"] must be within {least:g} and {most:g}')
    control = _Control(kind, math.prod(table[kind].shape[1:]), low, high)
    if control.is_whole and not low % 1 == high % 1 == 0:
        raise EssaimError(
            f'"{name}" is whole; give its least and greatest: act={{"{name}": (0, 3)}}'
        )
    return control


def _space_of(controls: Sequence[_Control]) -> "spaces.Space[Any]":
    ends = [(each.low, each.high) for each in controls]
    low, high = np.repeat(ends, [each.width for each in controls], axis=0).T
    if not controls[0].is_whole:
        return spaces.Box(low.astype(np.float32), high.astype(np.float32))
    counts, starts = (high - low + 1).astype(int), low.astype(int)
    if len(counts) == 1:
        return spaces.Discrete(counts[0], start=starts[0])
    return spaces.MultiDiscrete(counts, start=starts)


class Actions:
    """Reals make a `Box`; whole numbers a `Discrete` or `MultiDiscrete`; both, a `Dict`."""

    def __init__(self, ranges: Ranges, table: Table) -> None:
        self._controls = {name: _control(name, ends, table) for name, ends in ranges.items()}
        controls = list(self._controls.values())
        self.kinds = [each.kind for each in controls]
        self._is_mixed = len({each.is_whole for each in controls}) > 1
        self.space = (
            spaces.Dict({name: _space_of([each]) for name, each in self._controls.items()})
            if self._is_mixed
            else _space_of(controls)
        )

    def columns(self, actions: Mapping[str, Any]) -> dict[ComponentType, Array]:
        """Each column's values, with a row for each action. A real is clipped to its range."""
        edges = np.cumsum([0, *(each.width for each in self._controls.values())])
        table = np.empty((len(actions), edges[-1]))
        for row, (agent, action) in enumerate(actions.items()):
            try:
                parts = [action[name] for name in self._controls] if self._is_mixed else [action]
                table[row] = np.concatenate(parts, axis=None).reshape(edges[-1])
            except (TypeError, ValueError, LookupError):
                raise self._refusal(agent, action) from None
        columns = {}
        for control, values in zip(
            self._controls.values(), np.hsplit(table, edges[1:-1]), strict=True
        ):
            columns[control.kind] = held = values.clip(control.low, control.high)
            fits = held.round() == values if control.is_whole else np.isfinite(held)
            if not fits.all():
                raise self._refusal(*list(actions.items())[int(fits.all(axis=1).argmin())])
        return columns

    def _refusal(self, agent: str, action: object) -> EssaimError:
        return EssaimError(f"the action of {agent} must be of {self.space}, not {action!r}")
