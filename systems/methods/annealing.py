"""Simulated annealing (Kirkpatrick et al. 1983) that learns which moves suit the problem.

It asks for a few neighbours of one incumbent, and accepts each by Metropolis's rule. Their values
also teach a bandit which operators to draw, and linear models which of their moves to try. Those
parts are in `systems/discrete`.
"""

import math

import numpy as np

from ...components import discrete as options
from ...components.agent import Move
from ...components.axes import AXES, LATTICE, Axes, AxisKind, FirstKey, IntegerPlanes, Kind, Lattice
from ...components.evaluation.outputs import Equalities
from ...components.run import Progress
from ...ecs import Array, Compiled, Table, inline, uniform
from ...ecs.random import Stream
from ...ecs.record import Reading
from ...support.calls import Partial
from ..discrete.bandit import Bandit, reward
from ..discrete.chain import (
    Chain,
    Cooling,
    accepts,
    adapt_price,
    cool,
    is_greedy,
    move_to,
    new_chain,
    new_cooling,
    note_overtaken,
    note_uphill,
    rise,
)
from ..discrete.effects import Effects, learn_effect, new_effects
from ..discrete.equalities import learn_integer_equalities, start_on_equalities
from ..discrete.lattice import imbalance
from ..discrete.neighbours import BASE, BASE_OUTCOME, SHORTLISTED, Annealer, draw_neighbours
from ..discrete.operators import (
    MOVE_LENGTH,
    OPERATORS,
    Neighbourhoods,
    Operator,
    adapt_step,
    new_neighbourhoods,
    operator_odds,
)
from ..discrete.solutions import key_of, read_solution, slot_of
from ..maths.vectors import copy_point
from ..ranking.comparison import better
from .contract import Answers, Sampler
from .scheduler import as_system

#: Neighbours that are tried from one incumbent. More would often overtake one another.
_ROUND = 4
#: Under noise the value that won the incumbent its place was lucky, so a fresh one weighs this.
_FRESH_WEIGHT = 0.5
_OPTIONS = options.Shortlist, options.OperatorLearning, options.Rechecks, options.UphillRate
_NO_NOTES = np.empty((0, BASE))


class AnnealingMoves(Sampler):
    """Simulated annealing for discrete and mixed variables. Its weight is `annealing`."""

    __slots__ = ("_accept", "_draw")

    weight, behaviour = options.Annealing, Move.ANNEAL
    heeds_noise, asks_ahead = True, False
    uses, needs = (*_OPTIONS, *AXES, *LATTICE, Progress), (Equalities,)
    neutrality = Reading(0, "The share of recent neighbours that were just as good as their base.")
    unordered = Reading(0, "The share of axes that are categories or keys, or tied by equalities.")
    continuous = Reading(0, "The share of axes that are real, or have over 20 ordered values.")

    chain: Chain
    cooling: Cooling
    bandit: Bandit
    effects: Effects
    sets: Neighbourhoods
    #: Points and their equalities' errors, until it is known which equalities are linear.
    samples: Array | None

    def start(self, x: Array, scale: Array) -> None:
        """Start at the best point; or if that misses the integer equalities, at one on them."""
        kind, point = self.world[AxisKind], self._lattice().point
        keys, places = kind == Kind.KEY, np.arange(len(kind)) - self.world[FirstKey]
        counts = np.where(np.isin(kind, [Kind.REAL, Kind.LOG_INTEGER]), 8, self.width)
        patience = np.where(keys, counts / 4, 6 * np.minimum(counts - 1, 3)).sum()
        self.chain = new_chain(np.where(keys, places, np.maximum(point, self.lower)))
        self.cooling, self.samples = new_cooling(patience.item()), np.empty(0)
        self.bandit = Bandit(np.zeros((2, OPERATORS)), np.zeros((2, OPERATORS)), np.zeros(1))
        self.effects, self.sets = new_effects(kind, counts), new_neighbourhoods(kind)
        self._bind()
        best, fitness, violation = self.best
        if fitness < math.inf:
            outcome = np.array([fitness]), np.array([max(violation + self.epsilon, 0.0)])
            self._accept(self._stream(), best[None], *outcome, _NO_NOTES)

    def wants(self) -> int:
        return _ROUND

    def ask(self, room: int) -> tuple[Array, Array]:
        points, notes = np.empty((room, len(self.width))), np.zeros((room, BASE + len(self.width)))
        self._draw(self._stream(), points, notes)
        return points, notes

    def tell(self, answers: Answers) -> None:
        points, fitness, violation, notes, (errors,) = answers
        self._accept(self._stream(), points, fitness, violation, notes)
        if errors.size and self.samples is not None:
            self.samples = learn_integer_equalities(self.world, self.samples, points, errors)
            if self.samples is None and len(self.world[IntegerPlanes]):
                self._move_onto_lattice()

    def observe(self, answers: Answers) -> None:
        self.tell(Answers(*answers[:3], _NO_NOTES, answers.outputs))

    def _move_onto_lattice(self) -> None:
        chain, (planes, point, _) = self.chain, self._lattice()
        if (planes @ (chain.best - point)).any():
            chain.best[:] = np.where(planes.any(axis=0), point, chain.incumbent)
            chain.best_outcome[:] = np.inf
        chain.incumbent[:], chain.outcome[:] = chain.best, chain.best_outcome
        self.settle_in(self.swarm)

    def _stream(self) -> Stream:
        return np.uint64(self.random.bit_generator.random_raw())

    def _lattice(self) -> Lattice:
        return Lattice._make(self.world[kind] for kind in LATTICE)

    def settle_in(self, swarm: Table) -> None:
        """The rules read what the space is like before the search starts."""
        super().settle_in(swarm)
        kind, tied = self.world[AxisKind], self.world[IntegerPlanes].any(axis=0)
        self.unordered = float(np.mean(tied | (kind >= Kind.CATEGORY)))
        long = (kind == Kind.LOG_INTEGER) | ((kind == Kind.INTEGER) & (self.width > 20))
        self.continuous = float(np.mean(long | (kind == Kind.REAL)))
        if hasattr(self, "chain"):
            self._bind()

    def _bind(self) -> None:
        axes, lattice = Axes._make(self.world[kind] for kind in AXES), self._lattice()
        state = self.chain, self.cooling, self.bandit, self.effects, self.sets
        annealer, odds = Annealer(*state, axes, lattice), operator_odds(axes.kind, lattice)
        shortlist, learning, rechecks, uphill_rate = (self.swarm[kind] for kind in _OPTIONS)
        self._draw = Partial(draw_neighbours, annealer, odds, shortlist, learning, rechecks)
        run = self.readings["neutrality"], self.world[Progress]
        self._accept = Partial(_accept, annealer, rechecks, uphill_rate, *run)


