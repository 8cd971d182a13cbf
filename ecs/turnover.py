"""Deaths and litters in one compiled pass over all columns, for species that have them each tick.

It does what `Table.settle` does, to the bit, while the buffers have room.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.calls import bind
from ..support.compiler import Compiled, inline
from ..support.pointers import pointer
from .component import Array


@inline
def _copy_rows(column: Any, width: int, sources: Array, first: int, spare: Any) -> None:
    """Row `first + k` becomes what row `sources[k]` was."""
    if width == 1:
        for k in range(len(sources)):
            spare[k] = column[sources[k]]
    else:
        for k in range(len(sources)):
            for part in range(width):
                spare[k * width + part] = column[sources[k] * width + part]
    for k in range(len(sources) * width):
        column[first * width + k] = spare[k]


@Compiled
def _turn_over(
    columns: Array, size: Array, ids: Array, leaving: Array, litter: Array, next_id: Array
) -> int:
    """Remove leavers and append litters. Returns the new size, or 0 if the buffers lack room."""
    old, kept, born = size[0], 0, 0
    for i in range(old):
        kept, born = kept + (not leaving[i]), born + max(litter[i], 0)
    if not 0 < kept + born <= len(ids):
        return 0
    if kept == old and not born:
        return int(old)
    sources, place = np.empty(kept + born + 1, np.int64), 0
    for i in range(old):
        sources[place] = i
        place += not leaving[i]
    for i in range(old):
        for _ in range(litter[i]):
            sources[place] = i
            place += 1
    first = 0
    while first < kept and sources[first] == first:
        first += 1
    moving, widest = sources[first:place], 0
    for column in range(len(columns)):
        widest = max(widest, columns[column, 1])
    spare = np.empty(len(moving) * (widest + 7) // 8, np.int64)
    for column in range(len(columns)):
        address, width = columns[column, 0], columns[column, 1]
        if width % 8:
            _copy_rows(pointer(address, np.uint8), width, moving, first, spare.view(np.uint8))
        else:
            _copy_rows(pointer(address, np.int64), width // 8, moving, first, spare)
    for i in range(place):
        leaving[i], litter[i] = False, 0
    for k in range(born):
        ids[kept + k] = next_id[0] + k
    next_id[0] += born
    size[0] = place
    return place


def turnover(buffers: Sequence[Array], size: int, *own: Array) -> Any:
    """A bound call that settles a table. `own` is its `Id`, `Leaving`, `Litter` and `NextId`."""
    columns = np.array([(each.ctypes.data, each.strides[0]) for each in buffers], np.int64)
    return bind(_turn_over, columns, np.array([size]), *own)
