"""What a search method is: a record of state that asks for points, and is told their values."""

from collections.abc import Callable
from enum import Enum
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from ...components.agent import Elite, EliteFitness, EliteViolation, Move
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.first_guess import START_SHARE, EarlierResults, StartScale
from ...components.evaluation.outputs import Output
from ...components.portfolio import Batch, FullBatches, Offer, Offers, Weight
from ...components.run import EpsilonLevel, Lower, Noisy, RegionSize, RegionStart, Upper, Width
from ...ecs import Array, ComponentType, EssaimError, Table, Tick, World
from ...ecs.random import system_key
from ...ecs.record import Reading, Record, holder_of
from ...support.calls import Calls
from .queue import Answers as Answers
from .queue import Queue

_M = TypeVar("_M", bound="Method")


class Stop(Enum):
    """Why one search of a method has ended. `tell` returns one of these, or None to go on."""

    #: It has found a local optimum, as closely as it can.
    CONVERGED = "converged"
    #: It no longer gains, though it may not be at an optimum.
    STALLED = "stalled"
    #: It trails the best point too far, or heads for an optimum that is known.
    OUTDONE = "outdone"
    #: Its points gave no values, or its model broke down.
    FAILED = "failed"


class Solution(NamedTuple):
    x: Array
    fitness: float
    #: 0 or less if it is feasible.
    violation: float


class Success(Reading):
    """The engine keeps it: 1 when the method betters the swarm's best, fading while it does not."""


class Share(Reading):
    """The engine keeps it: the method's share of the swarm's evaluations."""


def _given(name: str, getter: Callable[[Any], Any] | None = None) -> Any:
    """What the engine gives a method. State of that name would be lost, so it is refused."""

    def refuse(method: object, _: object) -> None:
        raise EssaimError(
            f"{type(method).__name__} sets self.{name}, which essaim gives every method; "
            "choose another name for yours"
        )

    return property(getter or attrgetter(f"_{name}"), refuse, doc="")


def _swarms_best(method: "Method") -> Solution:
    arrays = method.swarm.arrays
    fitness, violation = arrays[EliteFitness.name].item(), arrays[EliteViolation.name].item()
    return Solution(arrays[Elite.name], fitness, violation)


