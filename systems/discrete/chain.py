"""The Markov chain of simulated annealing: its incumbent, its temperature and Metropolis's rule.

A greedy descent comes first, so that an easy problem is solved at once. Each time that one stalls,
a cooling cycle follows, longer than all that went before. The last is fitted to the budget, and
leaves enough for a descent from the best solution.

An outcome is a fitness and a violation with no ε-level. Each array of one number is a scalar.
"""

import math
from typing import NamedTuple

import numpy as np

from ...ecs import Array, inline
from ...ecs.random import Stream
from ..maths.vectors import copy_point
from ..ranking.comparison import better
from .operators import MOVE_LENGTH, OPERATORS, Operator

_PRICE_STEP = 1.03
#: A cycle is this many times as long as all that went before.
_GROWTH = 3.0
#: The greatest share of the budget that is kept for the last descent.
_LAST_DESCENT = 0.15
_VISITED, _MOST_OVERTAKEN, _UPHILL_STEPS = 2**15, 32, 256


class Chain(NamedTuple):
    incumbent: Array
    outcome: Array
    #: The incumbent's hash, or 0 until it has a value; and the move that led downhill to it.
    key: Array
    move: Array
    best: Array
    best_outcome: Array
    #: A stack of moves that led downhill, but were overtaken by another from the same base.
    overtaken: Array
    overtaken_count: Array
    #: A direct-mapped table of recent solutions' hashes, and their outcomes or NaN until they come.
    visited: Array
    visited_outcomes: Array


def new_chain(solution: Array) -> Chain:
    key, move = np.zeros(1, np.uint64), np.full(MOVE_LENGTH, Operator.NONE, float)
    incumbent, best = (solution, np.full(2, np.inf)), (solution.copy(), np.full(2, np.inf))
    overtaken = np.zeros((_MOST_OVERTAKEN, MOVE_LENGTH)), np.zeros(1, np.int64)
    visited = np.zeros(_VISITED, np.uint64), np.zeros((_VISITED, 2))
    return Chain(*incumbent, key, move, *best, *overtaken, *visited)


class Cooling(NamedTuple):
    #: The neighbours with no gain after which a greedy descent ends.
    patience: float
    #: A ring of the Δ of recent worse neighbours, and how many there have been.
    uphill: Array
    uphill_count: Array
    #: T: a neighbour that is worse by Δ is accepted with the chance exp(−Δ/T).
    temperature: Array
    #: λ in Δ = change of fitness + λ × change of violation; 0 until a neighbour shows the scale.
    price: Array
    #: How many neighbours have had their values. The other fields are times on this clock.
    clock: Array
    last_gain: Array
    #: Both are 0 in a greedy descent.
    cycle_start: Array
    cycle_end: Array


def new_cooling(patience: float) -> Cooling:
    return Cooling(patience, np.zeros(_UPHILL_STEPS), *np.zeros((7, 1)))


@inline
def move_to(chain: Chain, solution: Array, key: Stream, fitness: float, violation: float) -> None:
    copy_point(solution, chain.incumbent)
    chain.outcome[0], chain.outcome[1] = fitness, violation
    chain.key[0], chain.move[0] = key, Operator.NONE.value


@inline
def note_overtaken(chain: Chain, move: Array) -> None:
    if 0 <= move[0] < OPERATORS and chain.overtaken_count[0] < _MOST_OVERTAKEN:
        copy_point(move, chain.overtaken[chain.overtaken_count[0]])
        chain.overtaken_count[0] += 1


@inline
def is_greedy(cooling: Cooling) -> bool:
    return not cooling.cycle_end[0]


@inline
def rise(cooling: Cooling, fitness: float, violation: float, before: Array) -> float:
    """Δ: by how much an outcome is worse than another, with violation at its price."""
    if fitness == math.inf or before[0] == math.inf:
        return math.inf if fitness > before[0] else -math.inf if fitness < before[0] else 0.0
    return float(fitness - before[0] + (cooling.price[0] or 1.0) * (violation - before[1]))


@inline
def accepts(cooling: Cooling, fitness: float, violation: float, now: Array, draw: float) -> bool:
    """Metropolis's rule. A greedy descent puts feasibility first, and crosses plateaus."""
    if is_greedy(cooling):
        return not better(now[0], now[1], fitness, violation)
    return bool(rise(cooling, fitness, violation, now) <= -cooling.temperature[0] * math.log(draw))


@inline
def adapt_price(cooling: Cooling, change: float, excess: float, infeasible: bool) -> None:
    """Strategic oscillation: violation gets dearer while the incumbent has it, else cheaper."""
    if not cooling.price[0] and change and excess:
        cooling.price[0] = 2.0 * abs(change / excess)
    elif infeasible and not is_greedy(cooling):
        cooling.price[0] = min(cooling.price[0] * _PRICE_STEP, 1e100)
    elif excess > 0 and not is_greedy(cooling) and cooling.price[0] > 1e-100:
        cooling.price[0] /= math.sqrt(_PRICE_STEP)


@inline
def note_uphill(cooling: Cooling, step: float) -> None:
    cooling.uphill[int(cooling.uphill_count[0]) % _UPHILL_STEPS] = step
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
    """Follow the schedule, and say whether it is time to go back to the best solution.

    In a cycle, the share of uphill steps that are accepted falls as the square of the time left.
    """
    clock, start, end = cooling.clock[0], cooling.cycle_start, cooling.cycle_end
    total = clock / progress if progress > 0 else math.inf
    reserve = min(cooling.patience, _LAST_DESCENT * total)
    left = total - reserve - clock
    steps = cooling.uphill[: int(cooling.uphill_count[0])]
    starting = is_greedy(cooling)
    if starting:
        stalled = clock - cooling.last_gain[0] > cooling.patience
        if not (stalled and left > reserve and len(steps) and uphill_rate > 0):
            return bool(left <= reserve)
        length = _GROWTH * clock
        start[0], end[0] = clock, clock + length if left > _GROWTH * length else math.inf
        cooling.temperature[0] = steps[0]
    deadline = min(end[0], clock + left)
    if clock >= deadline:
        start[0], end[0], cooling.last_gain[0] = 0.0, 0.0, clock
        return bool(left <= reserve)
    rate = max(uphill_rate, 1e-9) * ((deadline - clock) / (deadline - start[0])) ** 2
    for _ in range(20 if starting else 1):
        cooling.temperature[0] = _temperature_for(rate, steps, cooling.temperature[0])
    return starting
