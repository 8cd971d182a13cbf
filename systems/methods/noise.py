"""Noisy objectives: finding the noise, and an honest value at the end.

The best value that a noisy run meets is mostly luck. So its last evaluations go to a race among a
few points that the whole search speaks for, and then to an unbiased mean at the winner.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from ...components import run
from ...components.agent import Behaviour, Fitness, Idle, Move, Pending, Position, Violation
from ...components.evaluation.cache import Repeating
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Observed
from ...components.portfolio import FullBatches
from ...ecs import Array, Phase, Tick, World
from ...ecs.component import Internal, Resting
from ...ecs.world_system import world_system
from ..surrogate import quadratic
from .aides import AideSystem, aide_in, searching
from .contract import Answers, Sampler, Stop
from .queue import USED

#: Sums taken in another order differ by less than this share of the value.
_ROUNDING = 1e-9
#: The least budget that affords each check for noise.
_AFFORDABLE = (20, 200)
#: The second check comes after this many evaluations a dimension, as noise may spare poor points.
_LATER = 30
#: The last evaluations are this share of the budget, within these counts, and a quarter at most.
_RESERVED, _FEWEST, _MOST = 0.06, 20, 1000
#: The part of them that the race gets.
_RACE = 0.4
#: A contender drops out when it trails by this many standard errors. A less likely one must lead
#: by the second to win, since a short race is mostly luck too.
_OUTRUN, _UPSET = 2.5, 1.5
#: The latest evaluations that are kept, or fewer if they would be more than so many numbers.
_REMEMBERED, _MOST_NUMBERS = 8_000, 1_000_000
# A contender's tries; and of those that gave a value, the count, the mean, the sum of squared
# deviations and the mean violation.
_TRIES, _COUNT, _MEAN, _SQUARES, _VIOLATION = range(5)


class Estimate(NamedTuple):
    position: Array
    value: float
    standard_error: float
    violation: float
    evaluations: int


class NoiseHandling(Sampler):
    """Check for noise; if it is there, remember each evaluation, and end with a race."""

    uses, needs = (run.Noisy, Concurrency, Repeating), (Observed,)

    #: The winner is evaluated afresh, since the values that chose it are biased in its favour.
    stage: Literal["search", "race", "estimate"] = "search"
    checks = 0
    #: A ring of rows of position, fitness and true violation, and how many were written to it.
    ring: Array
    remembered = 0
    #: The likeliest first. The last row of each is for the winner.
    contenders: Array
    tallies: Array
    race_end: float

    def review(self) -> Stop | None:
        out = self.queue.counts[USED]
        if not self.is_noisy:
            affordable = sum(self.setting(run.MaxEvals) >= least for least in _AFFORDABLE)
            return None if out or self.checks < affordable else Stop.CONVERGED
        left, reserved = self._evaluations_left()
        if self.stage == "search":
            self._remember()
            if left < reserved + self._batch and self.setting(run.BestFitness) < math.inf:
                self._begin_race(left)
        elif left > 2 * (reserved + self._batch) and not out:  # The budget was raised.
            self.stage = "search"
            for table in self.world.query(Resting):
                table[Resting] = False
        return None

    @property
    def _batch(self) -> int:
        return int(self.setting(Concurrency)) or max(sum(map(len, searching(self.world))), 1)

    def wants(self) -> int:
        room = 1 if self.stage == "search" else min(self._batch, self._evaluations_left()[0])
        return int(max(room - self.queue.counts[USED], 0))

    def ask(self, room: int) -> tuple[Array, Array]:
        """A point's note is its contender; or for a check, the value that it had the first time."""
        if self.stage == "search":
            return self._check() if room and not self.is_noisy else (np.empty(0), np.empty(0))
        out = self.queue.notes[: self.queue.counts[USED]].astype(int)
        racing = self.race_end - self.setting(run.Evaluations) - len(out)
        if self.stage == "race":
            running, winner = _standings(self.tallies[:-1], self.setting(run.Sense))
            if racing <= 0 or len(running) == 1:
                self.contenders[-1], self.stage = self.contenders[winner], "estimate"
        chosen = np.full(room, len(self.tallies) - 1)
        if self.stage == "race":
            tries = self.tallies[:, _TRIES] + np.bincount(out, minlength=len(self.tallies))
            for k in range(len(chosen := chosen[: math.ceil(racing)])):
                chosen[k] = running[np.argmin(tries[running])]
                tries[chosen[k]] += 1
        return self.contenders[chosen], chosen

    def tell(self, answers: Answers) -> None:
        for note, (value, violation) in zip(
            answers.notes, answers.outputs[0].tolist(), strict=True
        ):
            if self.stage == "search":
                self.world[run.Noisy] = _ROUNDING * abs(note) < abs(value - note) < math.inf
                self._make_way(False)
            else:
                _tally(self.tallies[note], value, violation)

    def _check(self) -> tuple[Array, Array]:
        """The best point again, if that is due."""
        world, budget = self.world, self.setting(run.MaxEvals)
        due = self.checks * min(_LATER * len(self.width), budget / 4)
        improvements = world[run.Improvements][: world[run.ImprovementCount][0]]
        # A value that was given as f0 has no evaluation's number, and may have been rounded.
        if self.setting(run.Evaluations) < due or not improvements[-1:, 0].any():
            return np.empty(0), np.empty(0)
        self.checks += 1
        self._make_way(True)
        return world[run.Best][None], world[run.BestFitness] * world[run.Sense]

    def _make_way(self, idle: bool) -> None:
        """Where every tick is a full batch, the check takes the place of one agent's move."""
        for swarm in self.world.swarms[:1]:
            if FullBatches in swarm and swarm[FullBatches][0] and len(swarm) > 1:
                swarm.add(Idle)
                swarm[Idle][-1] = idle

    def _evaluations_left(self) -> tuple[float, float]:
        """How many the limits are likely to allow, and how many of those to keep for the end."""
        spent, ticks = self.setting(run.Evaluations), self.setting(Tick) + 1
        per_tick = max(spent, 1) / ticks
        lefts = [
            self.setting(run.MaxEvals) - spent,
            (self.setting(run.MaxTicks) - ticks) * per_tick,
        ]
        if seconds := self.setting(run.Seconds):
            lefts.append(max((self.setting(run.MaxTime) / seconds - 1) * max(spent, 1), _FEWEST))
        # The race and the estimate each need a tick, however many evaluations one has.
        least = _FEWEST if min(lefts) == lefts[0] else max(_FEWEST, 2 * per_tick)
        total = spent + min(lefts)
        return min(lefts), min(max(min(_RESERVED * total, _MOST), least), total / 4)

    def _remember(self) -> None:
        if not hasattr(self, "ring"):
            n = len(self.width)
            self.ring = np.zeros((min(_REMEMBERED, max(_MOST_NUMBERS // n, 100)), n + 2))
            self.world.schedule.install(None, [rest_while_replicating])
        for swarm in searching(self.world):
            swarm.add(Resting)
            swarm.add(Idle)
            is_new = ~swarm[Idle] & (swarm[Fitness] < math.inf) & (not swarm[Resting][0])
            is_new &= swarm[Behaviour] != Move.REST if Behaviour in swarm else True
            rows = np.column_stack(
                [swarm[Position], swarm[Fitness], swarm[Violation] + self.epsilon]
            )
            rows = rows[is_new][-len(self.ring) :]
            self.ring[(self.remembered + np.arange(len(rows))) % len(self.ring)] = rows
            self.remembered += len(rows)

    def _begin_race(self, left: float) -> None:
        positions, room = self.world[run.Best][None], len(self.ring)
        if self.remembered:
            rows = self.ring[np.arange(self.remembered)[-room:] % room]
            movable, tried = self.world[run.AxisStep] == 0, rows[:, :-2]
            # The positions that mean one value of a discrete variable become one.
            tried = np.where(movable, tried, np.clip(np.floor(tried + 0.5), 0, self.width - 1))
            outcomes = rows[:, -2], rows[:, -1] - self.epsilon
            shares = contenders((tried - self.lower) / self.width, *outcomes, movable)
            positions = np.vstack(
                [np.minimum(self.lower + self.width * shares, self.upper), positions]
            )
        distinct = positions[np.sort(np.unique(positions, axis=0, return_index=True)[1])]
        self.contenders = np.vstack([distinct, distinct[:1]])
        self.tallies, self.stage = np.zeros((len(self.contenders), 5)), "race"
        self.race_end = self.setting(run.Evaluations) + math.ceil(_RACE * left)


noise_handling = AideSystem(NoiseHandling, "replicates")


def heed_noise(world: World, known: bool) -> None:
    """Let a run handle noise. Unless that is `known` to be there, it first finds out."""
    world.add(run.Noisy, known)
    noise_handling.join(world)


@world_system(Phase.SENSE, last=True)
def rest_while_replicating(world: World) -> None:
    if (aide := aide_in(world, NoiseHandling)) and aide.stage != "search":
        for table in world.query(Resting):
            table[Resting] = True
            table[Pending] &= Internal in table


def is_estimating(world: World) -> bool:
    return (aide := aide_in(world, NoiseHandling)) is not None and aide.stage == "estimate"


def estimate_of(world: World) -> Estimate | None:
    """The recommended position and what it is worth, once it has a value."""
    if (aide := aide_in(world, NoiseHandling)) is None or aide.stage != "estimate":
        return None
    _, count, mean, squares, violation = aide.tallies[-1].tolist()
    error = math.sqrt(squares / (count - 1) / count) if count > 1 else math.nan
    return Estimate(aide.contenders[-1], mean, error, violation, int(count)) if count else None


def _tally(tally: Array, value: float, violation: float) -> None:
    """Welford's update."""
    tally[_TRIES] += 1
    if math.isfinite(value) and math.isfinite(violation):
        tally[_COUNT] += 1
        deviation = value - tally[_MEAN]
        tally[_MEAN] += deviation / tally[_COUNT]
        tally[_SQUARES] += deviation * (value - tally[_MEAN])
        tally[_VIOLATION] += (violation - tally[_VIOLATION]) / tally[_COUNT]


def _standings(tallies: Array, sense: float) -> tuple[Array, int]:
    """Who runs on, and who would win now. Of those tried, only the least violation counts."""
    count, untried = tallies[:, _COUNT], np.flatnonzero(tallies[:, _TRIES] == 0)
    violation = np.where(count > 0, tallies[:, _VIOLATION], np.inf)
    if not (valid := np.flatnonzero((count > 0) & (violation <= violation.min()))).size:
        # The last contender was the best of the search, so it has given a value before.
        return untried if len(untried) else np.array([0]), len(count) - 1
    count, means = count[valid], sense * tallies[valid, _MEAN]
    freedom, best = (count - 1).sum(), np.argmin(means)
    variance = tallies[valid, _SQUARES].sum() / freedom if freedom >= 4 else np.inf
    behind = (means - means[best]) / np.sqrt(variance * (1 / count + 1 / count[best]) + 1e-300)
    return np.union1d(valid[behind <= _OUTRUN], untried), int(valid[np.argmax(behind <= _UPSET)])


def contenders(points: Array, fitness: Array, violation: Array, movable: Array) -> Array:
    """The points that a search speaks for, likeliest first. Rows are oldest first, in box units.

    They are a quadratic's least point, a centroid, the point whose neighbours rank best on average,
    and the two luckiest. Along axes that are not `movable`, they have only values that were tried.
    """
    order = np.lexsort((fitness, np.maximum(violation, 0)))
    ranks, near = np.argsort(order), max(1, int(len(points) ** 0.5 / 2))
    distances = (((points - points[row]) ** 2).sum(axis=1) for row in order[:200])
    smoothed = np.argmin(
        [ranks[np.argpartition(each, near - 1)[:near]].mean() for each in distances]
    )
    tried = points[[order[smoothed], *order[:2]]]
    if not movable.any():
        return np.asarray(tried)
    alike = (np.abs(points - tried[0])[:, ~movable] < 1e-12).all(axis=1) & (fitness < np.inf)
    points, fitness, ranks = points[alike][:, movable], fitness[alike], ranks[alike]
    latest = np.arange(len(points))[-max(len(points) // 4, 10) :]
    centroid = points[latest[np.argsort(ranks[latest])[: len(latest) // 2 + 1]]].mean(axis=0)
    made = tried[[0, 0]]
    made[:, movable] = [_quadratic_optimum(points, fitness, centroid), centroid]
    return np.vstack([np.clip(made, 0, 1), tried])


def _quadratic_optimum(points: Array, fitness: Array, optimum: Array) -> Array:
    """That of a regression on the most of the latest points that show no lack of fit."""
    terms, noise = quadratic.most_terms(points.shape[1]), np.inf
    count = max(4 * terms, len(points) // 8)
    while count <= len(points):
        try:
            with np.errstate(all="ignore"):
                found, variance = _regress(points[-count:], fitness[-count:], terms)
        except np.linalg.LinAlgError:
            break
        if not variance <= noise:
            break
        # An estimate of a variance from m degrees of freedom has a relative error of √(2/m).
        noise, optimum = min(noise, variance * (1 + 2 * (2 / (count - terms)) ** 0.5)), found
        count = min(int(1.4 * count), len(points)) + (count == len(points))
    return optimum


def _regress(points: Array, fitness: Array, terms: int) -> tuple[Array, float]:
    """A quadratic's least point within two deviations of the points, and its residual variance."""
    n, centre = points.shape[1], points.mean(axis=0)
    is_full = n <= quadratic.FULL_UP_TO
    covariance = np.atleast_2d(np.cov(points.T)) if is_full else np.diag(points.var(axis=0))
    variances, axes = np.linalg.eigh(covariance)
    scales = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-300))
    z, values = (points - centre) @ axes / scales, (fitness - fitness.mean())[:, None]
    coefficients = quadratic.fit(z, values, terms, np.ones(len(z)), ridge=1e-10)
    variance = ((quadratic.predict(z, coefficients) - values) ** 2).sum() / (len(z) - terms)
    (gradient,), (hessian,) = quadratic.derivatives(coefficients, n)
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = gradient @ directions
    step = -slopes / np.maximum(np.maximum(curvatures, np.abs(slopes) / 2), 1e-300)
    return centre + (directions @ step * scales) @ axes.T, float(variance)
