"""A world's geometry as kernels get it: its box, the index of its walls, and its cells' flags.

All of it is derived from the world's arrays, and so is in no checkpoint.
"""

import math
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from ...support.calls import BoundKernel, Call, Guarded, bind
from ..component import Array, read_only
from ..store import WorldStore
from .box import ArenaPeriod, Box, OpenSpace, SeeThrough
from .field_grid import FieldCells, FieldValues
from .shapes import BoundaryCorners, BoundaryOutline, ObstacleCorners, ObstacleOutlines, has_walls
from .walls.faces import flag_cells
from .walls.pieces import OWNER, pieces_of
from .walls.queries import addresses
from .walls.tree import HIGH, LOW, MOVED, NODE_COLUMNS, Tree, follow_obstacles

#: The skin's thickness: a share of the arena's width, and far above its coordinates' rounding.
_SKIN, _ROUNDING = 1e-9, 1e-13
_FAR = 1e6


class _Address(int):
    """The address of the walls' index, which keeps the arrays there alive."""

    held: Any

    @classmethod
    def of(cls, tree: Tree) -> Self:
        arrays = (each.ctypes.data for each in (tree.frame, tree.pieces, tree.nodes))
        words = np.array([*addresses(), *arrays, len(tree.nodes) // 2], np.int64)
        address = cls(words.ctypes.data)
        address.held = words, tree
        return address


class Chart:
    def __init__(self, world: WorldStore) -> None:
        self.sources = _sources(world)
        lower, width, is_arena = world["lower"], world["width"], ArenaPeriod in world
        period = world[ArenaPeriod] if is_arena else np.full_like(width, np.inf)
        tree = _new_tree(world) if has_walls(world) else None
        walls = 0 if tree is None else _Address.of(tree)
        lower, width, period, ones = map(read_only, (lower, width, period, np.ones_like(width)))
        opaque = 0 if SeeThrough in world else walls
        #: The box with absolute lengths. In a problem, `box` measures in shares of the width.
        self.plain_box = Box(lower, width, period, ones, OpenSpace not in world, walls, opaque)
        self.box = self.plain_box if is_arena else self.plain_box._replace(unit=width)
        flags = np.zeros(len(world[FieldValues]) if FieldValues in world else 0, np.uint8)
        #: The wall flags of each cell of `FieldValues`.
        self.flags = read_only(flags)
        self._updates: list[BoundKernel] = []
        if tree is not None:
            self._updates.append(bind(follow_obstacles, tree, read_only(world[ObstacleOutlines])))
            self._updates[0]()
        if tree is not None and len(flags):
            fields = read_only(world[FieldCells]), world[FieldValues], flags
            self._updates.append(bind(flag_cells, tree, self.box, *fields))
            tree.moved[0, LOW:HIGH], tree.moved[0, HIGH:] = -math.inf, math.inf
            tree.counts[MOVED] = 1  # One box that covers everything, so every cell is flagged.
            self._updates[1]()

    def update(self) -> None:
        """Follow the obstacles that have moved."""
        for update in self._updates:
            update()

    def before(self, call: Any) -> Call:
        """`call` preceded by the chart's update, with no return to Python in between."""
        for update in reversed(self._updates):
            call = Guarded(update, call)
        return call  # type: ignore[no-any-return]


def _sources(world: WorldStore) -> tuple[Array | None, Array | None]:
    return world.arrays.get(ObstacleOutlines.name), world.arrays.get(FieldValues.name)


def _new_tree(world: WorldStore) -> Tree:
    outlines, lower, width = world[ObstacleOutlines], world["lower"], world["width"]
    own = pieces_of(outlines, world[ObstacleCorners], solid=1)
    pieces = np.concatenate([own, pieces_of(world[BoundaryOutline], world[BoundaryCorners], -1)])
    # In open space obstacles may go anywhere, and the skin must not depend on where they are.
    furthest = _FAR if OpenSpace in world else np.abs([lower, lower + width]).max()
    missing = 3 - len(lower)
    frame = [*lower, *[0] * missing, *world[ArenaPeriod], *[math.inf] * missing]
    return Tree(
        frame=np.array([*frame, _SKIN * width.max() + _ROUNDING * furthest]),
        pieces=pieces,
        nodes=np.zeros((2 << (len(pieces) - 1).bit_length(), NODE_COLUMNS)),
        order=np.arange(len(pieces)),
        leaf=np.zeros(len(pieces), np.int64),
        laid=np.full_like(outlines, np.nan),
        firsts=np.searchsorted(own[:, OWNER], np.arange(len(outlines) + 1)),
        moved=np.zeros((2 * len(outlines) + 1, 2 * HIGH)),
        counts=np.array([0, len(pieces)]),
    )


_CHARTS: "WeakKeyDictionary[WorldStore, Chart]" = WeakKeyDictionary()


def chart_of(world: WorldStore) -> Chart:
    """The world's chart, which is rebuilt when obstacles or fields are added or removed.

    Obstacles that only move are followed by `Chart.update`.
    """
    chart, (outlines, values) = _CHARTS.get(world), _sources(world)
    if chart is None or chart.sources[0] is not outlines or chart.sources[1] is not values:
        chart = _CHARTS[world] = Chart(world)
    return chart
