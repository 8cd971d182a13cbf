"""Real or simulated motion, and what the animals sensed in it.

Frames are replayed as the replicates of one swarm, so the senses are those of the species itself.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.bookkeeping import LastPosition
from ...components.arena.imitation import PreviousVelocity, Replicate
from ...controllers.wiring import find_number
from ...ecs import Array, Binding, Phase, System, Table
from ...problems.arena import Arena
from ...runtime.overrides import as_written
from ...runtime.simulation import Simulation
from ...runtime.swarm import Swarm
from ...systems.animals.striding import Gait
from ...systems.animals.walking import AT_REST
from ..tracks.tracks import steps_of


class Scenes(NamedTuple):
    """Separate groups of animals, a row for each animal. A velocity is 0 if it is not known."""

    position: Array
    velocity: Array
    previous: Array
    replicate: Array

    def rows(self, chosen: Any) -> "Scenes":
        return Scenes(*(column[chosen] for column in self))

    def split(self) -> list["Scenes"]:
        edges = [0, *(np.flatnonzero(np.diff(self.replicate)) + 1), len(self.replicate)]
        return [self.rows(slice(a, b)) for a, b in pairwise(edges)]

    @staticmethod
    def joined(parts: Sequence["Scenes"]) -> "Scenes":
        firsts = np.cumsum([0, *(each.replicate.max(initial=-1) + 1 for each in parts)])
        apart = [p._replace(replicate=p.replicate + n) for p, n in zip(parts, firsts, strict=False)]
        return Scenes(*map(np.concatenate, zip(*apart, strict=True)))

    def place(self, swarm: Table) -> None:
        kinds = Position, Velocity, PreviousVelocity, Replicate, LastPosition
        for kind, column in zip(kinds, (*self, self.position), strict=True):
            if kind in swarm:
                swarm[kind] = column


@dataclass(frozen=True)
class Film:
    """Arrays of shape (frames, animals, 2), with NaN for what is not known."""

    positions: Array
    #: The step into each frame. An animal at rest keeps its heading, as a simulated one does.
    velocities: Array
    #: The step before that.
    previous: Array
    #: The group of each animal, if the film shows several.
    groups: Any = 0

    @classmethod
    def of(cls, positions: Array, steps: Array, groups: Any = 0) -> Self:
        resting = (steps[..., 0] == 0) & (steps[..., 1] == 0)
        if resting.any():
            frames = np.where(resting, 0, np.arange(len(steps))[:, None])
            last = np.take_along_axis(steps, np.maximum.accumulate(frames)[..., None], 0)[resting]
            steps = steps.copy()
            steps[resting] = last * (AT_REST / lengths(last))[:, None]
        return cls(positions, steps, np.concatenate([steps[:1] * np.nan, steps[:-1]]), groups)

    def __len__(self) -> int:
        return len(self.positions)

    def _each(self, change: Callable[[Array], Array]) -> "Film":
        return Film(
            change(self.positions), change(self.velocities), change(self.previous), self.groups
        )

    def cut(self, start: int, stop: int) -> "Film":
        return self._each(lambda values: values[start:stop])

    def delayed(self, lags: Array) -> "Film":
        """Each animal so many frames later, with the end of its path at the start."""
        frames = (np.arange(len(self))[:, None] - lags) % len(self)
        return self._each(lambda values: np.take_along_axis(values, frames[..., None], 0))

    @cached_property
    def present(self) -> Array:
        return np.asarray(np.isfinite(self.positions[..., 0]))

    @cached_property
    def full_frames(self) -> Array:
        """The frames in which hardly an animal is missing, and some have a heading."""
        moving = np.isfinite(self.velocities[..., 0]).sum(axis=1)
        usual = np.quantile(moving[moving > 0], 0.9, method="lower") if moving.any() else 1
        return np.flatnonzero(moving >= 0.9 * usual)

    def scenes(self, frames: Array) -> Scenes:
        """The animals that are present in these frames, in the order of `at`."""
        groups = np.broadcast_to(self.groups, self.positions.shape[1])
        replicates = np.arange(len(frames))[:, None] * (groups.max() + 1) + groups
        return Scenes(
            self.at(self.positions, frames),
            np.nan_to_num(self.at(self.velocities, frames)),
            self.at(self.previous, frames),
            replicates[self.present[frames]],
        )

    def at(self, values: Array, frames: Array, later: int = 0) -> Array:
        """The values of those animals, some frames later; NaN beyond the film's ends."""
        taken = values[np.clip(frames + later, 0, len(self) - 1)]
        taken[(frames + later < 0) | (frames + later >= len(self))] = np.nan
        return np.asarray(taken[self.present[frames]])


def lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2))


def angles(first: Array, second: Array) -> Array:
    """From each first vector to the second, positive to the left."""
    (u, v), (x, y) = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    return np.asarray(np.arctan2(u * y - v * x, u * x + v * y))


def simulation(arena: Arena, swarm: Swarm, seed: int = 0, **settings: Any) -> Simulation:
    return as_written(Simulation)(arena, swarm, seed=seed, threads=1, **settings)


def filmed(arena: Arena, swarm: Swarm, start: Scenes, ticks: int, seed: int) -> Film:
    """A free run from some scenes. The swarm has an agent for each of their rows."""
    run = simulation(arena, swarm, seed)
    start._replace(previous=np.nan_to_num(start.previous)).place(run.swarms[0])
    positions = np.empty((ticks + 1, *start.position.shape))
    positions[0] = start.position
    run.add_system(_Camera(positions))
    run.step(ticks)
    groups = np.unique(start.replicate, return_inverse=True)[1]
    return Film.of(positions, steps_of(positions, arena.period), groups)


def brought_inside(arena: Arena, points: Array) -> Array:
    """Where the arena puts agents that stand at these points, beyond its walls."""
    still = Swarm("imitators", size=len(points), gait=Gait([0.0], [[(0.0, 0.0)]], (0.0, 0.0)))
    start = Scenes(points, 0 * points, 0 * points, np.arange(len(points)))
    return np.asarray(filmed(arena, still, start, 1, seed=0).positions[1])


class _Camera(System):
    def __init__(self, positions: Array) -> None:
        super().__init__("film", Phase.RECORD, [Position], last=True)
        self._positions = positions

    def bind(self, binding: Binding) -> Callable[[], object]:
        position, tick = binding.array(Position), binding.random.tick
        return lambda: np.copyto(self._positions[tick[0] + 1], position)


class _Reader(System):
    """Asks for senses by name as a controller does, and notes in `seen` what that would read."""

    def __init__(self, seen: Mapping[str, list[Array]]) -> None:
        super().__init__("imitate", Phase.CONTROL)
        self._seen = seen

    def resolved(self, table: Table) -> System:
        wired = _Reader(self._seen)
        wired.reads = tuple(find_number(self.name, name, table) for name in self._seen)
        return wired

    def bind(self, binding: Binding) -> Callable[[], object]:
        size, columns = len(binding.array(Position)), list(map(binding.array, self.reads))

        def note() -> None:
            for values, column in zip(self._seen.values(), columns, strict=True):
                values.append(np.broadcast_to(column, size).astype(float))

        return note


def sensed(
    arena: Arena, scenes: Scenes, names: Sequence[str], apart: bool = False
) -> Mapping[str, Array]:
    """What each animal senses. With `apart`, each group has a world to itself."""
    runs: dict[int, Simulation] = {}
    seen: dict[str, list[Array]] = {name: [] for name in names}
    for part in scenes.split() if apart else [scenes]:
        if (size := len(part.position)) not in runs:
            runs[size] = simulation(arena, Swarm("imitators", size=size, systems=_Reader(seen)))
        part.place(runs[size].swarms[0])
        runs[size].step()
    return {name: np.concatenate(values) for name, values in seen.items()}
