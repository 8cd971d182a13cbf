"""The distributions by which real and simulated animals are compared."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...ecs import Array
from ...problems.arena import Arena
from ...systems.animals.walking import AT_REST
from .films import Film, angles, lengths, sensed

#: What free runs are fitted to. Each is one number for an animal in a frame.
FITTED = {
    "speed": "speed",
    "turn": "turn",
    "nearest_distance": "distance to the nearest neighbour",
    "group_distance": "distance to the group",
    "group_heading": "heading against the group's",
    "obstacle_distance": "distance to the wall",
}
#: What no fit looks at.
UNFITTED = {
    "acceleration": "change of speed",
    "nearest_bearing": "bearing of the nearest neighbour",
    "straightness": "straightness over 10 frames",
}
TITLES = FITTED | UNFITTED
BINS = 30
_SENSED = [name for name in TITLES if name.endswith(("_distance", "_heading", "_bearing"))]
_RANGES = {"turn": (-np.pi, np.pi), "straightness": (0, 1)}
_RANGES |= dict.fromkeys(("group_heading", "nearest_bearing"), (0, np.pi))
_STRETCH, _PIECES = 10, 8
#: A shorter step is a rest, and has no turn.
_MOVING = 100 * AT_REST


def measured(
    arena: Arena, films: Sequence[Film], most: int, names: Mapping[str, str] = TITLES
) -> dict[str, Array]:
    """The values of each measure, for about `most` animals in evenly spaced frames."""
    arena = copy.copy(arena)
    arena.see_through = True  # A distance is the same, whether or not an animal sees that far.
    every = max(sum(film.present[film.full_frames].sum() for film in films) // most, 1)
    found: dict[str, list[Array]] = {name: [] for name in names}
    for film in films:
        if not len(frames := film.full_frames[::every]):
            continue
        scenes = film.scenes(frames)
        speed = lengths(scenes.velocity)
        values = dict(sensed(arena, scenes, [name for name in _SENSED if name in names]))
        values = {k: np.abs(v) if k in _RANGES else np.maximum(v, 0) for k, v in values.items()}
        turn = angles(scenes.previous, scenes.velocity).round(9)  # 0 is the edge of a bin.
        values |= {"speed": speed, "turn": np.where(speed > _MOVING, turn, np.nan)}
        values["acceleration"] = speed - lengths(scenes.previous)
        if "straightness" in names:
            steps = np.array([film.at(film.velocities, frames, -k) for k in range(_STRETCH)])
            values["straightness"] = lengths(steps.sum(axis=0)) / lengths(steps).sum(axis=0)
        for name in names:
            found[name].append(values[name][(speed > 0) & np.isfinite(values[name])])
    return {name: np.concatenate([[], *parts]) for name, parts in found.items()}


def even_edges(name: str, real: Mapping[str, Array], bins: int = BINS) -> Array:
    """Equal bins over an angle's whole range, or else over all but the rarest real values."""
    if name in _RANGES:
        return np.linspace(*_RANGES[name], bins + 1)
    top = 1.01 * np.quantile(np.abs(real[name]), 0.995)
    if name == "acceleration":  # A speed that never changes does so by round-off.
        top = max(top, 0.01 * np.mean(real["speed"]))
        return np.asarray(np.linspace(-top, top, bins + 1) + top / bins)
    return np.linspace(0, top or 1.0, bins + 1)


def fine_edges(name: str, real: Mapping[str, Array]) -> Array:
    """Equal bins and quantiles together, which resolve both a sharp peak and its tails."""
    edges = even_edges(name, real, 11)
    grid = (edges[-1] - edges[0]) / 330
    quantiles = np.quantile(real[name], np.linspace(0, 1, 11)[1:-1])
    # Between the grid's points, no edge splits a value that many animals share.
    return np.asarray(np.union1d(edges, (np.floor(quantiles / grid) + 0.37) * grid))


def shares(values: Array, edges: Array) -> Array:
    """The share of the values in each bin. The first and the last take all beyond them."""
    counts = np.bincount(np.searchsorted(edges[1:-1], values), minlength=len(edges) - 1)
    return counts / max(len(values), 1)


def hellinger(first: ArrayLike, second: ArrayLike) -> float:
    """√(1 − Σ √(p q)): 0 for equal histograms, and 1 for those that do not overlap."""
    return float(np.sqrt(max(1 - np.sqrt(np.multiply(first, second)).sum(), 0)))


def sampling_error(values: Array, edges: Array) -> float:
    """The usual distance of their histogram from that of an endless recording, by batch means."""
    whole, pieces = shares(values, edges), np.array_split(values, min(_PIECES, len(values)))
    squares = [hellinger(shares(piece, edges), whole) ** 2 for piece in pieces]
    return float(np.sqrt(np.mean(squares) / max(len(pieces) - 1, 1)))
