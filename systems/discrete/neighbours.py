"""Drawing neighbours of the incumbent that have not been tried before."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...components.axes import Axes, Lattice
from ...ecs import Array, Compiled, inline, uniform
from ...ecs.random import Stream, substream
from ..maths.vectors import copy_point
from .bandit import Bandit, draw_arm, weigh_arms
from .chain import Chain, Cooling, accepts, is_greedy, move_to
from .effects import Effects, best_model, predict
from .lattice import rebalance
from .operators import MOVE_LENGTH, OPERATORS, Neighbourhoods, Operator, draw_axis, make_move
from .solutions import key_of, mark_active, slot_of, write_position

#: After so many operators have found only known points, moves are piled up until one is new.
_NEAR_ATTEMPTS, _ATTEMPTS = 6, 24
_BLIND_DRAWS = 8
#: The share of a greedy descent that goes to a systematic sweep, which misses no single step.
_SWEEP_SHARE = 0.3
#: A neighbour's note begins with its move. Then come whether a model picked it, and the outcome
#: and the values of its base: the incumbent that it was drawn for.
SHORTLISTED, BASE_OUTCOME, BASE = MOVE_LENGTH, MOVE_LENGTH + 1, MOVE_LENGTH + 3


class Annealer(NamedTuple):
    """All that the kernels of simulated annealing work on."""

    chain: Chain
    cooling: Cooling
    bandit: Bandit
    effects: Effects
    sets: Neighbourhoods
    axes: Axes
    lattice: Lattice


class Way(IntEnum):
    """How a move is found."""

    BLIND, SHORTLIST, SWEEP, COMBINE = range(4)


@inline
def _choose(
    chances: Array, chain: Chain, cooling: Cooling, sets: Neighbourhoods, stream: Stream
) -> tuple[int, int]:
    """An operator and a `Way`. Gains that were overtaken come first, each on top of the last."""
    if chain.overtaken_count[0]:
        return int(chain.overtaken[chain.overtaken_count[0] - 1, 0]), Way.COMBINE.value
    if len(sets.swept) and is_greedy(cooling) and uniform(stream, 1) < _SWEEP_SHARE:
        return Operator.STEP.value, Way.SWEEP.value
    operator, shortlisted = draw_arm(chances, uniform(stream, 0))
    return operator, Way.SHORTLIST.value if shortlisted else Way.BLIND.value


@inline
def _next_move(
    operator: int, way: int, chain: Chain, sets: Neighbourhoods, active: Array, stream: Stream
) -> tuple[int, Stream]:
    """Its axis and its stream."""
    if way == Way.COMBINE.value:
        chain.overtaken_count[0] -= 1
        move = chain.overtaken[chain.overtaken_count[0]]
        return int(move[1]), np.uint64(move[2])
    if way == Way.SWEEP.value:
        sets.cursor[0] += 1
        return int(sets.swept[sets.cursor[0] % len(sets.swept)]), stream >> np.uint64(11)
    return draw_axis(operator, sets, active, ~stream), stream >> np.uint64(11)


@Compiled
def draw_neighbours(
    annealer: Annealer,
    odds: Array,
    shortlist: Array,
    learning: Array,
    rechecks: Array,
    random: Stream,
    points: Array,
    notes: Array,
) -> None:
    """Fill in `points` and `notes`. The incumbent may move to a known neighbour on the way."""
    chain, cooling, bandit, effects, sets, axes, lattice = annealer
    n = len(chain.incumbent)
    trial, origin, combined = np.empty(n), np.empty(n), chain.incumbent.copy()
    active, spare = np.ones(n, np.bool_), np.ones(n, np.bool_)
    residuals, chances = np.empty(len(lattice.planes)), np.zeros((2, OPERATORS))
    weigh_arms(bandit, odds, learning[0], 2 if shortlist[0] >= 2 else 1, chances)
    for i in range(len(points)):
        note, own, chosen = notes[i], substream(random, i), np.uint64(0)
        for attempt in range(0 if uniform(own, -1) < rechecks[0] else _ATTEMPTS):
            stream = substream(own, attempt)
            operator, way = _choose(chances, chain, cooling, sets, stream)
            combining, shortlisted = way == Way.COMBINE.value, way == Way.SHORTLIST.value
            if attempt <= _NEAR_ATTEMPTS:
                copy_point(combined if combining else chain.incumbent, origin)
            mark_active(origin, axes.exclusions, active)
            model, least = best_model(effects, operator), math.inf
            for k in range(1 if combining else int(shortlist[0]) if shortlisted else _BLIND_DRAWS):
                fresh = substream(stream, 2 + k)
                axis, draws = _next_move(operator, way, chain, sets, active, fresh)
                copy_point(origin, trial)
                inside = make_move(operator, axis, draws, trial, axes, sets, lattice)
                if not (inside and rebalance(trial, origin, axes, lattice, residuals, ~draws)):
                    continue
                if combining:
                    copy_point(trial, combined)
                change = predict(effects, model, origin, trial, axes)[0] if shortlisted else 0.0
                if change >= least:
                    continue
                key = key_of(trial, axes, spare)
                slot = slot_of(key, chain.visited)
                if chain.visited[slot] != key or (rechecks[0] and key != chain.key[0]):
                    least, chosen, piled = change, key, combining or attempt >= _NEAR_ATTEMPTS
                    note[0] = Operator.COMBINE.value if piled else operator
                    note[1], note[2], note[SHORTLISTED] = axis, draws, shortlisted
                    write_position(trial, axes, points[i])
                    if not shortlisted:
                        break
                elif attempt >= _NEAR_ATTEMPTS:
                    copy_point(trial, origin)
                elif not (shortlisted or combining or key == chain.key[0]):
                    f, v = chain.visited_outcomes[slot, 0], chain.visited_outcomes[slot, 1]
                    draw = uniform(draws, -1)
                    if not math.isnan(f) and accepts(cooling, f, v, chain.outcome, draw):
                        move_to(chain, trial, key, f, v)
                        copy_point(trial, origin)
            if chosen:
                break
        if chosen:
            slot = slot_of(chosen, chain.visited)
            chain.visited[slot], chain.visited_outcomes[slot, 0] = chosen, math.nan
        else:
            note[0] = Operator.REPEAT.value
            write_position(chain.incumbent, axes, points[i])
        copy_point(chain.outcome, note[BASE_OUTCOME:])
        copy_point(chain.incumbent, note[BASE:])
