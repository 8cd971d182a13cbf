"""The geographical topology: each agent is informed by its k nearest neighbours, in box units."""

import numpy as np

from ...components.agent import Position
from ...components.parameters import Informants
from ...components.run import Lower, Width
from ...components.topology.links import NO_LINK, Neighbourhood
from ...ecs import Array, Phase, SwarmView, WorldView, system
from .links import follow_links, make_room_for_links

#: In more dimensions than this, a KD-tree looks at nearly every pair anyway.
FEW_DIMENSIONS = 10
_DISTANCES_AT_ONCE = 2**20


def nearest_rows(points: Array, count: int) -> Array:
    """For each point, the rows of the `count` nearest, nearest first and itself among them."""
    from scipy.spatial import KDTree, distance

    if points.shape[1] <= FEW_DIMENSIONS:
        return np.reshape(KDTree(points).query(points, count)[1], (len(points), count))
    blocks, step = [], max(1, _DISTANCES_AT_ONCE // len(points))
    for start in range(0, len(points), step):
        squares = distance.cdist(points[start : start + step], points, "sqeuclidean")
        near = np.argpartition(squares, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(squares, near, 1), axis=1, kind="stable")
        blocks.append(np.take_along_axis(near, order, 1))
    return np.concatenate(blocks)


@system(
    Phase.SHARE,
    reads=[Position, Informants, Lower, Width],
    writes=[Neighbourhood],
    role="topology",
    refresh=True,
)
def link_to_the_nearest(swarm: SwarmView, world: WorldView) -> None:
    links, count = swarm[Neighbourhood], len(swarm)
    most = min(len(links) // count, count - 1)
    wanted = np.fmin(np.fmax(swarm[Informants] + 0.5, 0), most).astype(np.int64)
    with np.errstate(over="ignore"):  # Agents that were let out may be anywhere, or nowhere.
        points = np.fmin(np.fmax((swarm[Position] - world[Lower]) / world[Width], -1e9), 1e9)
    near = nearest_rows(points, wanted.max() + 1)
    others = near != np.arange(count)[:, None]
    informed, place = np.nonzero(others & (others.cumsum(axis=1) <= wanted[:, None]))
    links[: len(informed)] = np.column_stack([near[informed, place], informed])
    links[len(informed) :] = NO_LINK


geometric = (make_room_for_links, link_to_the_nearest, follow_links)
