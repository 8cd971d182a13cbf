"""Agents try neighbours of the incumbent that have not been tried before."""

import math
from enum import IntEnum

import numpy as np

from ...components.agent import Behaviour, Move, Position
from ...components.annealing import (
    OPERATORS,
    Bandit,
    Chain,
    Cooling,
    Effects,
    Neighbourhoods,
    Operator,
    OperatorLearning,
    Rechecks,
    Shortlist,
    Trials,
    Visited,
)
from ...components.axes import Axes, Lattice
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, uniform
from ...ecs.random import Stream, substream
from ..maths.vectors import copy_point
from ..movement.hybrid import makes
from .bandit import draw_operator, weigh_operators
from .cooling import accepts, move_to
from .effects import Features, best_model, predict
from .lattice import rebalance
from .operators import draw_axis, make_move, next_in_sweep
from .solutions import key_of, mark_active, slot_of, write_position

#: After so many operators have found only known points, moves are piled up until one is new.
_NEAR_ATTEMPTS, _ATTEMPTS = 6, 24
_BLIND_DRAWS = 8
#: The share of a greedy descent that goes to a systematic sweep, which misses no single step.
_SWEEP_SHARE = 0.3


class Way(IntEnum):
    """How a move is found."""

    BLIND = 0
    SHORTLIST = 1
    SWEEP = 2
    COMBINE = 3


@inline
def _choose(
    chances: Array, chain: Chain, cooling: Cooling, sets: Neighbourhoods, stream: Stream
) -> tuple[int, int]:
    """An operator and a `Way`. Gains that were overtaken come first, each on top of the last."""
    if chain.lost_count[0]:
        return int(chain.lost[chain.lost_count[0] - 1, 0]), Way.COMBINE.value
    if len(sets.swept) and not cooling.cycle[1] and uniform(stream, 1) < _SWEEP_SHARE:
        return Operator.STEP.value, Way.SWEEP.value
    operator, shortlisted = draw_operator(chances, uniform(stream, 0))
    return operator, Way.SHORTLIST.value if shortlisted else Way.BLIND.value


@inline
def _next_move(
    operator: int, way: int, chain: Chain, sets: Neighbourhoods, active: Array, stream: Stream
) -> tuple[int, Stream]:
    if way == Way.COMBINE.value:
        chain.lost_count[0] -= 1
        lost = chain.lost[chain.lost_count[0]]
        return int(lost[1]), np.uint64(lost[2])
    if way == Way.SWEEP.value:
        return next_in_sweep(sets), stream
    return draw_axis(operator, sets, active, ~stream), stream


@kernel(Phase.MOVE, allocates=True)
def try_neighbours(
    behaviour: Behaviour,
    position: Mut[Position],
    trials: Mut[Trials],
    chain: Mut[Chain],
    visited: Mut[Visited],
    sets: Mut[Neighbourhoods],
    cooling: Cooling,
    bandit: Bandit,
    effects: Effects,
    axes: Axes,
    lattice: Lattice,
    shortlist: Shortlist,
    learning: OperatorLearning,
    rechecks: Rechecks,
    random: Random,
) -> None:
    """A known neighbour costs nothing, so the incumbent may move to it on the way."""
    n = len(chain.solution)
    trial, origin, combined = np.empty(n), np.empty(n), np.empty(n)
    active, spare = np.ones(n, np.bool_), np.ones(n, np.bool_)
    found = Features(np.empty(2 * n, np.int64), np.empty(2 * n))
    residuals, chances = np.empty(len(lattice.planes)), np.zeros((2, OPERATORS))
    weigh_operators(bandit, learning[0], shortlist[0] >= 2, chances)
    copy_point(chain.solution, combined)
    for i in range(len(position)):
        move = trials.move[i]
        move[0] = Operator.NONE.value
        if not makes(behaviour[i], Move.ANNEAL):
            continue
        chosen = np.uint64(0)
        again = uniform(agent_stream(random, i), -1) < rechecks[0]
        for attempt in range(0 if again else _ATTEMPTS):
            stream = substream(agent_stream(random, i), attempt)
            operator, way = _choose(chances, chain, cooling, sets, stream)
            combining, shortlisted = way == Way.COMBINE.value, way == Way.SHORTLIST.value
            if attempt <= _NEAR_ATTEMPTS:
                copy_point(combined if combining else chain.solution, origin)
            mark_active(origin, axes.exclusions, active)
            model, least = best_model(effects, operator), math.inf
            for k in range(1 if combining else int(shortlist[0]) if shortlisted else _BLIND_DRAWS):
                axis, draws = _next_move(
                    operator, way, chain, sets, active, substream(stream, 2 + k)
                )
                copy_point(origin, trial)
                inside = make_move(operator, axis, draws, trial, axes, sets, lattice)
                if not (inside and rebalance(trial, origin, axes, lattice, residuals, ~draws)):
                    continue
                change = 0.0
                if combining:
                    copy_point(trial, combined)
                elif shortlisted:
                    change = predict(model, origin, trial, axes, effects.weights, found)[0]
                if change >= least:
                    continue
                key = key_of(trial, axes, spare)
                slot = slot_of(key, visited.keys)
                if visited.keys[slot] != key or (rechecks[0] and key != chain.key[0]):
                    least, chosen, trials.shortlisted[i] = change, key, shortlisted
                    piled = combining or attempt >= _NEAR_ATTEMPTS
                    move[0] = Operator.COMBINE.value if piled else operator
                    move[1], move[2] = axis, np.int64(draws)
                    write_position(trial, axes, position[i])
                    if not shortlisted:
                        break
                elif attempt >= _NEAR_ATTEMPTS:
                    copy_point(trial, origin)
                elif not (shortlisted or combining or key == chain.key[0]):
                    f, v = visited.outcomes[slot, 0], visited.outcomes[slot, 1]
                    draw = uniform(draws, -1)
                    if not math.isnan(f) and accepts(cooling, f, v, chain.outcome, draw):
                        move_to(chain, trial, key, f, v)
                        copy_point(trial, origin)
            if chosen:
                break
        if chosen:
            slot = slot_of(chosen, visited.keys)
            visited.keys[slot], visited.outcomes[slot, 0] = chosen, math.nan
        else:
            move[0] = Operator.REPEAT.value
            write_position(chain.solution, axes, position[i])
        copy_point(chain.solution, trials.base[i])
        copy_point(chain.outcome, trials.base_outcome[i])
        trials.base_key[i] = chain.key[0]
