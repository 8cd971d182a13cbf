"""Animals left to their rules, from moments of the real tracks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...controllers import FuzzyController
from ...problems.arena import Arena
from ...runtime.swarm import Swarm
from ...systems.animals.striding import Gait
from .films import Film, Scenes, filmed, lengths

#: How many times an animal could cross the tracks' extent in a run, and the share that is dropped.
_CROSSINGS, _BURN_IN = 16, 0.25
_FEWEST_TICKS = 100
_MOST_STARTS = 200


@dataclass(frozen=True)
class Species:
    controller: FuzzyController
    gait: Gait

    def swarm(self, size: int, **options: Any) -> Swarm:
        systems = [self.controller, options.pop("systems", [])]
        return Swarm("imitators", size=size, gait=self.gait, systems=systems, **options)


@dataclass(frozen=True)
class FreeRuns:
    arena: Arena
    #: Moments of the real tracks, a group each.
    starts: Sequence[Scenes]
    ticks: int
    #: How many groups run at once.
    groups: int
    #: Whether each needs a world of its own.
    apart: bool

    @classmethod
    def like(
        cls, arena: Arena, films: Sequence[Film], steps: int, apart: bool, longer: int = 1
    ) -> Self:
        """Runs of about so many steps in all, long enough to forget where they began."""
        moments = [(film, frame) for film in films for frame in film.full_frames]
        chosen = np.unique(np.linspace(0, len(moments) - 1, _MOST_STARTS).astype(int))
        starts = [moments[k][0].scenes(np.array([moments[k][1]])) for k in chosen]
        animals = np.mean([len(each.position) for each in starts])
        extent = np.ptp(Scenes.joined(starts).position, axis=0).max()
        speed = np.nanmean(np.concatenate([lengths(film.velocities).ravel() for film in films]))
        ticks = min(longer * _CROSSINGS * extent / speed, 2 * steps / animals)
        ticks = max(int(ticks), _FEWEST_TICKS)
        return cls(arena, starts, ticks, max(round(steps / animals / ticks), 1), apart)

    @property
    def samples(self) -> int:
        """How many of a run's steps are worth measuring, since those in a row are much alike."""
        return max(self.groups * self.ticks * len(self.starts[0].position) // 4, 2_000)

    def films(self, species: Species, seed: int) -> list[Film]:
        random = np.random.default_rng(seed)
        starts = [self.starts[k] for k in random.integers(len(self.starts), size=self.groups)]
        films = []
        for start in starts if self.apart else [Scenes.joined(starts)]:
            swarm = species.swarm(len(start.position))
            film = filmed(self.arena, swarm, start, self.ticks, int(random.integers(2**31)))
            films.append(film.cut(int(_BURN_IN * self.ticks), len(film)))
        return films
