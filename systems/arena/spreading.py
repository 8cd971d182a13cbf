"""Fields diffuse, decay and regrow."""

import numpy as np

from ...ecs import Array, Box, Mut, Phase, inline, kernel
from ...ecs.space.field_grid import (
    COVERED,
    CellFlags,
    FieldCells,
    FieldRates,
    FieldValues,
    adjacent,
)

#: Smaller amounts are flushed to 0, since arithmetic on subnormal numbers is slow.
_TRACE = 1e-200


@inline
def _exchange(
    old: Array, flags: Array, flow: Array, face: int, below: int, above: int, count: int
) -> None:
    """Add the flow between `count` cells in a row and their neighbours, across the open faces."""
    lower, upper, closed = old[below:], old[above:], flags[below:]
    gain, loss = flow[below:], flow[above:]
    for k in range(count):  # In two loops, since the two rows may overlap.
        gain[k] += 0.0 if closed[k] & face else upper[k] - lower[k]
    for k in range(count):
        loss[k] -= 0.0 if closed[k] & face else upper[k] - lower[k]


@inline
def _add_flows(old: Array, flags: Array, flow: Array, cells: Array, period: Array) -> None:
    """The discrete Laplacian, axis by axis. Cells that share the earlier axes are contiguous."""
    block = len(old)
    for axis in range(len(period)):
        count, stride = cells[axis], block // cells[axis]
        across = stride * adjacent(0, -1, count, period[axis])
        for first in range(0, len(old), block):
            _exchange(old, flags, flow, 1 << axis, first, first + stride, block - stride)
            if across:
                _exchange(old, flags, flow, 1 << axis, first + across, first, stride)
        block = stride


@kernel(Phase.SHARE, allocates=True, last=True)
def spread_fields(
    values: Mut[FieldValues], cells: FieldCells, rates: FieldRates, walls: CellFlags, box: Box
) -> None:
    """u ← min((u + diffusion ∇²u)(1 − decay) + regrowth, capacity), with ∇² in cells."""
    first = 0
    for field in range(len(cells)):
        diffusion, decay = rates[field, 0], rates[field, 1]
        regrowth, capacity = rates[field, 2], rates[field, 3]
        size = cells[field, 0] * cells[field, 1] * cells[field, 2]
        u, flags = values[first : first + size], walls.flags[first : first + size]
        first += size + 1
        if diffusion > 0:
            flow = np.zeros(size)
            _add_flows(u, flags, flow, cells[field], box.period)
            for cell in range(size):
                u[cell] += diffusion * flow[cell]
        for cell in range(size):
            amount = min(
                u[cell] * (1 - decay) + (0.0 if flags[cell] & COVERED else regrowth), capacity
            )
            u[cell] = 0.0 if abs(amount) < _TRACE else amount