class Method(Record):
    """The base of a search method. List the class in a recipe, or add it to `auto` as a system.

    Write `start`, `ask` and `tell`, and keep all state in attributes of `self`: checkpoints and
    forks hold those. Points are rows of positions in the box from `self.lower` to `self.upper`.
    Draw from `self.random`, so that the seed decides the run. docs/methods.md has an example.
    """

    __slots__ = ("_lower", "_numbers", "_swarm", "_upper", "_width", "_world")

    #: The parameter that sets its share of the evaluations; by default `<its name>_weight`.
    weight: ClassVar[type[Weight] | None] = None
    #: Other components that it reads from `self.swarm` or `self.world`, such as its options.
    uses: ClassVar[tuple[ComponentType, ...]] = ()
    #: The vectors that its answers are to hold, such as `Inequalities` and `Residuals`.
    needs: ClassVar[tuple[type[Output], ...]] = ()
    #: Whether it copes with noise. Once that is found, only such searchers go on, if there are any.
    heeds_noise: ClassVar[bool] = False
    #: The `Behaviour` of the agents that carry its points. A user's method is given a free code.
    behaviour: ClassVar[Move | None] = None

    #: The swarm whose agents carry its points.
    swarm: Table = _given("swarm")
    world: World = _given("world")
    #: The least position along each axis.
    lower: Array = _given("lower")
    #: The greatest position along each axis.
    upper: Array = _given("upper")
    #: `upper - lower`.
    width: Array = _given("width")
    #: Its own generator, which the run's seed decides.
    random: np.random.Generator = _given("random")
    queue: Queue = _given("queue")
    #: The best point that the swarm has evaluated, for any searcher.
    best: Solution = _given("best", _swarms_best)
    #: How many searches it has begun, and why the last one that has ended did so.
    searches: int = _given("searches")
    stopped: Stop | None = _given("stopped")

    _searches = _began = 0
    _stopped: Stop | None = None
    _seed: int | None = None

    def start(self, x: Array, scale: Array) -> None:
        """Begin a search at `x`. `scale` is how far to look at first, along each axis."""
        raise NotImplementedError(f"{type(self).__name__} needs a method start(self, x, scale)")

    def ask(self, room: int) -> Any:
        """The points to evaluate next, a row each; or a pair of them and a row of notes for each.

        It is not asked again until it has been told all their values. It may return up to
        `room` points.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method ask(self, room)")

    def tell(self, answers: Answers) -> Stop | None:
        """Learn from what was asked. After a `Stop`, `restart` begins another search."""
        raise NotImplementedError(f"{type(self).__name__} needs a method tell(self, answers)")

    def restart(self) -> None:
        """Start at the best point at first and after another searcher's gain, or else anywhere."""
        world, gains = self.world, self.swarm[Offers][:, Offer.LAST_GAIN]
        region = self.width * world[RegionSize]
        scale = world[StartScale] if StartScale in world else START_SHARE * region
        if self.searches and gains.max() <= max(gains[self.queue.move], self._began):
            corner = self.lower + self.width * world[RegionStart]
            self.start(corner + region * self.random.random(len(region)), scale.copy())
        else:
            self.start(self.best.x.copy(), scale.copy())

    def observe(self, answers: Answers) -> None:
        """If written, it is shown the first agents' points, and then the other searchers'."""

    def review(self) -> Stop | None:
        """If written, it is called after another searcher betters the best, and every few ticks."""
        return None

    def setting(self, kind: ComponentType) -> float:
        """The present value of a component that is one number for the swarm or the world."""
        if (number := self._numbers.get(kind)) is None:  # A memoryview is quickest to read.
            store = self.world if kind.layout.of_world else self.swarm
            number = self._numbers[kind] = store[kind].data
        return number[0]

    @property
    def earlier(self) -> Answers:
        """What `x0` and `f0` told, best first. Some of these points may lie outside the box."""
        rows = self.world.arrays.get(EarlierResults.name, np.empty(0))
        rows = rows.reshape(-1, len(self.lower) + 2)
        return Answers(rows[:, :-2].copy(), rows[:, -2].copy(), rows[:, -1].copy())

    @property
    def epsilon(self) -> float:
        """The violation that the swarm overlooks for now, so that it can follow equalities."""
        return self.setting(EpsilonLevel)

    @property
    def is_noisy(self) -> bool:
        return bool(self.setting(Noisy))

    @property
    def fills_batches(self) -> bool:
        """Whether every agent acts whenever it can, to keep workers busy."""
        return self.setting(FullBatches) >= 0.5 or self.setting(Concurrency) > 0

    @property
    def batch(self) -> int:
        """How many points the swarm has evaluated at once, to keep workers busy; or else 1."""
        if concurrency := self.setting(Concurrency):
            return int(concurrency)
        if self.setting(FullBatches) < 0.5:
            return 1
        return int(workers) if (workers := self.setting(Batch)) > 1 else len(self.swarm)

    def peer(self, kind: type[_M]) -> _M | None:
        """The swarm's method of that class, if it has one that has begun."""
        found = [each for each in self.swarm.records.values() if isinstance(each, kind)]
        return next((each for each in found if each.searches), None)

    def settle_in(self, swarm: Table) -> None:
        """For the engine. A fork with another seed gets other random numbers."""
        self._numbers: dict[ComponentType, Any] = {}
        self._swarm, self._world = swarm, (world := swarm.world)
        self._lower, self._upper, self._width = world[Lower], world[Upper], world[Width]
        if self._seed is None:
            self._queue = Queue(len(self.lower), min(max(4096 // len(self.lower), 8), 256))
        if self._seed != world.seed:
            key = system_key(world.seed, swarm.index, holder_of(type(self)).name)
            self._seed, self._random = world.seed, np.random.default_rng([key, world[Tick].item()])

    def begin_search(self, stopped: Stop | None) -> None:
        """For the engine. Points of the last search that are still out are dropped."""
        self._stopped = stopped
        self.queue.clear()
        self.restart()
        self._searches, self._began = self._searches + 1, self.world[Tick].item()


class Sampler(Method):
    """A method that can make any number of points at any time, as an evolution strategy can.

    `ask(room)` returns `room` points. With workers it is asked again while some are still out,
    and it is told of each as its value comes, in any order. So it keeps them busy.
    """

    #: Whether it is asked for all that it `wants` at once, though some points must wait for agents.
    asks_ahead: ClassVar[bool] = True

    def wants(self) -> int:
        """How many points it would like evaluated before it is told again; 0 to sit out."""
        raise NotImplementedError(f"{type(self).__name__} needs a method wants(self)")

    def compiled_round(self) -> Calls:
        """For speed: kernels that may do in the queue itself what `tell` and `ask` would."""
        return Calls()
