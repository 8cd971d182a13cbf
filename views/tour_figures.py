"""A travelling salesman's swarm, as tours on the map of the cities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..ecs import Array
from ..problems.habitat import Habitat
from .axes import AS_TEXT, COLOURS, DARK, legend
from .scene import Scene

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: More agents' tours than this would hide the map.
_MOST_TOURS = 12


def cities_of(problem: Habitat) -> Array | None:
    return getattr(problem, "coordinates", None)


def routes(problem: Habitat, positions: Array) -> Array:
    """For each position with no NaN, the coordinates of its tour, back to the first city."""
    cities = cities_of(problem)
    assert cities is not None
    orders = problem.space.decode(positions[~np.isnan(positions).any(axis=1)]).astype(int)
    return np.asarray(cities[np.hstack([orders, orders[:, :1]])])


class Tours:
    """The artists that show the best tour, over those of some agents."""

    is_steady = True

    def __init__(self, ax: Axes, problem: Habitat) -> None:
        from matplotlib.collections import LineCollection

        cities, self._problem = cities_of(problem), problem
        assert cities is not None
        self._agents = LineCollection([], colors=COLOURS[1], linewidths=0.6, alpha=0.3)
        self._best = LineCollection([], colors=COLOURS[0], linewidths=2)
        for lines, name in ((self._agents, "agents"), (self._best, "best")):
            lines.set(gid=name, label=name)
            ax.add_collection(lines, autolim=False)
        self._cities = ax.scatter(cities[:, 0], cities[:, 1], 14, DARK, zorder=3)
        self._title = ax.set_title("", loc="left", fontsize=10, **AS_TEXT)
        ax.set_aspect("equal")
        ax.grid(False)
        legend(ax, [self._best, self._agents], loc="upper left", bbox_to_anchor=(1, 1))

    def show(self, scene: Scene) -> list[Artist]:
        self._agents.set_segments(list(routes(self._problem, scene.positions[:_MOST_TOURS])))
        self._best.set_segments(list(routes(self._problem, scene.best[None])))
        self._title.set_text(scene.caption)
        return [self._agents, self._best, self._cities, self._title]
