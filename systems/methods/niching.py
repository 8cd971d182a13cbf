"""Every global optimum, after HillVallEA (Maree, Alderliesten and Bosman 2019).

A round samples the box, clusters the better part into basins, and searches each new basin: first
by a descent, and then by CMA-ES, which sees through ripples. A round that finds little doubles
the sample and enlarges CMA-ES's population.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ...components import run
from ...components.axes import AxisKind
from ...components.optima import LastDiscovery, Margin, OptimumPositions, OptimumValues, Resolution
from ...ecs import Array, Table
from ...support.calls import Partial
from ..population.headcount import default_population
from .basins import distances, heads_for_an_optimum, keep_optima
from .cma_es import new_run
from .contract import Answers, Stop
from .convergence import is_at_an_optimum, note_convergence, tolerance_of
from .descent import Descent
from .descent_host import DescentHost
from .finite_differences import first_scale
from .gaussian import STOPS, Distribution, Evidence, learn, sample
from .hill_valley import Clustering, between, is_hill
from .kinks import may_be_at_a_kink
from .scheduler import as_system

#: The first sample has this many points for each variable, and this share of each is clustered.
_FIRST_SAMPLE, _SELECTED = 16, 0.35
#: A sample has at most this many numbers.
_MOST_NUMBERS = 1_000_000
#: A round finds little if it adds no more than this share to the optima. Then λ grows by a factor.
_FRUITFUL, _GROWTH = 0.1, 1.2
#: Searches of one kind end once they have found nothing for a share of what the round's sample and
#: clustering cost. This is the descents' share; CMA-ES's adapts, up to the last for each variable.
_DESCENT_EFFORT, _LEAST_EFFORT, _MOST_EFFORT = 0.25, 0.1, 0.5
#: With more optima than this known, CMA-ES gets the least effort: such basins are small and many.
_MANY = 20
#: About what a run of CMA-ES takes for each variable.
_COST_OF_A_RUN = 200
#: CMA-ES's first σ is about this share of the distance to a better point, along each axis.
_SPREAD = 0.2
#: A search gives up when it trails the best by this many times its recent gains.
_HOPELESS_DESCENT, _HOPELESS_SAMPLING = 8, 100
#: Optima are refined to this share of the tolerance, and are global within this many times it.
_FINE, _GLOBAL = 1e-3, 10
#: Points within this share of the box are one optimum without a test, which has so many points.
_SAME, _TEST_POINTS = 1e-4, 5
#: CMA-ES's restarts, tenacity and persistence: it stops soon after it stalls, and not for trailing.
_TOLERANCES = np.ones(1), np.full(1, 0.3), np.full(1, np.inf)
_FULL_COVARIANCE_UP_TO = 100


class Seed(NamedTuple):
    """Where a search starts, and its distance to a better point as a share of the box."""

    x: Array
    reach: float


@dataclass
class SeededDescent:
    descent: Descent
    seed: Seed


@dataclass
class Evolution:
    """A run of CMA-ES, with its samples' notes and its best feasible point."""

    state: Distribution
    evidence: Evidence
    notes: Array
    first_sigma: float
    x: Array
    fitness: float = math.inf
    #: Its best fitness a few generations ago.
    earlier: float = math.inf


@dataclass
class Comparison:
    """The hill-valley test of a new optimum against the nearest known one."""

    x: Array
    fitness: float
    other: Array
    is_evolved: bool


Job: TypeAlias = SeededDescent | Evolution | Comparison


