"""Trails and links as lines, in two or three dimensions, cut where they cross a periodic edge."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..ecs import Array
from .scene import Footprints, Scene

#: A trail fades in this many steps.
_BANDS = 8


def whole_turns(steps: Array, period: Array) -> Array:
    """The multiples of the period to subtract from each step to make it the shortest image."""
    finite = np.where(np.isfinite(period), period, 0)
    return np.asarray(finite * np.round(steps / period))


def link_lines(scene: Scene) -> Array:
    """Two ends for each link. One that crosses an edge is drawn from both of its agents."""
    lines = scene.positions[scene.links]
    turns = whole_turns(lines[:, 1] - lines[:, 0], scene.period)
    lines[:, 1] -= turns
    crosses = turns.any(axis=1)
    return np.concatenate([lines, lines[crosses] + turns[crosses, None]])


def trail_lines(scene: Scene, inks: Array) -> tuple[list[Array], Array]:
    """Lines behind the agents, with NaN where they break, and the ink of each."""
    if not scene.trail or not len(scene.ids):
        return [], np.empty((0, 4))
    has_trail = np.isin(scene.ids, scene.trail[-1].ids)
    now = Footprints(scene.ids[has_trail], scene.positions[has_trail])
    paths, inks = _paths(now.ids, [*scene.trail, now]), inks[has_trail]
    # A point between each two, which is NaN where the agent has gone round.
    wraps = whole_turns(np.diff(paths, axis=1), scene.period).any(axis=2, keepdims=True)
    broken = np.repeat(paths, 2, axis=1)[:, :-1]
    broken[:, 1::2] = np.where(wraps, np.nan, paths[:, 1:])
    edges = 2 * np.unique(np.linspace(0, paths.shape[1] - 1, _BANDS + 1).round().astype(int))
    lines = [line for start, stop in pairwise(edges) for line in broken[:, start : stop + 1]]
    fading = np.repeat(0.6 * edges[1:] / edges[-1], len(inks))
    return lines, np.column_stack([np.tile(inks[:, :3], (len(edges) - 1, 1)), fading])


def _paths(ids: Array, history: Sequence[Footprints]) -> Array:
    """Each agent's positions over time, as (agents, times, axes), with NaN before its birth."""
    paths = np.full((len(ids), len(history), history[-1].positions.shape[1]), np.nan)
    for time, (then, positions) in enumerate(history):
        _, here, there = np.intersect1d(ids, then, assume_unique=True, return_indices=True)
        paths[here, time] = positions[there]
    return paths
