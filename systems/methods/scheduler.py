"""The portfolio: a list of searchers, among which the agents divide their effort by weight.

A searcher is a method, or a move of the swarm's own whose `Weight` the swarm has.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...components import agent, run
from ...components.agent import Behaviour, Move, Pending, SitsOut
from ...components.evaluation.candidates import Concurrency
from ...components.optima import OptimumPositions, OptimumValues
from ...components.portfolio import (
    MOVES,
    Batch,
    Differing,
    Flying,
    FullBatches,
    Jumping,
    Offer,
    Offers,
    Task,
    Weight,
)
from ...components.run import Noisy
from ...ecs import (
    Array,
    Binding,
    ComponentType,
    EssaimError,
    Phase,
    Random,
    SwarmView,
    System,
    Table,
    World,
    WorldView,
    inline,
    swarm_stream,
    system,
    uniform,
)
from ...ecs.base import Traits, is_built_in_system
from ...ecs.component import InternalTable, Newcomers
from ...ecs.record import holder_of, per_class
from ...support.calls import Calls, bind
from .contract import Method
from .driver import Driver
from .queue import cold

#: A searcher with less than this share is not due again soon, so its full round ends no tick.
_MINOR = 0.05


class MethodSystem(System):
    """A method's place in a swarm's schedule. This is where it is told its values."""

    keeps_to_its_swarm = True

    def __init__(self, method: type[Method]) -> None:
        self.method, self.holder, self.__doc__ = method, holder_of(method), method.__doc__
        name = self.holder.name
        about = {"__module__": method.__module__, "__doc__": f"The agent's weight for {name}."}
        declared = method.weight if isinstance(method.weight, type) else None
        self.weight = declared or type(name, (Weight,), about, name=f"{name}_weight", default=1)
        best = agent.Elite, agent.EliteFitness, agent.EliteViolation, run.BestFitness
        reads: list[ComponentType] = [
            Offers,
            *best,
            *(kind for kind in method.uses if kind.providers),
        ]
        adds = [self.holder, self.weight, OptimumPositions, OptimumValues, run.EpsilonLevel]
        adds += [kind for kind in method.uses if not kind.providers]
        super().__init__(name, Phase.SHARE, reads, adds=adds)
        self.register(method.__module__)

    def connect(self, world: World) -> None:
        for entry in world.schedule.entries:
            if entry.system is self and entry.table is not None:
                is_alone = len(_methods(entry.table)) + len(_own_moves(entry.table)) == 1
                if is_alone and entry.added:
                    raise EssaimError(
                        f"{entry.table.name} moves all its agents in every tick, so none is free "
                        'for a method; add it to "auto", or list it in a recipe of its own'
                    )
                entry.table[FullBatches] = is_alone or entry.table[FullBatches]

    def bind(self, binding: Binding) -> Calls:
        assert binding.table is not None
        found = [method for each, method in _methods(binding.table, self) if each is self]
        return Driver(found[0]).telling() if found else Calls()

    def fingerprint_parts(self) -> Iterable[Any]:
        return [self.name if is_built_in_system(self) else self.method]


@per_class
def as_system(method: type[Method]) -> MethodSystem:
    return MethodSystem(method)


def _methods(swarm: Table, only: MethodSystem | None = None) -> list[tuple[MethodSystem, Method]]:
    """Its methods, made ready to run: all, or `only` one.

    A variant that keeps its parent's weight takes its parent's place.
    """
    listed = [each.system for each in swarm.world.schedule.entries if each.table is swarm]
    methods = [each for each in listed if isinstance(each, MethodSystem)]
    methods.sort(key=lambda each: len(each.method.__mro__))
    systems = {each.weight: each for each in methods}.values()
    found = [(each, each.method.of(swarm)) for each in systems]
    for each, method in found:
        if only in (None, each) or not hasattr(method, "queue"):
            method.settle_in(swarm)
    for each, method in found:
        taken = [other.queue.move for _, other in found]
        given = each.method.behaviour if isinstance(each.method.behaviour, Move) else None
        method.queue.move = int(method.queue.move or given or max(*Move, *taken) + 1)
        if not 0 < method.queue.move < MOVES:
            raise EssaimError(f"a swarm has room for {MOVES - 1 - max(Move)} methods of your own")
    return found


def _own_moves(swarm: Table) -> list[type[Weight]]:
    return [kind for kind in swarm.kinds.values() if issubclass(kind, Weight) and kind.move]


def method_names(world: World) -> dict[int, str]:
    """The users' methods, by the `Behaviour` of the agents that carry their points."""
    found = [pair for swarm in world.swarms for pair in swarm.records.items()]
    codes = {each.queue.move: name for name, each in found if hasattr(each, "queue")}
    return {code: name for code, name in codes.items() if code > max(Move)}