class Niching(DescentHost):
    """Find every global optimum, by hill-valley clustering and a search in each basin."""

    __slots__ = ("_draw", "_learn")

    uses = (Margin, AxisKind, Resolution)

    clustering: Clustering | None
    jobs: list[Job]
    #: The seeds that await a descent, best last; and those that await CMA-ES, best first.
    seeds: list[Seed]
    rough: list[Seed]
    #: Points far from any better one, for CMA-ES when it has no other seed.
    spare: list[Seed]
    #: The evaluations spent when this round began, and when the last whole one did.
    began = last_round = 0.0

    def settle_in(self, swarm: Table) -> None:
        super().settle_in(swarm)
        self._draw, self._learn = Partial(sample), Partial(learn)

    @property
    def spent(self) -> float:
        return self.setting(run.Evaluations)

    @property
    def may_find_more(self) -> bool:
        """Until both the second half of the run and a whole round have found no global optimum."""
        return bool(self.world[LastDiscovery].item() > min(self.spent / 2, self.last_round))

    def restart(self) -> None:
        """Begin a round."""
        n, self.world[Resolution] = len(self.width), _SAME
        if self.searches:
            self._adapt()
        else:
            self.size, self.growth, self.effort = _FIRST_SAMPLE * n, 1.0, _MOST_EFFORT * n / 2
        self.has_sample, self.clustering = False, None
        self.last_round, self.began = self.began, self.spent
        # The optima that this round's descents have found, and its runs of CMA-ES.
        self.jobs, self.found = [], [0, 0]

    def _adapt(self) -> None:
        """To what the last round found, and to what the budget can pay for at that round's rate."""
        n, (descended, evolved) = len(self.width), self.found
        left = self.setting(run.Budget) - self.spent
        most = self.size * left / max(self.spent - self.began, 1)
        if descended + evolved <= _FRUITFUL * len(self.world[OptimumValues]):
            self.growth *= _GROWTH if most > self.size else 1
            self.size *= 2
        self.size = int(max(min(self.size, most, _MOST_NUMBERS / n), self.size / 4, 2 * n))
        change = 0.5 if descended > evolved else 2 if evolved else 1.2
        self.effort = min(max(change * self.effort, _LEAST_EFFORT), _MOST_EFFORT * n)

    def ask(self, room: int) -> Array:
        if not self.has_sample:
            return self._sample()
        if self.clustering is not None:
            return self.clustering.ask()
        parts = [self._points_of(job, room) for job in self.jobs]
        while sum(map(len, parts)) < self.batch and (job := self._next_job()):
            self.jobs.append(job)
            parts.append(self._points_of(job, room))
        self.asked = [*map(len, parts)]
        return np.concatenate(parts)

    def tell(self, answers: Answers) -> Stop | None:
        if not self.has_sample:
            self.has_sample, self.clustering = True, self._cluster(answers)
        elif self.clustering is not None:
            self.clustering.tell(answers)
        else:
            jobs, self.jobs, ends = self.jobs, [], np.cumsum([0, *self.asked]).tolist()
            for job, first, last in zip(jobs, ends, ends[1:], strict=False):
                self._tell_job(job, answers.take(slice(first, last)))
        if self.clustering is not None:
            if len(self.clustering.ask()):
                return None
            self._sow(self.clustering)
        if self.seeds and self._are_descents_futile():
            self.rough, self.seeds = self.rough + self.seeds[::-1], []
        return None if self.jobs or self.seeds or self._may_evolve() else Stop.CONVERGED

    # The sample and its basins

    def _sample(self) -> Array:
        """Scrambled Sobol points, which leave smaller gaps than random ones."""
        from scipy.stats import qmc

        sobol = qmc.Sobol(len(self.width), seed=int(self.random.integers(2**63)))
        units = sobol.random_base2(math.ceil(math.log2(self.size)))[: self.size]
        shares = self.world[run.RegionStart] + self.world[run.RegionSize] * units
        points = np.minimum(self.lower + self.width * shares, self.upper)
        is_first = self.searches == 1 and self.best.fitness < math.inf
        return np.vstack([self.best.x, points]) if is_first else points

    def _cluster(self, answers: Answers) -> Clustering:
        world, order = self.world, np.lexsort((answers.fitness, answers.violation))
        order = order[: math.ceil(_SELECTED * len(order))]
        chosen = answers.take(order[answers.fitness[order] < math.inf])
        self._drop_local_optima()
        values, points = world[OptimumValues], np.vstack([world[OptimumPositions], chosen.points])
        outcomes = np.append(values, chosen.fitness), np.append(0 * values, chosen.violation)
        region = self.width * world[run.RegionSize]
        return Clustering(Answers(points, *outcomes), region, known=len(values))

    def _sow(self, clustering: Clustering) -> None:
        self.seeds, self.spare = (
            [*map(Seed, clustering.points[rows], clustering.distances(rows).tolist())]
            for rows in (clustering.leaders[::-1], clustering.outliers()[::-1])
        )
        self.clustering, self.rough, self.is_evolving = None, [], False
        self.last_find, self.overhead = self.spent, self.spent - self.began

    # The searches

    def _are_descents_futile(self) -> bool:
        """The best seeds come first, so after a long run of failures the rest promise little."""
        per_find = (self.last_find - self.began - self.overhead) / max(self.found[0], 1)
        allowed = _DESCENT_EFFORT * self.overhead + 5 * per_find + 100 * len(self.width)
        return self.spent - self.last_find > allowed

    def _may_evolve(self) -> bool:
        fruitless = (self.spent - self.last_find) * self.is_evolving
        if self.found[0] > self.found[1] + 1 or len(self.world[OptimumValues]) > _MANY:
            cost = _COST_OF_A_RUN * len(self.width) * (1 + len(self.jobs))
            return bool(self.rough) and fruitless + cost < _LEAST_EFFORT * self.overhead
        return bool(self.rough or self.spare) and fruitless < self.effort * self.overhead

    def _next_job(self) -> Job | None:
        if self.seeds:
            seed = self.seeds.pop()
            scale = first_scale(self.world) * min(seed.reach, 1.0)
            return SeededDescent(self.descent_from(seed.x, scale, self.modelled_sizes()), seed)
        if any(isinstance(job, SeededDescent) for job in self.jobs) or not self._may_evolve():
            return None
        if not self.is_evolving:
            self.is_evolving, self.last_find = True, self.spent
        seed, n = self.rough.pop(0) if self.rough else self.spare.pop(), len(self.width)
        spread = _SPREAD * 2 ** self.random.uniform(-1, 1) * seed.reach / math.sqrt(n)
        scale = spread * self.width * self.world[run.RegionSize]
        size = int(self.growth * default_population(n))
        state, evidence = new_run(self, seed.x, scale, size, n <= _FULL_COVARIANCE_UP_TO)
        return Evolution(state, evidence, np.empty((size, n + 1)), state.sigma.item(), seed.x)

    def _points_of(self, job: Job, room: int) -> Array:
        if isinstance(job, SeededDescent):
            return job.descent.ask(self, room)
        if isinstance(job, Comparison):
            return between(job.x[None], job.other[None], np.array([_TEST_POINTS]))[0]
        points = np.empty((len(job.notes), len(self.width)))
        self._draw(job.state, self.lower, self.upper, points, job.notes, job.state.population)
        return points

    def _tell_job(self, job: Job, answers: Answers) -> None:
        """It joins `jobs` again unless it has ended."""
        if isinstance(job, Comparison):
            is_apart = is_hill(answers, job.fitness + _GLOBAL * tolerance_of(self.world), 0.0).any()
            self._keep(job.x, job.fitness, job.x if is_apart else job.other, job.is_evolved)
        elif isinstance(job, Evolution):
            if not (stop := self._evolve(job, answers)):
                self.jobs.append(job)
            elif stop is not Stop.OUTDONE:
                self._consider(job.x, job.fitness, is_evolved=True)
        elif not (stop := job.descent.tell(self, answers)):
            self.jobs.append(job)
        elif stop is not Stop.OUTDONE:
            self._end_descent(job, stop)

    def before_line(self, descent: Descent) -> Stop | None:
        model, gain = descent.model, max(descent.promise, descent.recent_gain)
        if descent.iterations < 2 or not model.is_feasible(model.outputs):
            return None
        if gain < _FINE * tolerance_of(self.world):
            return Stop.CONVERGED
        aim = model.moved(model.direction)
        if heads_for_an_optimum(self.world, model.x, aim, descent.fitness, near=_SAME):
            return Stop.OUTDONE
        return Stop.STALLED if self._lag(descent.fitness) > _HOPELESS_DESCENT * gain else None

    def _end_descent(self, job: SeededDescent, stop: Stop) -> None:
        descent, model = job.descent, job.descent.model
        is_usable = stop is not Stop.FAILED and model.is_feasible(model.outputs)
        if is_usable and self._lag(descent.fitness) <= 0:
            if is_at_an_optimum(self.world, descent, stop):
                if not may_be_at_a_kink(self.world, model, tolerance_of(self.world)):
                    note_convergence(self.world, descent.fitness)
                self._consider(model.x, descent.fitness, is_evolved=False)
                return
            # As at a kink, where CMA-ES can finish the work.
            self.rough.insert(0, Seed(model.x, 0.01 * job.seed.reach))
        self.rough.append(job.seed)

    def _evolve(self, job: Evolution, answers: Answers) -> Stop | None:
        world, state, evidence = self.world, job.state, job.evidence
        feasible = np.where(answers.violation <= 0, answers.fitness, np.inf)
        if feasible[row := feasible.argmin()] < job.fitness:
            job.x, job.fitness = answers.points[row].copy(), feasible.item(row)
        best = world[run.BestFitness], world[run.BestViolation], world[run.EpsilonLevel]
        box = self.lower, self.width, world[run.AxisStep]
        found = *answers[:3], job.notes
        self._learn(state, evidence, _TOLERANCES, best, box, *found, state.population)
        stop = STOPS[evidence.stop.item()]
        if stop or state.generation[0] % 4 or job.fitness == math.inf:
            return stop
        spread, reach = evidence.fitness_range.item(), evidence.reach.item()
        if spread < _FINE * tolerance_of(world):
            return Stop.CONVERGED
        gain, job.earlier = max(job.earlier - job.fitness, spread), job.fitness
        is_known = reach < 0.3 * job.first_sigma and heads_for_an_optimum(
            world, job.x, job.x, job.fitness, near=2 * reach
        )
        is_hopeless = self._lag(job.fitness) > _HOPELESS_SAMPLING * gain
        return Stop.OUTDONE if is_known or is_hopeless else None

    # The optima

    def _margin(self) -> float:
        return max(self.setting(Margin), _GLOBAL * tolerance_of(self.world))

    def _lag(self, fitness: float) -> float:
        """How far a fitness is from counting as global."""
        if self.setting(run.BestViolation) > 0:
            return -math.inf
        return fitness - self.setting(run.BestFitness) - self._margin()

    def _consider(self, x: Array, fitness: float, is_evolved: bool) -> None:
        if fitness == math.inf or self._lag(fitness) > 0:
            return
        self._drop_local_optima()
        apart = distances(self.world, known := self.world[OptimumPositions], x)
        if len(known) and apart.min() > _SAME:
            self.jobs.append(Comparison(x, fitness, known[apart.argmin()].copy(), is_evolved))
        else:
            self._keep(x, fitness, x, is_evolved)

    def _keep(self, x: Array, fitness: float, place: Array, is_evolved: bool) -> None:
        """It replaces a worse optimum at `place`, and is a new one if none is there."""
        world = self.world
        positions, values = world[OptimumPositions], world[OptimumValues]
        if len(values) and (apart := distances(world, positions, place)).min() <= _SAME:
            if fitness < values[row := apart.argmin()]:
                positions[row], values[row] = x, fitness
            return
        keep_optima(world, np.vstack([positions, x]), np.append(values, fitness))
        world[LastDiscovery] = self.last_find = self.spent
        self.found[is_evolved] += 1

    def _drop_local_optima(self) -> None:
        world = self.world
        if not (is_global := world[OptimumValues] <= world[run.BestFitness] + self._margin()).all():
            keep_optima(world, world[OptimumPositions][is_global], world[OptimumValues][is_global])


niching_searches = as_system(Niching)
