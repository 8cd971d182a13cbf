"""The steps of real tracks, each with what the animal sensed before it."""

from collections.abc import Sequence

import numpy as np

from ...ecs import Array
from ...problems.arena import Arena
from ...runtime.swarm import Swarm
from .films import Film, Scenes, angles, filmed, lengths, sensed
from .senses import Senses
from .situations import Situations

#: More steps than this add time and little knowledge.
MOST_STEPS = 120_000
_BLOCKS = 200
#: A speed is steady if its quartiles differ by less than this share.
_STEADY, _ROUND_OFF = 0.01, 1e-6
#: Animals bounce if a bounce leaves less than this share of their median turn at a wall.
_BOUNCING = 0.5
_FEWEST_BOUNCES, _LEAST_KEPT = 20, 0.2


def situations_in(arena: Arena, films: Sequence[Film], senses: Senses) -> Situations:
    every = -(-sum(int(film.present.sum()) for film in films) // MOST_STEPS)
    names = list(dict.fromkeys([*senses.names, "last_speed", "obstacle_distance"]))
    social = [name for name in names if senses.is_social(name)]

    def seen(film: Film, frames: Array, animals: Array, wanted: Sequence[str]) -> list[Array]:
        distinct, places = np.unique(frames, return_inverse=True)
        present = film.present[distinct]
        found: dict[str, Array] = {}
        rows = (np.cumsum(present).reshape(present.shape) - 1)[places, animals]
        for apart in False, True:
            if own := [name for name in wanted if (name in senses.apart) == apart]:
                found.update(sensed(arena, film.scenes(distinct), own, apart))
        return [found[name][rows] for name in wanted]

    parts = []
    for film in films:
        now, then = film.velocities[:-1:every], film.velocities[1::every]
        kept = np.isfinite(turn := angles(now, then))
        if not kept.any():
            continue
        thinned = Film(film.positions[:-1:every], now, film.previous[:-1:every])
        frames, animals = np.nonzero(kept)
        # Each animal keeps its own path, among others that were there at other times.
        lags = np.random.default_rng(0).permutation(kept.shape[1]) * len(kept) // kept.shape[1]
        parts.append(
            [
                *seen(thinned, frames, animals, names),
                *seen(thinned.delayed(lags), (frames + lags[animals]) % len(kept), animals, social),
                turn[kept],
                (lengths(then) - lengths(now))[kept],
                np.diff(frames, prepend=-1) != 0,
            ]
        )
    *columns, turn, gain, new_frame = map(np.concatenate, zip(*parts, strict=True))
    return Situations(
        dict(zip(names, columns, strict=False)),
        dict(zip(social, columns[len(names) :], strict=True)),
        {
            "steering": np.where(np.abs(turn) > _ROUND_OFF, turn, 0.0),
            "acceleration": _without_round_off(gain, columns[names.index("last_speed")]),
        },
        (np.cumsum(new_frame) - 1) * _BLOCKS // new_frame.sum(),
    )


def _without_round_off(gain: Array, speed: Array) -> Array:
    """Where the speed is steady, its small changes come from the digits that a file kept."""
    low, high = np.quantile(speed, [0.25, 0.75])
    least = 4 * _STEADY if high - low < _STEADY * high else _ROUND_OFF
    return np.where(np.abs(gain) > least * speed, gain, 0.0)


def reach_of_bounces(arena: Arena, films: Sequence[Film], situations: Situations) -> float:
    """How near a wall a step may have been a bounce; −∞ for animals that steer clear instead.

    The arena makes the bounces by itself, so rules must not learn them as well.
    """
    reach = float(np.quantile(situations.senses["last_speed"], 0.99)) * (1 + 1e-6)
    if not _LEAST_KEPT < np.mean(situations.senses["obstacle_distance"] > reach) < 1:
        return -np.inf
    every = -(-sum(int(film.present.sum()) for film in films) // MOST_STEPS)
    chosen = [(film, np.arange(0, len(film), every)) for film in films]
    scenes = Scenes.joined([film.scenes(frames) for film, frames in chosen])
    real = np.concatenate([film.at(film.velocities, frames, 1) for film, frames in chosen])
    known = np.isfinite(real[:, 0]) & scenes.velocity.any(axis=1)
    scenes, real = scenes.rows(known), real[known]
    straight = filmed(arena, Swarm("imitators", size=len(real)), scenes, 1, seed=0).velocities[1]
    bounced = np.abs(angles(scenes.velocity, straight)) > 0.1
    if bounced.sum() < _FEWEST_BOUNCES:
        return -np.inf
    left, whole = (np.median(np.abs(angles(v, real))[bounced]) for v in (straight, scenes.velocity))
    return reach if left < _BOUNCING * whole else -np.inf
