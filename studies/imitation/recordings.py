"""Tracks, checked against their arena and split into what is fitted and what is held out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

import numpy as np

from ...ecs import EssaimError
from ...problems.arena import Arena
from ..tracks.files import read_tracks
from ..tracks.tracks import Tracks, extent_in_words
from .films import Film, angles, brought_inside

#: A point may lie so far beyond a wall, as a share of the tracks' extent, and still be believed.
_SLACK = 0.02
#: The greatest share of the points that may lie further out, and the least of the arena's width
#: that the tracks must span.
_MOST_OUTSIDE, _LEAST_SPAN = 0.05, 1 / 8
#: With so many recordings, whole ones are held out.
_MANY = 10
_FEWEST_STEPS = {"to fit": 500, "to hold out": 50}


@dataclass(frozen=True)
class Recordings:
    fitted: list[Film]
    held_out: list[Film]
    #: In words, which tracks those are.
    holding_out: str
    #: How many steps and points were left out.
    jumps: int
    outside: int

    @classmethod
    def of(cls, tracks: Any, held_out: Any, arena: Arena) -> Self:
        own, others = (
            _listed("tracks", tracks),
            [] if held_out is None else _listed("held_out", held_out),
        )
        for number, each in enumerate(others):
            if any(np.array_equal(each.positions, o.positions, equal_nan=True) for o in own):
                raise EssaimError(
                    f"held_out[{number}] is among the tracks too; leave it out of one"
                )
        _check_span(own, arena)
        names = [f"tracks[{n}]" for n in range(len(own))]
        names += [f"held_out[{n}]" for n in range(len(others))]
        cleaned = [_cleaned(*pair, arena) for pair in zip(names, own + others, strict=True)]
        films, jumps, outside = (list(column) for column in zip(*cleaned, strict=True))
        fitted, aside, how = (
            (films[: len(own)], films[len(own) :], "the recordings given for it")
            if others
            else _split(films)
        )
        for (purpose, least), part in zip(_FEWEST_STEPS.items(), (fitted, aside), strict=True):
            if (count := count_steps(part)) < least:
                raise EssaimError(
                    f"there are {count} steps {purpose}, and {least} are needed; a step takes "
                    "three frames in a row of one animal, so give longer tracks or more of them"
                )
        return cls(fitted, aside, how, sum(jumps), sum(outside))

    @property
    def most_animals(self) -> int:
        return max(int(film.present.sum(axis=1).max(initial=0)) for film in self.fitted)


def count_steps(films: Sequence[Film]) -> int:
    return sum(int(np.isfinite(angles(f.velocities[:-1], f.velocities[1:])).sum()) for f in films)


def _listed(what: str, given: Any) -> list[Tracks]:
    one = (
        isinstance(given, Tracks | str | PathLike)
        or hasattr(given, "shape")
        or hasattr(given, "keys")
    )
    listed = [
        each
        if isinstance(each, Tracks)
        else read_tracks(each)
        if isinstance(each, str | PathLike)
        else Tracks(each)
        for each in (given if isinstance(given, Iterable) and not one else [given])
    ]
    if not listed:
        raise EssaimError(f"{what} is empty; give a recording, or a list of them")
    if any(each.positions.shape[2] != 2 for each in listed):
        raise EssaimError(
            f"imitate fits motion in a plane, and {what} has three coordinates; for the view from "
            "above, give Tracks(tracks.positions[..., :2])"
        )
    return listed


def _check_span(tracks: Sequence[Tracks], arena: Arena) -> None:
    extents = np.array([each.extent for each in tracks])
    extent = np.column_stack([extents[..., 0].min(axis=0), extents[..., 1].max(axis=0)])
    if not arena.is_open and (np.ptp(extent, axis=1) < _LEAST_SPAN * arena.width).all():
        raise EssaimError(
            f"the tracks, with {extent_in_words(extent)}, cover a speck of the arena, with "
            f"{extent_in_words(arena.bounds)}; give the arena in the units of the tracks, or for "
            "animals that meet no wall, open space: Arena(dimensions=2)"
        )


def _cleaned(name: str, tracks: Tracks, arena: Arena) -> tuple[Film, int, int]:
    """The film, and how many jumps and points outside the arena it leaves out."""
    positions, seen = tracks.positions.copy(), np.isfinite(tracks.positions[..., 0])
    room = np.full(seen.shape, np.inf)
    room[seen] = arena.clearance(positions[seen])
    size = np.ptp(np.quantile(positions[seen], [0.01, 0.99], axis=0), axis=0).max()
    wraps = np.isfinite(arena.period) & (np.ptp(tracks.extent, axis=1) > 1.5 * arena.width)
    if (far := room < -_SLACK * size).sum() > _MOST_OUTSIDE * seen.sum() or wraps.any():
        where = (
            f"{far.sum() / seen.sum():.0%} of the points are outside the arena or in an obstacle"
        )
        raise EssaimError(
            f"{name}: {'the points go beyond the periodic arena' if wraps.any() else where}. They "
            f"have {extent_in_words(tracks.extent)}, and the arena has "
            f"{extent_in_words(arena.bounds)}; give the arena in the units of the tracks"
        )
    positions[far] = np.nan
    steps, jumps = Tracks.of(positions).steps(arena.period)
    # The steps stay as they were seen, but no animal senses from beyond a wall.
    if (near := (room <= 0) & ~far).any():
        positions[near] = brought_inside(arena, positions[near])
    return Film.of(positions, steps), jumps, int(far.sum())


def _split(films: Sequence[Film]) -> tuple[list[Film], list[Film], str]:
    """A few recordings are all fitted in part, since groups differ more than moments do."""
    if len(films) >= _MANY:
        fitted = [film for number, film in enumerate(films) if number % 5 != 2]
        return fitted, list(films[2::5]), "every fifth recording"
    fitted, held_out = [], []
    for film in films:
        start, stop = 2 * len(film) // 5, 3 * len(film) // 5
        fitted += [film.cut(0, start), film.cut(stop, len(film))]
        held_out.append(film.cut(start, stop))
    return fitted, held_out, "the middle fifth of each recording"
