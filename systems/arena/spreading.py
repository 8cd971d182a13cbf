"""Fields diffuse, decay and regrow."""

import numpy as np

from ...components.arena.bookkeeping import ChartedObstacles
from ...ecs import Array, Box, Mut, Phase, inline, kernel
from ...ecs.random import substream
from ...ecs.space.fields import FieldCells, FieldRates, FieldValues, OpenCells, adjacent
from ...ecs.space.shapes import ObstacleOutlines, nearest_shape

#: Less than this is nothing. It keeps a decaying field out of the slow subnormal numbers.
_TRACE = 1e-200


@kernel(Phase.SHARE, allocates=True, last=True)
def chart_obstacles(
    outlines: ObstacleOutlines,
    cells: FieldCells,
    box: Box,
    is_open: Mut[OpenCells],
    charted: Mut[ChartedObstacles],
) -> None:
    """Work out which cells the obstacles cover, whenever those have changed."""
    digest = np.uint64(0)
    for bits in outlines.reshape(-1).view(np.uint64):
        digest = substream(digest, bits)
    if digest == charted[0]:
        return
    charted[0], first, centre = digest, 0, np.empty((1, len(box.lower)))
    for field in range(len(cells)):
        size = cells[field, 0] * cells[field, 1] * cells[field, 2]
        for cell in range(size):
            rest = cell
            for axis in range(len(box.lower) - 1, -1, -1):
                rest, along = divmod(rest, cells[field, axis])
                share = (along + 0.5) / cells[field, axis]
                centre[0, axis] = box.lower[axis] + box.width[axis] * share
            is_open[first + cell] = nearest_shape(outlines, box.period, centre, 0)[1] >= 0
        first += size


@inline
def _exchange(old: Array, is_open: Array, flow: Array, here: int, there: int, count: int) -> None:
    """Add what `count` cells in a row gain from as many others. Nothing flows into an obstacle."""
    own, other, gain = old[here:], old[there:], flow[here:]
    own_open, other_open = is_open[here:], is_open[there:]
    for k in range(count):
        gain[k] += (other[k] if own_open[k] else 0.0) - (own[k] if other_open[k] else 0.0)


@inline
def _add_flows(old: Array, is_open: Array, flow: Array, cells: Array, period: Array) -> None:
    """The discrete Laplacian, axis by axis. Cells that share the earlier axes are contiguous."""
    block = len(old)
    for axis in range(len(period)):
        count, stride = cells[axis], block // cells[axis]
        across = stride * adjacent(0, -1, count, period[axis])
        for first in range(0, len(old), block):
            _exchange(old, is_open, flow, first, first + stride, block - stride)
            _exchange(old, is_open, flow, first + stride, first, block - stride)
            if across:
                _exchange(old, is_open, flow, first, first + across, stride)
                _exchange(old, is_open, flow, first + across, first, stride)
        block = stride


@kernel(Phase.SHARE, allocates=True, last=True)
def spread_fields(
    values: Mut[FieldValues], cells: FieldCells, rates: FieldRates, is_open: OpenCells, box: Box
) -> None:
    """u ← min((u + diffusion ∇²u)(1 − decay) + regrowth, capacity), with ∇² in cells."""
    first = 0
    for field in range(len(cells)):
        diffusion, decay = rates[field, 0], rates[field, 1]
        regrowth, capacity = rates[field, 2], rates[field, 3]
        size = cells[field, 0] * cells[field, 1] * cells[field, 2]
        u, clear = values[first : first + size], is_open[first : first + size]
        first += size
        if diffusion > 0:
            flow = np.zeros(size)
            _add_flows(u, clear, flow, cells[field], box.period)
            for cell in range(size):
                u[cell] += diffusion * flow[cell]
        for cell in range(size):
            amount = min(u[cell] * (1 - decay) + (regrowth if clear[cell] else 0.0), capacity)
            u[cell] = 0.0 if abs(amount) < _TRACE else amount
