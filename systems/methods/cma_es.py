"""CMA-ES with restarts that grow its population (IPOP: Auger and Hansen 2005).

The equations of a generation are compiled, and are in `gaussian`.
"""

import math
from typing import ClassVar

import numpy as np

from ...components import portfolio as options
from ...components.agent import EliteFitness, EliteViolation, Move
from ...components.axes import AxisKind, Kind
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.first_guess import START_SHARE, FirstGuess, StartScale
from ...components.portfolio import Batch, Headcount, Offer, Offers
from ...components.run import (
    AxisStep,
    Budget,
    EpsilonLevel,
    Evaluations,
    Noisy,
    RegionSize,
    RegionStart,
    Spent,
)
from ...ecs import Array, ComponentType, Table, Tick
from ...support.calls import Calls, Guarded, Partial, bind
from ..maths.folding import unfold
from ..noise.skew import Averaging
from ..population.headcount import default_population
from .basins import note_optimum
from .contract import Answers, Method, Sampler, Stop, Success
from .gaussian import (
    NARROW,
    STOPS,
    TINY,
    Distribution,
    Evidence,
    centre_integers,
    learn,
    note_best,
    sample,
)
from .queue import ANSWERED, USED, cold
from .scheduler import as_system

#: The least ratio of the shortest axis to the longest, in a shape that is given.
_THINNEST = 1e-6
#: The searchers whose gains a narrow run refines.
_COARSE = [Move.FLY, Move.JUMP, Move.DIFFER, Move.SCAN]


def new_run(
    method: Method, x: Array, scale: Array, population: int, is_full: bool
) -> tuple[Distribution, Evidence]:
    """`scale` is each axis's deviation, or a lower triangular root of σ² C."""
    n, root = len(x), (scale.T / method.width).T
    sigma = np.abs(root).max()
    root = np.array(np.diag(root) if is_full and root.ndim == 1 else root, ndmin=2) / sigma
    mean = [unfold(each) for each in ((x - method.lower) / method.width).tolist()]
    covariance = np.tril(root @ root.T) if len(root) > 1 and scale.ndim == 2 else root**2
    numbers = [sigma], [0], [population or default_population(n)]
    stream = method.random.integers(2**63, size=1, dtype=np.uint64)
    state = mean, covariance, root, np.zeros(n), np.zeros(n), *numbers, stream
    return Distribution(*map(np.ascontiguousarray, state)), _no_evidence(n)


def _no_evidence(n: int) -> Evidence:
    evidence = [np.inf, np.inf], [0], [0.0], [np.inf], np.full(n + 1, np.inf), [0]
    return Evidence(*map(np.array, evidence))


def _room_for_a_run(n: int, is_full: bool) -> Distribution:
    vectors, matrices = np.zeros((3, n)), np.zeros((2, n if is_full else 1, n))
    numbers = np.zeros(1), np.zeros(1, np.int64), np.ones(1, np.int64), np.zeros(1, np.uint64)
    return Distribution(vectors[0], matrices[0], matrices[1], vectors[1], vectors[2], *numbers)


