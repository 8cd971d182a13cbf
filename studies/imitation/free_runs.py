"""Animals left to their rules, from moments of the real tracks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
#: The run that `settled` takes moments from has so many times the groups, and the ticks.
_SETTLING = 4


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
    #: Moments of a film, a group each.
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

    def settled(self, species: Species, seed: int) -> Self:
        """The same runs, from moments of a longer one.

        Rules may keep a real group together for a while, and yet never gather it once it has split.
        """
        longer = replace(self, ticks=_SETTLING * self.ticks, groups=_SETTLING * self.groups)
        films = longer.films(species, seed)
        frames = np.linspace(2, len(films[0]) - 1, _MOST_STARTS // longer.groups + 1).astype(int)
        return replace(self, starts=[s for film in films for s in film.scenes(frames).split()])

    def drawn(self, seed: int) -> list[Scenes]:
        """The starts of one run."""
        places = np.random.default_rng(seed).integers(len(self.starts), size=self.groups)
        return [self.starts[k] for k in places]

    def films(self, species: Species, seed: int, starts: Sequence[Scenes] = ()) -> list[Film]:
        random, starts, films = np.random.default_rng([seed, 1]), starts or self.drawn(seed), []
        for start in starts if self.apart else [Scenes.joined(starts)]:
            swarm = species.swarm(len(start.position))
            film = filmed(self.arena, swarm, start, self.ticks, int(random.integers(2**31)))
            films.append(film.cut(int(_BURN_IN * self.ticks), len(film)))
        return films