class Scheduler(System):
    """Give each agent one of the searchers, in proportion to its weights.

    Agents act in turn until some searcher has a full round, and the rest wait. The weights are
    therefore shares of the evaluations, whatever the swarm's size. A lone searcher gets them all.
    """

    keeps_to_its_swarm = True

    def __init__(self) -> None:
        own = [agent.Position, Pending, Behaviour, Task, FullBatches, Batch, Concurrency]
        others = [agent.Fitness, agent.Violation, agent.Unscored, run.Spent, FullBatches]
        traits: Traits = {"adds": own, "provides": [Offers], "role": "scheduler", "last": True}
        super().__init__("divide_effort", Phase.CONTROL, others, **traits)
        self.register(__name__)

    def bind(self, binding: Binding) -> Calls:
        swarm, world = binding.table, binding.world
        assert swarm is not None
        if not (offers := swarm[Offers]).any():
            offers[:, : Offer.CREDIT] = 1, math.inf, math.inf
        searchers = [(int(kind.move or 0), kind, False) for kind in _own_moves(swarm)]
        methods = _methods(swarm)
        searchers += [(m.queue.move, each.weight, m.heeds_noise) for each, m in methods]
        if not searchers:
            raise EssaimError(
                "divide_effort has nothing to choose from; list a method, or offer_global_moves"
            )
        moves, kinds, heeding = zip(*sorted(searchers, key=lambda each: each[0]), strict=True)
        columns = [swarm[kind] if len(kinds) > 1 else np.ones(len(swarm)) for kind in kinds]
        weights, left = np.empty((len(moves), len(swarm))), np.empty((2, len(moves)))
        noisy = world[Noisy] if any(heeding) else np.zeros(1, bool)
        drivers = [Driver(method) for _, method in methods]
        calls = Calls(driver.offering() for driver in drivers)
        for k, move in enumerate(moves):
            own = columns[k], offers[move], heeding[k], noisy, weights[k]
            calls.append(bind(_weigh, *own))
        idle = swarm[SitsOut] if SitsOut in swarm else np.zeros(len(swarm), bool)
        agents = idle, *(swarm[kind] for kind in (Newcomers, Behaviour, Pending, Task))
        taken = np.zeros(1, np.int64)
        aides = [table[Pending] for table in world.query(Pending) if InternalTable in table]
        calls += [bind(_count_taken, pending, taken) for pending in aides]
        batches = swarm[FullBatches], swarm[Batch], taken, world[Concurrency]
        calls.append(
            bind(_divide, np.array(moves), weights, offers, left, *agents, *batches, binding.random)
        )
        return Calls([*calls, *(driver.serving() for driver in drivers)])


divide_effort = Scheduler()
divide_effort.__doc__ = Scheduler.__doc__


@system(Phase.START, adds=[Differing, Flying, Jumping])
def offer_global_moves(swarm: SwarmView, world: WorldView) -> None:
    """Give the swarm the weights that make searchers of DE, flight and quantum jumps."""


@cold
def _weigh(weight: Array, offer: Array, heeds_noise: bool, noisy: Array, weighed: Array) -> None:
    """Searchers that trust single values, as finite differences do, would only follow noise."""
    factor = offer[Offer.FACTOR.value] * (heeds_noise or not noisy[0])
    for i in range(len(weight)):
        weighed[i] = min(weight[i], 1e100) * factor if weight[i] > 0 else 0.0


@cold
def _count_taken(pending: Array, taken: Array) -> None:
    """The places in this tick's batch that an aide's points have."""
    for is_pending in pending:
        taken[0] += is_pending


@inline
def _most_owed(moves: Array, weights: Array, i: int, capacity: Array, offers: Array) -> int:
    """Smooth weighted round-robin: each searcher earns its share, and the one owed most acts."""
    credit, total, chosen = Offer.CREDIT.value, 0.0, -1
    for k in range(len(moves)):
        total += weights[k, i] if capacity[k] >= 1 else 0.0
    for k in range(len(moves)):
        if weights[k, i] > 0 and capacity[k] >= 1:
            offers[moves[k], credit] += weights[k, i] / total
            if chosen < 0 or offers[moves[k], credit] > offers[moves[chosen], credit]:
                chosen = k
    if chosen >= 0:
        offers[moves[chosen], credit] -= 1
    return chosen


@cold
def _divide(
    moves: Array,
    weights: Array,
    offers: Array,
    left: Array,
    idle: Array,
    newcomers: Array,
    behaviour: Array,
    pending: Array,
    task: Array,
    full_batches: Array,
    batch: Array,
    taken: Array,
    concurrency: Array,
    random: Random,
) -> None:
    rounds, capacity, count = left[0], left[1], len(behaviour) - newcomers[0]
    turn = offers[Move.REST.value, Offer.CREDIT.value :]
    for k in range(len(moves)):
        rounds[k], capacity[k] = (
            offers[moves[k], Offer.ROUND.value],
            offers[moves[k], Offer.CAPACITY.value],
        )
    for i in range(count):
        behaviour[i], pending[i], task[i] = Move.REST.value, False, -1
    # With workers, the tick takes whole batches until a round is full, or as many as it can.
    workers, is_round_full = 1 if concurrency[0] else max(batch[0], 1), False
    ends_early = not concurrency[0] and (full_batches[0] < 0.5 or workers > 1)
    if not (ends_early or concurrency[0]) and len(moves) > 1:
        workers = len(behaviour)
    acting, taken[0] = taken[0] + newcomers[0], 0
    most = (acting + count) // workers * workers
    for _ in range(count):
        i = int(turn[0]) % count
        turn[0] = i + 1
        k = -1 if idle[i] else _most_owed(moves, weights, i, capacity, offers)
        if k >= 0:
            behaviour[i], pending[i] = moves[k], True
            capacity[k] -= 1
            rounds[k] -= 1
            acting += 1
            if rounds[k] <= 0 and ends_early:
                total = 0.0
                for other in range(len(moves)):
                    total += weights[other, i] * (offers[moves[other], Offer.CAPACITY.value] >= 1)
                is_round_full |= weights[k, i] >= _MINOR * total
            if acting == most or (is_round_full and acting % workers == 0):
                break
    # Or else steady weights could give an agent the same searcher for ever.
    turn[0] += uniform(swarm_stream(random), 0) < 0.5
