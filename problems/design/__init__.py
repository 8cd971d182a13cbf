"""The design problems of El Dor's thesis (2012, annex B), with their best known solutions.

Published solutions are rounded, and some then break a constraint; those here have enough digits
to be feasible.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import ProblemError
from ..problem import Problem
from ..variables import Integer, Stepped
from . import algebraic, mechanical, physical

MOST_ATOMS = 200
MOST_PHASES = 200

# The least known energy of a cluster, by number of atoms.
CLUSTER_ENERGIES = {
    2: -1.0,
    3: -3.0,
    4: -6.0,
    5: -9.10385241570756,
    6: -12.7120622568093,
    7: -16.5053841680122,
    8: -19.8214891921548,
    9: -24.1133604336472,
    10: -28.4225318934376,
    11: -32.7659700899790,
    12: -37.9675995623639,
    13: -44.3268014195340,
}
NINE_ATOMS = [
    (0.0, 0.0, 0.4191146),
    *((0.0, y, -0.2195082) for y in (-0.9050786, 0.9050786)),
    *((x, 0.0, -0.5792477) for x in (-0.5519965, 0.5519965)),
    *((x, y, 0.2945993) for x in (-0.9444237, 0.9444237) for y in (-0.5656346, 0.5656346)),
]


def lennard_jones(dimensions: int | None = None) -> Problem:
    """The cluster of atoms with the least energy: three dimensions an atom, 9 atoms by default."""
    size = _size("lennard-jones", dimensions, 27, range(6, 3 * MOST_ATOMS + 1, 3))
    return Problem(
        physical.lennard_jones,
        [(-2, 2)] * size,
        batch=True,
        name="lennard-jones",
        best_value=CLUSTER_ENERGIES.get(size // 3),
        best_x=np.ravel(NINE_ATOMS) if size == 27 else None,
    )


def radar_polyphase(dimensions: int | None = None) -> Problem:
    """The radar code with the lowest sidelobes: 20 phases by default. No optimum is known."""
    size = _size("radar-polyphase", dimensions, 20, range(2, MOST_PHASES + 1))
    bounds = [(0, 2 * math.pi)] * size
    return Problem(physical.radar_polyphase, bounds, batch=True, name="radar-polyphase")


def _size(name: str, dimensions: int | None, default: int, allowed: range) -> int:
    if dimensions is None:
        return default
    if dimensions not in allowed:
        sizes = f"{allowed[0]}, {allowed[1]}, ... {allowed[-1]}" if len(allowed) > 1 else default
        raise ProblemError(
            f"{name} has {sizes} dimensions, not {dimensions!r}; leave dimensions out for {default}"
        )
    return int(dimensions)


def _fixed(
    fun: Callable[..., Any], bounds: Sequence[Any], best_value: float, best_x: Sequence[float]
) -> Callable[..., Problem]:
    """The factory for a problem that has one size only."""
    name = fun.__name__.replace("_", "-")

    def build(dimensions: int | None = None) -> Problem:
        _size(name, dimensions, len(bounds), range(len(bounds), len(bounds) + 1))
        return Problem(fun, bounds, batch=True, name=name, best_value=best_value, best_x=best_x)

    build.__doc__ = fun.__doc__
    return build


DESIGN_PROBLEMS: dict[str, Callable[..., Problem]] = {
    "lennard-jones": lennard_jones,
    "gear-train": _fixed(
        mechanical.gear_train, [Integer(12, 60)] * 4, 2.7008571488865134e-12, (16, 19, 43, 49)
    ),
    "fm-sound": _fixed(physical.fm_sound, [(-6.4, 6.35)] * 6, 0.0, physical.FM_TARGET),
    "radar-polyphase": radar_polyphase,
    # The thesis prints a step of 0.0001, but its least value is that of a step of 0.001.
    "compression-spring": _fixed(
        mechanical.compression_spring,
        [Integer(1, 70), (0.6, 3), Stepped(0.207, 0.5, 0.001)],
        2.625421457757,
        (7, 1.386599579137, 0.292),
    ),
    "perm": _fixed(algebraic.perm, [Integer(-5, 5)] * 5, 0.0, (1, 2, 3, 4, 5)),
    "pressure-vessel": _fixed(
        mechanical.pressure_vessel,
        [Stepped(1.125, 12.5, 0.0625), Stepped(0.625, 12.5, 0.0625), (0, 240), (0, 240)],
        7197.728927777,
        (1.125, 0.625, 58.2901554404093, 43.6926562388625),
    ),
    "welded-beam": _fixed(
        mechanical.welded_beam,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.724852308597,
        (0.2057296397862, 3.4704886656308, 9.0366239103605, 0.2057296397863),
    ),
    "speed-reducer": _fixed(
        mechanical.speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.8, 8.3), (2.9, 3.9), (5, 5.5)],
        2996.348164968,
        (3.5, 0.7, 17, 7.3, 7.8, 3.3502146660966, 5.2866832297581),
    ),
    "g01": _fixed(
        algebraic.g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15.0, [1] * 9 + [3, 3, 3, 1]
    ),
    "g07": _fixed(
        algebraic.g07,
        [(-10, 10)] * 10,
        24.30620906818,
        (
            *(2.1719963762232, 2.3636829523192, 8.7739257171195, 5.0959843971516, 0.9906547574779),
            *(1.4305739714495, 1.321644222859, 9.828725822452, 8.2800915835824, 8.3759264063924),
        ),
    ),
}
