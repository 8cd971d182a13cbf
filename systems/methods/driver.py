"""Between one method and the agents of its swarm: what it offers, what it asks, what it is told."""

import math
from functools import cached_property

import numpy as np

from ...components.agent import (
    Behaviour,
    EliteFitness,
    EliteViolation,
    Fitness,
    Move,
    Pending,
    Position,
    Violation,
)
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.surrogate import Forecast, Screened
from ...components.portfolio import FullBatches, Offer, Offers, Task
from ...components.run import EpsilonLevel, Spent
from ...ecs import Array, EssaimError, Tick
from ...ecs.record import readings_of
from ...support.calls import BoundKernel, Calls, Guarded, bind
from ...support.fingerprint import is_built_in
from .contract import Method, Sampler, Share, Stop, Success
from .queue import (
    ANSWERED,
    MOST_NUMBERS,
    NO_NOTES,
    OUT,
    REVIEW,
    SPENT,
    USED,
    WAITING,
    WANTED,
    Answers,
    cold,
)
from .success import follow_success, gain_on_the_best

#: In an asynchronous run, a point is issued again once it has been out for this many evaluations
#: for each agent. Nothing waits for a sampler's, so that is given far longer.
_OVERDUE, _SAMPLE_OVERDUE = 4, 100
_REVIEW_EVERY = 10


