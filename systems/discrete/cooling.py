"""The temperature, and which neighbours it accepts.

A greedy descent comes first, so that an easy problem is solved at once. Each time that one stalls,
a cooling cycle follows, longer than all that went before. The last is fitted to the budget, and
leaves enough for a descent from the best solution.
"""

import math

from ...components.annealing import Chain, Cooling
from ...ecs import Array, inline
from ...ecs.random import Stream
from ..maths.vectors import copy_point
from ..ranking.comparison import better

_PRICE_STEP = 1.03
#: A cycle is this many times as long as all that went before.
_GROWTH = 3.0
#: The greatest share of the budget that is kept for the last descent.
_LAST_DESCENT = 0.15


@inline
def rise(cooling: Cooling, fitness: float, violation: float, before: Array) -> float:
    """Δ: by how much an outcome is worse than another, with violation at its price."""
    if fitness == math.inf or before[0] == math.inf:
        return math.inf if fitness > before[0] else -math.inf if fitness < before[0] else 0.0
    return float(fitness - before[0] + (cooling.price[0] or 1.0) * (violation - before[1]))


@inline
def accepts(cooling: Cooling, fitness: float, violation: float, now: Array, draw: float) -> bool:
    """Metropolis's rule. A greedy descent puts feasibility first, and crosses plateaus."""
    if not cooling.cycle[1]:
        return not better(now[0], now[1], fitness, violation)
    return bool(rise(cooling, fitness, violation, now) <= -cooling.temperature[0] * math.log(draw))


@inline
def move_to(chain: Chain, solution: Array, key: Stream, fitness: float, violation: float) -> None:
    copy_point(solution, chain.solution)
    chain.key[0], chain.outcome[0], chain.outcome[1], chain.move[0] = key, fitness, violation, -1


@inline
def adapt_price(cooling: Cooling, change: float, excess: float, infeasible: bool) -> None:
    """Strategic oscillation: violation gets dearer while the incumbent has it, else cheaper."""
    if not cooling.price[0] and change and excess:
        cooling.price[0] = 2.0 * abs(change / excess)
    elif infeasible and cooling.cycle[1]:
        cooling.price[0] = min(cooling.price[0] * _PRICE_STEP, 1e100)
    elif excess > 0 and cooling.cycle[1] and cooling.price[0] > 1e-100:
        cooling.price[0] /= math.sqrt(_PRICE_STEP)


@inline
def note_uphill(cooling: Cooling, step: float) -> None:
    cooling.uphill[cooling.uphill_count[0] % len(cooling.uphill)] = step
    cooling.uphill_count[0] += 1


@inline
def _temperature_for(rate: float, steps: Array, temperature: float) -> float:
    """One damped Newton step in ln T, towards where that share of the steps would be accepted."""
    accepted = slope = 1e-300
    for step in steps:
        chance = math.exp(-min(step / temperature, 600.0))
        accepted += chance
        slope += chance * min(step / temperature, 600.0)
    change = math.log(rate * len(steps) / accepted) * accepted / slope
    return temperature * math.exp(min(max(change, -1.0), 1.0))


@inline
def cool(cooling: Cooling, uphill_rate: float, progress: float) -> bool:
    """Follow the schedule, and say whether it is time to go back to the best solution."""
    clock, cycle, patience = cooling.clock[0], cooling.cycle, cooling.patience[0]
    total = clock / progress if progress > 0 else math.inf
    reserve = min(patience, _LAST_DESCENT * total)
    left = total - reserve - clock
    starting = False
    steps = cooling.uphill[: min(cooling.uphill_count[0], len(cooling.uphill))]
    if not cycle[1]:
        stalled = clock - cooling.last_downhill[0] > patience
        if not (stalled and left > reserve and len(steps) and uphill_rate > 0):
            return bool(left <= reserve)
        length = _GROWTH * clock
        cycle[0], cycle[1] = clock, clock + length if left > _GROWTH * length else math.inf
        cooling.temperature[0], starting = steps[0], True
    end = min(cycle[1], clock + left)
    if clock >= end:
        cycle[0], cycle[1], cooling.last_downhill[0] = 0.0, 0.0, clock
        return bool(left <= reserve)
    rate = max(uphill_rate, 1e-9) * ((end - clock) / (end - cycle[0])) ** 2
    for _ in range(20 if starting else 1):
        cooling.temperature[0] = _temperature_for(rate, steps, cooling.temperature[0])
    return starting
