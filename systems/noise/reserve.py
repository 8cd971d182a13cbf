"""The part of a budget that is kept for estimating the answer."""

import math
from typing import NamedTuple

from ...components import run
from ...ecs import Tick
from ..methods.contract import Method

#: It is this share of the evaluations, within these counts, and a quarter at most.
_SHARE, FEWEST, _MOST = 0.06, 20, 1000
#: An estimate gets at least so many, since with fewer two standard errors cover too little.
ENOUGH = 12
#: Of a time limit, it is this share, however many evaluations that allows.
_SHARE_OF_TIME = 0.1


class Reserve(NamedTuple):
    """How many evaluations the nearest limit is likely to allow, and how many of them are kept."""

    left: float
    kept: float
    #: With no more than this left, a race must give way to the estimate.
    floor: float = ENOUGH


def evaluations_for(total: float) -> float:
    """For choosing and estimating the answer of a search of so many."""
    return max(min(_SHARE * total, _MOST), FEWEST)


def reserve_of(method: Method, batch: int) -> Reserve:
    """`batch` is how many points the method can have evaluated in a tick."""
    spent = max(method.setting(run.Evaluations), 1)

    def reserve(left: float, least: float, floor: float = ENOUGH) -> Reserve:
        total = spent + left
        return Reserve(left, min(max(evaluations_for(total), least), total / 4), floor)

    ticks = method.setting(run.MaxTicks) - method.setting(Tick) - method.world.in_tick
    # The race and the estimate each need a tick, however many evaluations one has.
    limits = [
        reserve(method.setting(run.MaxEvals) - spent, 0),
        reserve(ticks * batch, 2 * batch, batch + ENOUGH - 1),
    ]
    if (seconds := method.setting(run.Seconds)) and method.setting(run.MaxTime) < math.inf:
        total = method.setting(run.MaxTime) / seconds * spent
        limits.append(reserve(max(total - spent, 1), max(_SHARE_OF_TIME * total, 2 * batch)))
    return min(limits, key=lambda each: each.left - each.kept)