#: Simulated annealing that learns its operators, its temperature and a model of their effects.
annealing_moves = (start_on_equalities, as_system(AnnealingMoves))


@Compiled
def _accept(
    annealer: Annealer,
    rechecks: Array,
    uphill_rate: Array,
    neutrality: Array,
    progress: Array,
    random: Stream,
    points: Array,
    fitness: Array,
    violation: Array,
    notes: Array,
) -> None:
    """With no notes, the points are other searchers'. A best of theirs becomes the incumbent."""
    chain, cooling, _, _, _, axes, lattice = annealer
    solution, active = np.empty(len(axes.kind)), np.ones(len(axes.kind), np.bool_)
    residuals, best, now = np.empty(len(lattice.planes)), chain.best_outcome, chain.outcome
    for i in range(len(points)):
        read_solution(points[i], axes, solution)
        key, f, v = key_of(solution, axes, active), fitness[i], violation[i]
        slot = slot_of(key, chain.visited)
        chain.visited[slot] = key
        chain.visited_outcomes[slot, 0], chain.visited_outcomes[slot, 1] = f, v
        if imbalance(solution, lattice.point, lattice.planes, residuals):
            continue
        if better(f, v, best[0], best[1]) or not chain.key[0]:
            copy_point(solution, chain.best)
            best[0], best[1] = f, v
            if not len(notes):
                move_to(chain, solution, key, f, v)
        if not len(notes):
            continue

        cooling.clock[0] += 1
        if rechecks[0] and key == chain.key[0] and max(f, now[0]) < math.inf:
            now[0], now[1] = now[0] + _FRESH_WEIGHT * (f - now[0]), v
            continue
        note, draw = notes[i], uniform(random, i)
        downhill = _learn(annealer, neutrality, note, solution, f, v, draw)
        if better(f, v, now[0], now[1]):
            cooling.last_gain[0] = cooling.clock[0]
        if accepts(cooling, f, v, now, draw):
            if key_of(note[BASE:], axes, active) != chain.key[0]:
                note_overtaken(chain, chain.move)
            move_to(chain, solution, key, f, v)
            if downhill:
                copy_point(note[:MOVE_LENGTH], chain.move)
        elif downhill:
            note_overtaken(chain, note[:MOVE_LENGTH])
    goes_back = cool(cooling, uphill_rate[0], progress[0])
    if goes_back and not rechecks[0] and better(best[0], best[1], now[0], now[1]):
        move_to(chain, chain.best, key_of(chain.best, axes, active), best[0], best[1])


@inline
def _learn(
    annealer: Annealer,
    neutrality: Array,
    note: Array,
    solution: Array,
    f: float,
    v: float,
    draw: float,
) -> bool:
    """Adapt to a neighbour's fitness and violation. Returns whether it is downhill of its base."""
    chain, cooling, bandit, effects, sets, axes, _ = annealer
    operator, base, before = int(note[0]), note[BASE:], note[BASE_OUTCOME:BASE]
    change = rise(cooling, f, v, before)
    downhill = better(f, v, before[0], before[1]) if is_greedy(cooling) else change < 0
    if operator >= OPERATORS:
        return downhill
    finite, shortlisted = abs(change) < math.inf, note[SHORTLISTED] > 0
    reward(bandit, operator, shortlisted, -change if downhill and finite else 0.0)
    if not shortlisted:
        neutrality[0] += 0.005 * ((change == 0) - neutrality[0])
    if operator == Operator.STEP.value:
        adapt_step(sets, axes, int(note[1]), change, accepts(cooling, f, v, before, draw))
    if finite:
        learn_effect(effects, operator, change, base, solution, axes)
        adapt_price(cooling, f - before[0], v - before[1], chain.outcome[1] > 0)
    # Real steps shrink to suit the temperature, so discrete changes set it, if any can.
    sets_the_scale = len(sets.swept) + len(sets.keys) == 0
    for axis in range(len(base)):
        sets_the_scale |= (solution[axis] != base[axis]) & (axes.kind[axis] != Kind.REAL.value)
    if finite and change > 0 and sets_the_scale:
        note_uphill(cooling, change)
    return downhill
