"""The part of a budget that is kept for estimating the answer."""

import math
from typing import NamedTuple

from ...components import run
from ...ecs import Tick
from ..methods.contract import Method

#: The reserve's share of the evaluations, and its least and greatest size. It never exceeds 25%.
_SHARE, FEWEST, _MOST = 0.06, 20, 1000
#: The fewest values for an estimate. With fewer, ±2 standard errors cover well under 95%.
ENOUGH = 12
#: The reserve's share of a time limit, however many evaluations that allows.
_SHARE_OF_TIME = 0.1


class Reserve(NamedTuple):
    """How many evaluations the nearest limit is likely to allow, and how many of them are kept."""

    left: float
    kept: float
    #: With no more than this left, a race must give way to the estimate.
    floor: float = ENOUGH


def evaluations_for(total: float) -> float:
    """The evaluations to reserve for the race and the estimate, in a run of `total`."""
    return max(min(_SHARE * total, _MOST), FEWEST)


def reserve_of(method: Method, batch: int) -> Reserve:
    """The reserve under the nearest limit. `batch` is the method's evaluations in a tick."""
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
