"""The values of neighbours come in: the incumbent moves, and the operators and models learn."""

import math

import numpy as np

from ...components.agent import Behaviour, Fitness, Move, Position, Violation
from ...components.annealing import (
    OPERATORS,
    Bandit,
    Chain,
    Cooling,
    Effects,
    Neighbourhoods,
    Operator,
    Rechecks,
    Trials,
    UphillRate,
    Visited,
)
from ...components.axes import Axes, Kind, Lattice
from ...components.run import EpsilonLevel, Progress
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, uniform
from ..maths.vectors import copy_point
from ..movement.hybrid import makes
from ..ranking.comparison import better
from .bandit import reward
from .cooling import accepts, adapt_price, cool, move_to, note_uphill, rise
from .effects import Features, learn_effect
from .lattice import imbalance
from .solutions import key_of, read_solution, slot_of

_FRESH_WEIGHT = 0.5


@inline
def _keep_for_later(chain: Chain, move: Array) -> None:
    if 0 <= move[0] < OPERATORS and chain.lost_count[0] < len(chain.lost):
        copy_point(move, chain.lost[chain.lost_count[0]])
        chain.lost_count[0] += 1


@inline
def _note_step(sets: Neighbourhoods, axes: Axes, axis: int, change: float, taken: bool) -> None:
    if axes.kind[axis] == Kind.REAL.value:  # The one-fifth rule, with a third for a single axis.
        step = sets.real_steps[axis] * (1.5 if taken else 1.5**-0.5)
        sets.real_steps[axis] = min(max(step, 1e-12), 0.5)
    else:
        sets.setbacks[axis] = abs(change) or math.inf


@inline
def _sets_the_scale(solution: Array, base: Array, axes: Axes, sets: Neighbourhoods) -> bool:
    """Real steps shrink to suit the temperature, so discrete changes set it, if any can."""
    counts = len(sets.swept) + len(sets.keys) == 0
    for axis in range(len(base)):
        counts |= (solution[axis] != base[axis]) & (axes.kind[axis] != Kind.REAL.value)
    return counts


@kernel(Phase.REMEMBER, allocates=True)
def accept_neighbours(
    behaviour: Behaviour,
    position: Position,
    fitness: Fitness,
    violation: Violation,
    trials: Trials,
    chain: Mut[Chain],
    visited: Mut[Visited],
    cooling: Mut[Cooling],
    bandit: Mut[Bandit],
    effects: Mut[Effects],
    sets: Mut[Neighbourhoods],
    axes: Axes,
    lattice: Lattice,
    uphill_rate: UphillRate,
    rechecks: Rechecks,
    epsilon: EpsilonLevel,
    progress: Progress,
    random: Random,
) -> None:
    """A best point that another behaviour finds becomes the incumbent too."""
    n = len(chain.solution)
    solution, active, residuals = np.empty(n), np.ones(n, np.bool_), np.empty(len(lattice.planes))
    found = Features(np.empty(2 * n, np.int64), np.empty(2 * n))
    for i in range(len(position)):
        if behaviour[i] == Move.REST.value:
            continue
        read_solution(position[i], axes, solution)
        key, f, v = key_of(solution, axes, active), fitness[i], max(violation[i] + epsilon[0], 0.0)
        slot = slot_of(key, visited.keys)
        visited.keys[slot], visited.outcomes[slot, 0], visited.outcomes[slot, 1] = key, f, v
        if imbalance(solution, lattice.point, lattice.planes, residuals):
            continue
        record = better(f, v, chain.best_outcome[0], chain.best_outcome[1]) or not chain.key[0]
        if record:
            copy_point(solution, chain.best)
            chain.best_outcome[0], chain.best_outcome[1] = f, v
        operator, axis = trials.move[i, 0], trials.move[i, 1]
        if operator == Operator.NONE.value or not makes(behaviour[i], Move.ANNEAL):
            if record:
                move_to(chain, solution, key, f, v)
            continue

        cooling.clock[0] += 1
        if rechecks[0] and key == chain.key[0] and max(f, chain.outcome[0]) < math.inf:
            # The value that won its place was a lucky one, so fresh ones count for more.
            chain.outcome[0] += _FRESH_WEIGHT * (f - chain.outcome[0])
            chain.outcome[1] = v
            continue
        before = trials.base_outcome[i]
        change, draw = rise(cooling, f, v, before), uniform(agent_stream(random, i), 0)
        downhill = change < 0 if cooling.cycle[1] else better(f, v, before[0], before[1])
        if operator < OPERATORS:
            finite = abs(change) < math.inf
            reward(bandit, operator, trials.shortlisted[i], -change if downhill and finite else 0.0)
            if not trials.shortlisted[i]:
                cooling.neutrality[0] += 0.005 * ((change == 0) - cooling.neutrality[0])
            if operator == Operator.STEP.value:
                _note_step(sets, axes, axis, change, accepts(cooling, f, v, before, draw))
            if finite:
                learn_effect(operator, change, trials.base[i], solution, axes, effects, found)
                adapt_price(cooling, f - before[0], v - before[1], chain.outcome[1] > 0)
            if finite and change > 0 and _sets_the_scale(solution, trials.base[i], axes, sets):
                note_uphill(cooling, change)

        if better(f, v, chain.outcome[0], chain.outcome[1]):
            cooling.last_downhill[0] = cooling.clock[0]
        if accepts(cooling, f, v, chain.outcome, draw):
            if trials.base_key[i] != chain.key[0]:
                _keep_for_later(chain, chain.move)
            move_to(chain, solution, key, f, v)
            if downhill:
                copy_point(trials.move[i], chain.move)
        elif downhill:
            _keep_for_later(chain, trials.move[i])
    f, v = chain.best_outcome[0], chain.best_outcome[1]
    back = cool(cooling, uphill_rate[0], progress[0])
    if back and not rechecks[0] and better(f, v, chain.outcome[0], chain.outcome[1]):
        move_to(chain, chain.best, key_of(chain.best, axes, active), f, v)