class GaussianJumps(Sampler):
    """Active CMA-ES with restarts (Hansen 2016). Its weight is `sampling`."""

    __slots__ = ("_draw", "_learner", "_update", "_whole_axes")

    weight, behaviour, heeds_noise = options.Sampling, Move.SAMPLE, True
    uses: ClassVar[tuple[ComponentType, ...]] = (
        *(options.Spread, options.FirstBrood, options.BroodGrowth, options.Foresight),
        *(options.Restarts, options.QuickRestarts, options.Persistence, options.Tenacity),
        options.FullCovarianceUpTo,
    )
    #: A sample's notes are its draw before folding, and so many more numbers: σ first.
    further_notes: ClassVar[int] = 1
    sampling_success = Success(1)

    state: Distribution
    evidence: Evidence
    #: This generation's samples so far.
    samples: list[Answers]
    #: λ of the latest run that searched the whole box; 0 until there is one.
    largest = 0
    #: The tick in which a run last began to refine another searcher's gain.
    refined = 0
    knows_noise = False
    averaging: Averaging | None = None

    def start(self, x: Array, scale: Array, population: float = 0) -> None:
        """`scale` may also be a matrix: a lower triangular root of σ² C."""
        state, evidence = new_run(self, x, scale, int(population), self._is_full)
        if state.root.shape == self.state.root.shape:  # Kernels hold these.
            for array, value in zip(
                (*self.state, *self.evidence), (*state, *evidence), strict=True
            ):
                array[:] = value
        else:
            self.state, self.evidence = state, evidence
            self.world.schedule.unbind(self.swarm)
            self._bind()
        self.samples = []
        self._set_headcount()

    @property
    def _is_full(self) -> bool:
        """A diagonal has fewer numbers to learn (Ros and Hansen 2008)."""
        return len(self.width) <= self.setting(options.FullCovarianceUpTo)

    @property
    def sigma(self) -> float:
        return self.state.sigma.item()  # type: ignore[no-any-return]

    @property
    def population(self) -> int:
        return self.state.population.item()  # type: ignore[no-any-return]

    def wants(self) -> int:
        return max(self.population - sum(len(each.points) for each in self.samples), 1)

    def ask(self, room: int) -> tuple[Array, Array]:
        if self.is_noisy != self.knows_noise:  # What it has learned may be of the noise.
            self.largest = 0
            self.restart()
        points, notes = np.empty((room, len(self.width))), np.empty((room, len(self.width) + 1))
        self._draw(points, notes, np.array([room]))
        return points, notes

    def tell(self, answers: Answers) -> Stop | None:
        self._follow_optimum(answers)
        return STOPS[self.evidence.stop.item()] or self._gather(answers)

    def compiled_round(self) -> Calls:
        """When the queue holds just one whole generation, learn from it and draw the next there."""
        queue, stop = self.queue, self.evidence.stop
        queue.expect_notes((len(self.width) + self.further_notes,), float)
        found, count = (queue.points, queue.fitness, queue.violation), self.state.population
        note = bind(note_best, self.evidence, *found, count)
        update = bind(learn, *self._learner, *found, queue.notes, count)
        learning = note, *self._centring(*found, count), update
        drawing = bind(sample, self.state, self.lower, self.upper, queue.points, queue.notes, count)
        draw = Calls([drawing, queue.renewing()])
        noisy = self.world[Noisy]
        is_whole = bind(_is_whole, queue.counts, count, noisy, self.world[Concurrency], stop)
        return Calls([Guarded(is_whole, Calls([*learning, Guarded(is_whole, draw)]))])

    def settle_in(self, swarm: Table) -> None:
        super().settle_in(swarm)
        if not hasattr(self, "state"):  # Kernels are then bound, and compiled, before it begins.
            n = len(self.width)
            self.state, self.evidence = _room_for_a_run(n, self._is_full), _no_evidence(n)
        self._bind()

    def _bind(self) -> None:
        swarm, world = self.swarm, self.world
        tolerances = tuple(
            swarm[k] for k in (options.Restarts, options.Tenacity, options.Persistence)
        )
        best = swarm[EliteFitness], swarm[EliteViolation], world[EpsilonLevel]
        box = self.lower, self.width, world[AxisStep]
        kinds = world[AxisKind] if AxisKind in world else np.empty(0)
        self._whole_axes = np.flatnonzero(
            (kinds == Kind.INTEGER.value) | (kinds == Kind.CATEGORY.value)
        )
        self._learner = self.state, self.evidence, tolerances, best, box
        rows, values, count = self.queue.points, self.queue.fitness, self.state.population
        self._update = Partial(learn, *self._learner, like=(rows, values, values, rows, count))
        self._draw = Partial(sample, self.state, self.lower, self.upper, like=(rows, rows, count))

    def _centring(self, *generation: Array) -> Calls:
        if not len(self._whole_axes):
            return Calls()
        state, _, _, (_, _, epsilon), box = self._learner
        return Calls([bind(centre_integers, state, self._whole_axes, box, epsilon, *generation)])

    def _follow_optimum(self, answers: Answers) -> None:
        if self.evidence.reach[0] < TINY or self.evidence.optimum[-1] < math.inf:
            bind(note_best, self.evidence, *answers[:3], np.array([len(answers.points)]))()

    def _gather(self, answers: Answers) -> Stop | None:
        self.samples.append(answers)
        if (size := sum(len(each.points) for each in self.samples)) < self.population:
            return None
        parts, self.samples = zip(*(each[:4] for each in self.samples), strict=True), []
        points, fitness, violation, notes = map(np.concatenate, parts)
        if self.knows_noise:
            self.averaging = self.averaging or Averaging(points[:0], fitness[:0])
            fitness = self.averaging.means(points / self.width, fitness)
        self._centring(points, fitness, violation, count := np.array([size]))()
        self._update(points, fitness, violation, notes, count)
        if self.averaging:
            self.state.sigma[0] *= self.averaging.widening(size)
        if self.knows_noise and self.evidence.stall[0] >= 5 + 0.5 * len(self.width):
            self._outgrow_noise(size)
        return STOPS[self.evidence.stop.item()]

    def _outgrow_noise(self, size: int) -> None:
        """Double λ where a restart would be, to average noise away (Hellwig and Beyer 2016)."""
        self.evidence.median[:], self.evidence.stall[0] = math.inf, 0
        if self.averaging:
            self.averaging.note_stall()
        grown = int(min(2 * size, self._evaluations_left() / 10, self._largest_population()))
        if grown > self.population:
            self.state.population[0], self.state.sigma[0] = grown, 2.5 * self.sigma
            self._set_headcount()

    def restart(self) -> None:
        """Start at the best point the first time, and to refine another searcher's gain.

        Otherwise make a quick run, there or anywhere; or start anywhere with a larger population.
        """
        if self.searches and (optimum := self.evidence.optimum)[-1] < math.inf:
            note_optimum(self.world, optimum[:-1], optimum[-1])
        n, world, self.knows_noise = len(self.width), self.world, self.is_noisy
        size = max(4.0, self.setting(options.FirstBrood) * default_population(n) + 0.5)
        if self.setting(Budget) >= 100 * n:  # Integers settle early, and for good, in a small one.
            size += 3 * math.log(int(np.sum(self.width[self._whole_axes] > 2)) or 1)
        spread, anywhere = max(self.setting(options.Spread), 1e-12), False
        gains, room = self.swarm[Offers][:, Offer.LAST_GAIN], self._largest_population()
        if not self.largest:
            self.largest = int(min(size, room))
            if self._is_first_guess_good():
                return self.take_over(0.5 * world[StartScale])
        elif gains[_COARSE].max() > max(gains[Move.SAMPLE], self.refined):
            spread, self.refined = NARROW, world[Tick].item()
        elif self.random.random() < self.setting(options.QuickRestarts):
            size, anywhere = default_population(n), self.random.random() < 0.5
            spread *= 10.0 ** -self.random.random()
        else:
            growth, foresight = self.setting(options.BroodGrowth), self.setting(options.Foresight)
            most = self._evaluations_left() / (foresight * n**0.5) if foresight > 0 else math.inf
            # If no larger run could follow this one, it may as well use all that is left.
            grown = self.largest * growth
            size = max(size, most if most < grown * (1.0 + growth) else grown)
            self.largest, anywhere = int(min(size, room)), True
        if self.setting(Concurrency) or self.setting(Batch) > 1:
            size = max(size, self.batch)  # Or most samples would be generations late.
        x, region = self.best.x, self.width * world[RegionSize]
        if anywhere:
            x = self.lower + self.width * world[RegionStart]
            x += region * self.random.uniform(0.1, 0.9, n)
        return self.start(x, spread * region, min(size, room))

    def take_over(self, spread: Array) -> None:
        """Start at the best point. `spread` is a root of the covariance, or its deviations."""
        spread = (spread.T / self.width).T
        axes, lengths = np.linalg.svd(spread)[:2] if spread.ndim == 2 else (None, spread)
        shape = np.maximum(lengths / lengths.max(), _THINNEST)
        root = shape if axes is None else np.linalg.cholesky((axes * shape**2) @ axes.T)
        self.queue.clear()
        self.start(self.best.x, (min(max(lengths.max(), 1e-14), 0.1) * root.T * self.width).T)

    def _is_first_guess_good(self) -> bool:
        """If it beat the first swarm, the first run keeps to its scale, however wide the box."""
        if StartScale not in self.world or self._has_the_swarm():
            return False
        scale, apart = self.world[StartScale], np.abs(self.best.x - self.world[FirstGuess])
        return bool((apart <= 5 * scale).all() and (scale < START_SHARE * self.width).any())

    def _evaluations_left(self) -> float:
        return self.setting(Spent) * (self.setting(Budget) / max(self.setting(Evaluations), 1) - 1)

    def _largest_population(self) -> int:
        return max(min(512, 250_000 // len(self.width)), len(self.swarm))

    def _has_the_swarm(self) -> bool:
        return (
            Headcount in self.swarm
            and len(self.swarm.records) == 1
            and options.Differing not in self.swarm
        )

    def _set_headcount(self) -> None:
        """Alone in a swarm that can change its size, it has an agent for each sample."""
        if self._has_the_swarm():
            self.swarm[Headcount] = self.population


gaussian_jumps = as_system(GaussianJumps)


@cold
def _is_whole(
    counts: Array, population: Array, noisy: Array, concurrency: Array, stop: Array
) -> bool:
    is_plain = not (noisy[0] or concurrency[0] or stop[0])
    return bool(is_plain and counts[ANSWERED] == counts[USED] == population[0])