class Driver:
    """It holds no state of its own, and is made anew whenever the swarm's arrays move."""

    def __init__(self, method: Method) -> None:
        self.method, self.swarm, self.world = method, method.swarm, method.world
        self._is_sampler = isinstance(method, Sampler)
        self._is_ours = is_built_in(type(method).__module__)
        self._observes = type(method).observe is not Method.observe
        self._reviews = type(method).review is not Method.review

    def offering(self) -> Guarded:
        """Before the agents are shared out."""
        return Guarded(self._offer(), self._wake)

    def serving(self) -> Guarded:
        """Once they are: each of the method's agents gets a point."""
        return Guarded(self._carry, self._top_up)

    def telling(self) -> Calls:
        """Once the values are in."""
        method, swarm, world = self.method, self.swarm, self.world
        calls, values = Calls([self._crediting()]), (swarm[Fitness], swarm[Violation])
        if Screened in swarm:
            values = np.empty(len(swarm)), np.empty(len(swarm))
            calls.append(lambda: self._fill_in_predictions(*values))
        calls += method.queue.collecting(swarm, swarm[Behaviour], values, type(method).needs)
        counts, parallel = method.queue.counts, (swarm[FullBatches], world[Concurrency])
        is_due = bind(_is_due, counts, self._is_sampler, *parallel)
        if self._observes:
            rows = np.empty(len(swarm), np.int64)
            find = bind(_find_others, swarm[Behaviour], swarm[Task], method.queue.move, rows)
            calls.append(Guarded(find, lambda: self._show(rows[: find()])))
        if isinstance(method, Sampler):
            calls += method.compiled_round()
        calls.append(Guarded(is_due, self.tell))
        if self._reviews:
            calls.append(Guarded(bind(_is_review_due, counts, world[Tick]), self._review))
        return calls

    def _crediting(self) -> BoundKernel:
        method, swarm = self.method, self.swarm
        kept = {type(each): method.readings[each.name] for each in readings_of(type(method))}
        own = kept.get(Success, np.ones(1)), kept.get(Share, np.ones(1)), method.queue.counts
        values = swarm[Fitness], swarm[Violation], method.queue.to_beat
        run = swarm[Offers], swarm[Spent], self.world[Tick], len(method.lower)
        return bind(_credit, *own, method.queue.move, swarm[Behaviour], *values, *run)

    def _offer(self) -> BoundKernel:
        method, swarm = self.method, self.swarm
        overdue = len(swarm) * (_SAMPLE_OVERDUE if self._is_sampler else _OVERDUE)
        own = method.queue.counts, method.queue.tickets, swarm[Offers][method.queue.move]
        run = swarm[Spent], swarm[FullBatches], self.world[Concurrency]
        best = swarm[EliteFitness], swarm[EliteViolation], method.queue.to_beat
        return bind(_offer, *own, self._is_sampler, overdue, *run, *best)

    @cached_property
    def _carry(self) -> BoundKernel:
        return self.method.queue.carrying(self.swarm, self.swarm[Behaviour])

    def _wake(self) -> None:
        """The first search begins once the rules have run. A method that sat out is asked again."""
        if not self.method.searches:
            self.method.begin_search(None)
            if self._observes:
                is_synchronous = not self.world[Concurrency][0]
                self._show(np.flatnonzero((self.swarm[Fitness] < np.inf) | is_synchronous))
        self._plan()
        self._offer()()

    def _plan(self) -> None:
        """A sampler is asked only once it has agents, so that its points are fresh."""
        method = self.method
        if isinstance(method, Sampler):
            method.queue.counts[WANTED] = method.wants()
        elif not method.queue.counts[USED]:
            width = len(method.lower) + sum(each.shape[1] for each in method.queue.outputs)
            self.ask(max(MOST_NUMBERS // width, len(self.swarm)))

    def ask(self, room: int) -> None:
        asked = self.method.ask(room)
        points, notes = asked if isinstance(asked, tuple) else (asked, NO_NOTES)
        if not self._is_ours:
            points, notes = self._checked(points, notes)
        if len(points) and self.method.queue.put(points, notes):
            vars(self).pop("_carry", None)
            self.world.schedule.unbind(self.swarm)

    def _checked(self, points: Array, notes: Array) -> tuple[Array, Array]:
        name, n = f"{type(self.method).__name__}.ask", len(self.method.lower)
        try:
            rows = np.array(points, float, ndmin=2) if len(points) else np.empty((0, n))
        except (TypeError, ValueError):
            rows = np.empty((0, 0, 0))
        if rows.shape[1:] != (n,):
            raise EssaimError(f"{name} must return points, as rows of {n} numbers: {points!r:.200}")
        if np.isnan(rows).any():
            raise EssaimError(f"{name} returned a point with NaN; look for a division by 0")
        if notes is not NO_NOTES and (
            (np.ndim(points) < 2 and len(rows)) or len(notes) != len(rows)
        ):
            raise EssaimError(
                f"{name} returned a pair, which is read as points and notes, but not a "
                "note for each point; return several points as a list"
            )
        return rows, np.array(notes)

    def _top_up(self) -> None:
        method, swarm = self.method, self.swarm
        if (unserved := self._carry()) and isinstance(method, Sampler):
            ahead = method.asks_ahead and not method.fills_batches
            self.ask(max(unserved, ahead * method.queue.counts.item(WANTED)))
            if 0 < (left := self._carry()) < unserved:  # Its generation had only so many left.
                self.ask(left)
            unserved = left and self._carry()
        if unserved:
            spare = (swarm[Behaviour] == method.queue.move) & (swarm[Task] < 0)
            swarm[Behaviour][spare], swarm[Pending][spare] = Move.REST, False

    def tell(self) -> None:
        if self._reviews:
            self.method.queue.counts[REVIEW] = self.world[Tick][0] + 1
        self._go_on(self.method.tell(self.method.queue.take_answers()))

    def _go_on(self, stop: Stop | None) -> None:
        if stop is not None:
            if not isinstance(stop, Stop):
                name = type(self.method).__name__
                raise EssaimError(f"{name}.tell must return None or an essaim.Stop, not {stop!r}")
            self.method.begin_search(stop)
        self._plan()

    def _review(self) -> None:
        if self.method.searches and (stop := self.method.review()) is not None:
            self._go_on(stop)

    def _show(self, rows: Array) -> None:
        swarm = self.swarm
        if self.method.searches and len(rows):
            violation = np.maximum(swarm[Violation][rows] + self.world[EpsilonLevel][0], 0.0)
            needs, none = type(self.method).needs, np.empty((len(rows), 0))
            outputs = [swarm[kind][rows] if kind in swarm else none for kind in needs]
            found = swarm[Position].take(rows, 0), swarm[Fitness][rows], violation
            self.method.observe(Answers(*found, NO_NOTES, outputs))
            self._plan()

    def _fill_in_predictions(self, fitness: Array, violation: Array) -> None:
        """A point that a surrogate spared from evaluation counts as it was predicted."""
        swarm = self.swarm
        found = swarm[Fitness], swarm[Violation]
        fitness[:], violation[:] = np.where(swarm[Screened], swarm[Forecast].T, found)


@cold
def _offer(
    counts: Array,
    tickets: Array,
    offer: Array,
    is_sampler: bool,
    overdue: int,
    spent: Array,
    full_batches: Array,
    concurrency: Array,
    best_fitness: Array,
    best_violation: Array,
    to_beat: Array,
) -> bool:
    """Returns whether the method has nothing to offer. Points that were lost wait again."""
    to_beat[0], to_beat[1] = best_fitness[0], best_violation[0]
    for row in range(counts[USED] if counts[OUT] else 0):
        if tickets[row, 1] == OUT and (not concurrency[0] or spent[0] - tickets[row, 2] > overdue):
            tickets[row, 1] = WAITING
            counts[OUT] -= 1
            counts[WAITING] += 1
    offer[Offer.ROUND.value] = offer[Offer.CAPACITY.value] = counts[WAITING] or counts[WANTED]
    if is_sampler and counts[WANTED] and (full_batches[0] >= 0.5 or concurrency[0]):
        offer[Offer.CAPACITY.value] = math.inf
    return not (counts[USED] or counts[WANTED])


@cold
def _find_others(behaviour: Array, task: Array, move: int, rows: Array) -> int:
    """Put in `rows` the agents that acted, but on no point of this method's. Returns how many."""
    count = 0
    for i in range(len(behaviour)):
        rows[count] = i
        count += behaviour[i] != Move.REST.value and (behaviour[i] != move or task[i] < 0)
    return count


@cold
def _is_due(counts: Array, is_sampler: bool, full_batches: Array, concurrency: Array) -> bool:
    at_once = is_sampler and (full_batches[0] >= 0.5 or concurrency[0] > 0)
    return bool(counts[ANSWERED] > 0 and (at_once or counts[ANSWERED] == counts[USED]))


@cold
def _is_review_due(counts: Array, tick: Array) -> bool:
    if tick[0] < counts[REVIEW]:
        return False
    counts[REVIEW] = tick[0] + _REVIEW_EVERY
    return True


@cold
def _credit(
    success: Array,
    share: Array,
    counts: Array,
    move: int,
    behaviour: Array,
    fitness: Array,
    violation: Array,
    to_beat: Array,
    offers: Array,
    spent: Array,
    tick: Array,
    dimensions: int,
) -> None:
    """Follow one method's success and share, and note which searcher gained most in this tick."""
    greatest, finder = 0.0, -1
    for i in range(len(behaviour)):
        if behaviour[i] != Move.REST.value:
            gain = gain_on_the_best(fitness[i], violation[i], to_beat[0], to_beat[1])
            if behaviour[i] == move:
                follow_success(success, gain, dimensions)
                counts[SPENT] += 1
            if gain > greatest:
                greatest, finder = gain, behaviour[i]
    share[0] = counts[SPENT] / max(spent[0], 1)
    if finder >= 0 and finder != move:
        counts[REVIEW] = tick[0]
    if 0 <= finder < len(offers):
        offers[finder, Offer.LAST_GAIN.value] = tick[0]
