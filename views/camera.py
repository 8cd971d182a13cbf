"""A view that keeps its scale, and stays centred on an agent, a species or everyone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..ecs import Array, EssaimError, Id
from ..runtime.simulation import Simulation
from ..support.errors import known_name
from ..support.numbers import real_number, whole_number
from .scene import Footprints, Scene, species_names, swarms_in
from .strokes import whole_turns
from .terrain import Mark

#: True for everyone, a species' name, or an agent's id.
Subject: TypeAlias = bool | str | int


def followed_id(follow: Subject) -> int | None:
    return None if isinstance(follow, bool | str) else whole_number("follow", follow, least=0)


def check_subject(simulation: Simulation, follow: Subject, span: float | None) -> None:
    swarms = swarms_in(simulation)
    if isinstance(follow, str):
        known_name("species to follow", follow, species_names(swarms))
    elif (agent := followed_id(follow)) is not None and not any(agent in t[Id] for t in swarms):
        raise EssaimError(f"no agent {agent} to follow; give an id, a species' name or True")
    if span is not None and real_number("span", span, above=0) and follow is False:
        raise EssaimError("span is the width of a view that follows; give follow=True too")


class Camera:
    def __init__(
        self, simulation: Simulation, scenes: Sequence[Scene], follow: Subject, span: float | None
    ) -> None:
        names, space = species_names(swarms_in(simulation)), simulation.habitat.space
        self._agent = followed_id(follow)
        self._species = (
            names.index(known_name("species", follow, names)) if isinstance(follow, str) else None
        )
        self._period, self._middle = scenes[0].period, (space.lower + space.upper) / 2
        width = space.upper - space.lower
        #: The view's proportions: a cube in an arena, and the box's in a problem.
        shape = np.ones(len(width)) if simulation.world.is_arena else width / width[0]
        self._centre = self._middle
        if span is None:
            reach = max(self._reach(scene, shape) for scene in scenes)
            span = 2.6 * reach or float((width / shape).min()) / 3
        self._sides = np.minimum(span * shape, self._period)
        self._centre = self._middle

    def _aim(self, scene: Scene) -> Array:
        """Centre on the subject, if it is in the scene, and return its agents' offsets."""
        chosen = np.isfinite(scene.positions).all(axis=1)
        if self._agent is not None:
            chosen &= scene.ids == self._agent
        elif self._species is not None:
            chosen &= scene.species == self._species
        offsets = scene.positions[chosen] - self._middle
        if len(offsets):
            # Along a periodic axis, the circular mean.
            angles = np.angle(np.exp(1j * (2 * np.pi * offsets / self._period)).sum(axis=0))
            wraps = np.isfinite(self._period)
            round_about = angles / (2 * np.pi) * np.where(wraps, self._period, 0)
            self._centre = self._middle + np.where(wraps, round_about, offsets.mean(axis=0))
        return np.asarray(self._nearest(scene.positions[chosen]) - self._centre)

    def _reach(self, scene: Scene, shape: Array) -> float:
        """How far from the centre most of the subject lies. A straggler may leave the view."""
        distances = np.abs(self._aim(scene) / shape).max(axis=1)
        return float(np.quantile(distances, 0.95)) if len(distances) > 1 else 0.0

    def _nearest(self, points: Array) -> Array:
        return np.asarray(points - whole_turns(points - self._centre, self._period))

    def _moved(self, marks: list[Mark]) -> list[Mark]:
        """The marks at their periodic images nearest the centre. A line moves with its start."""
        starts = [mark.points[:, :1] if mark.points.ndim == 3 else mark.points for mark in marks]
        return [
            mark._replace(points=mark.points + (self._nearest(start) - start))
            for mark, start in zip(marks, starts, strict=True)
        ]

    def framed(self, scene: Scene) -> tuple[Scene, Array]:
        """The scene at its periodic images nearest the subject, and the view's (axes, 2) ends."""
        self._aim(scene)
        marks = {name: self._moved(m) for name, m in vars(scene.pen).items() if "marks" in name}
        framed = replace(
            scene,
            positions=self._nearest(scene.positions),
            trail=[Footprints(ids, self._nearest(points)) for ids, points in scene.trail],
            pen=replace(scene.pen, **marks),  # type: ignore[arg-type]
        )
        return framed, self._centre[:, None] + np.outer(self._sides, [-0.5, 0.5])
