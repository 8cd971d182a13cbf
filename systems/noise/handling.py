"""An unbiased answer under noise.

The best value that a noisy run observes is mostly luck. So its last evaluations go to a race among
a few `contenders`, and then to a mean of fresh values at the winner.
"""

import math
from typing import Literal

import numpy as np

from ...components import run
from ...components.agent import Behaviour, Fitness, Move, Position, SitsOut, Violation
from ...components.evaluation.outputs import Equalities, Inequalities
from ...components.run import Ending, Reason, Unchecked
from ...ecs import Array, World
from ...ecs.component import Resting
from ..methods.aides import AideSystem, aide_in, searching
from ..methods.contract import Answers, Stop
from ..methods.queue import USED
from . import tallies
from .checks import NoiseCheck
from .contenders import contenders, has_lopsided_noise
from .reserve import ENOUGH, FEWEST, Reserve, evaluations_for
from .tallies import COUNT, TRIES, Constraints, Estimate, Standings

#: The race's share of the reserve, and the most evaluations that it may take.
_RACE, _LONGEST_RACE = 0.4, 400
#: How many of the latest evaluations are kept, and a limit on the numbers that they hold.
_REMEMBERED, _MOST_NUMBERS = 8_000, 1_000_000


class NoiseHandling(NoiseCheck):
    """Check for noise; if it is there, remember each evaluation, and end with a race."""

    #: The winner is evaluated afresh, since the values that chose it are biased in its favour.
    stage: Literal["search", "race", "estimate"] = "search"

    kinds: Constraints = Constraints()
    #: A ring buffer of (position, fitness, true violation, constraints), and the rows ever written.
    ring: Array
    remembered = 0
    #: The evaluations spent when the ring was last written to.
    remembered_until = -1.0
    #: The racing points, the most promising first, and their tallies. The last row is the winner's.
    contenders: Array
    tallies: Array
    race_end: float
    #: The estimate's few values may miss the rare bad draws that the search met near by.
    least_variance = 0.0
    #: How many fresh values the winner gets; infinite if it gets all that the budget allows.
    repeats = math.inf
    #: Whether the race is only to see if the target has been reached.
    is_for_the_target = False
    #: The evaluations spent when the last race began, and the estimate that was last completed.
    last_race = 0.0
    fallback: Estimate | None = None

    def review(self) -> Stop | None:
        out = self.queue.counts[USED]
        if not self.is_noisy:
            return super().review()
        if self.stage == "search":
            self._remember()
            if not out:
                self._race_if_due()
        else:
            self._follow_the_race(out)
        return None

    def wants(self) -> int:
        out = self.queue.counts.item(USED)
        if self.stage == "search":
            return super().wants()
        wanted = min(self._batch, self._reserve.left, self.repeats - self.tallies[-1, TRIES])
        return max(math.ceil(wanted) - out, 0)

    def ask(self, room: int) -> tuple[Array, Array]:
        """The points to repeat. Each one's note is its row in `contenders`."""
        if self.stage == "search":
            return super().ask(room)
        chosen = np.full(room, len(self.tallies) - 1)
        if self.stage == "race":
            out = self.queue.notes[: self.queue.counts[USED]].astype(int)
            racing = self.race_end - self.setting(run.Evaluations) - len(out)
            running = self._standings().running
            tries = self.tallies[:, TRIES] + np.bincount(out, minlength=len(self.tallies))
            for k in range(len(chosen := chosen[: max(math.ceil(racing), 0)])):
                chosen[k] = running[np.argmin(tries[running])]
                tries[chosen[k]] += 1
        return self.contenders[chosen], chosen

    def tell(self, answers: Answers) -> None:
        if self.stage == "search":
            return super().tell(answers)
        observed, constraints = answers.outputs[0].tolist(), np.hstack(answers.outputs[1:])
        for note, (value, violation), row in zip(answers.notes, observed, constraints, strict=True):
            tallies.add(self.tallies[note], value, violation, row[: self.kinds.total])
        return None

    @property
    def has_the_floor(self) -> bool:
        return self.stage != "search" or super().has_the_floor

    def _remember(self) -> None:
        self.world[Unchecked], columns = True, (Inequalities, Equalities)
        if self.remembered_until == (spent := self.setting(run.Evaluations)):
            return
        self.remembered_until = spent
        if not hasattr(self, "ring"):
            if self.setting(run.BestFitness) == math.inf:  # Nor are the constraints known.
                return
            self.kinds = Constraints(*self.constraint_counts, self.kinds.tolerance)
            n = len(self.width) + self.kinds.total
            self.ring = np.zeros((min(_REMEMBERED, max(_MOST_NUMBERS // n, 100)), n + 2))
        for swarm in searching(self.world):
            for kind in (Resting, SitsOut, *columns[: 2 * bool(self.kinds.total)]):
                swarm.add(kind)
            is_new = ~swarm[SitsOut] & (swarm[Fitness] < math.inf) & (not swarm[Resting][0])
            is_new &= swarm[Behaviour] != Move.REST if Behaviour in swarm else True
            parts = [swarm[Position], swarm[Fitness], swarm[Violation] + self.epsilon]
            parts += [swarm[kind] for kind in columns if self.kinds.total]
            if (rows := np.column_stack(parts)).shape[1] == self.ring.shape[1]:
                rows = rows[is_new & np.isfinite(rows).all(axis=1)][-len(self.ring) :]
                self.ring[(self.remembered + np.arange(len(rows))) % len(self.ring)] = rows
                self.remembered += len(rows)

    def _race_if_due(self) -> None:
        """Race at the end, if the target seems reached, or periodically under `max_time`."""
        spent, (left, kept, _) = self.setting(run.Evaluations), self._reserve
        fitness, size = self.setting(run.BestFitness), evaluations_for(spent)
        is_lucky = fitness <= self.setting(run.Target) and self.setting(run.BestViolation) <= 0
        is_timed = self.setting(run.MaxTime) < math.inf
        if fitness == math.inf:
            self.world[Unchecked] = False
        elif left < kept + self._batch or (self.setting(Ending) and left <= size):
            self._begin_race(left, is_last=True)
        elif self.setting(Ending):
            self._begin_race(size)
        elif is_lucky and spent >= 1.5 * self.last_race + 2 * FEWEST * bool(self.last_race):
            self._begin_race(size, is_for_the_target=not is_timed or self.fallback is not None)
        elif is_timed and 2 * self.last_race + 2 * FEWEST <= spent < self.setting(run.MaxEvals) / 2:
            self._begin_race(max(size / 3, FEWEST))

    def _begin_race(
        self, size: float, is_last: bool = False, is_for_the_target: bool = False
    ) -> None:
        racing = math.ceil(max(min(_RACE * size, _LONGEST_RACE, size - ENOUGH), 0))
        positions = self._contenders(repeats=size - racing)
        distinct = positions[np.sort(np.unique(positions, axis=0, return_index=True)[1])]
        self.contenders = np.vstack([distinct, distinct[:1]])
        self.tallies = tallies.new_tallies(len(self.contenders), self.kinds)
        self.stage, self.is_for_the_target = "race", is_for_the_target
        self.last_race = self.setting(run.Evaluations)
        self.race_end = self.last_race + racing
        self.repeats = math.inf if is_last else math.ceil(size - racing)
        self._rest(True)
        self._follow_the_race(out=0)

    def _contenders(self, repeats: float) -> Array:
        best, n = self.world[run.Best][None], len(self.width)
        if not self.remembered:
            return best
        rows = self.ring[np.arange(self.remembered)[-len(self.ring) :] % len(self.ring)]
        movable, tried = self.world[run.AxisStep] == 0, rows[:, :n]
        # The positions that mean one value of a discrete variable become one.
        tried = np.where(movable, tried, np.clip(np.floor(tried + 0.5), 0, self.width - 1))
        g, h = np.split(rows[:, n + 2 :], [self.kinds.inequalities], axis=1)
        outcomes = rows[:, n], rows[:, n + 1] - self.epsilon
        noisy = (g, h, repeats) if self.has_noisy_constraints else None
        tried, fitness = (tried - self.lower) / self.width, outcomes[0]
        is_lopsided = has_lopsided_noise(tried, fitness)
        self.least_variance = float(fitness[-(len(rows) // 4) :].var()) if is_lopsided else 0.0
        shares = contenders(tried, *outcomes, movable, is_lopsided, noisy)
        positions = np.minimum(self.lower + self.width * shares, self.upper)
        # Under a noisy constraint the best point is the one that breaks it most, and was lucky.
        return np.asarray(positions if noisy else np.vstack([positions, best]))

    def _standings(self) -> Standings:
        sense, is_exact = self.setting(run.Sense), not self.has_noisy_constraints
        return tallies.standings(self.tallies[:-1], sense, self.kinds, is_exact)

    def _follow_the_race(self, out: int) -> None:
        world, target, reserve = self.world, self.setting(run.Target), self._reserve
        if self.repeats < math.inf and _is_near_the_end(reserve, self._batch):
            self.repeats, self.is_for_the_target = math.inf, False
        if self.stage == "race":
            running, leader, bound = self._standings()
            is_over = self.setting(run.Evaluations) + out >= self.race_end or len(running) == 1
            is_over = is_over or reserve.left <= max(reserve.floor, reserve.kept / 2)
            if is_over and self.is_for_the_target and bound > target and not world[Ending][0]:
                self._search_on()
            elif is_over:
                self.contenders[-1], self.stage = self.contenders[leader], "estimate"
            return
        is_complete, estimate = self.tallies[-1, TRIES] >= self.repeats, self.estimate
        if estimate and (is_complete or self.repeats == math.inf):
            if estimate.value * self.setting(run.Sense) <= target and estimate.violation <= 0:
                world[Ending] = Reason.TARGET
            elif world[Ending][0] == Reason.TARGET:
                world[Ending] = Reason.RUNNING
        if is_complete and world[Ending][0]:
            world[Unchecked] = False
        elif is_complete or not (
            out or self.repeats < math.inf or reserve.left < 2 * (reserve.kept + self._batch)
        ):  # Or the budget was raised.
            self.fallback = estimate or self.fallback
            self._search_on()

    def _search_on(self) -> None:
        self.stage, self.world[Unchecked] = "search", True
        self._rest(False)

    @property
    def estimate(self) -> Estimate | None:
        """The present winner's estimate, once it has enough values to replace an earlier one."""
        needed = 1 if self.fallback is None else min(ENOUGH, self.fallback.evaluations)
        if self.stage != "estimate" or self.tallies[-1, COUNT] < needed:
            return None
        return Estimate.of(self.contenders[-1], self.tallies[-1], self.kinds, self.least_variance)


def _is_near_the_end(reserve: Reserve, batch: int) -> bool:
    return reserve.left < reserve.kept + batch


noise_handling = AideSystem(NoiseHandling, "replicates")


def heed_noise(world: World, known: bool, tolerance: float) -> None:
    """Add noise handling to a run. Unless noise is `known` to be there, it checks first."""
    world[run.Noisy], world[Unchecked] = known, True
    noise_handling.join(world, kinds=Constraints(tolerance=tolerance))


def estimate_of(world: World) -> Estimate | None:
    """The recommended position and its mean value. A run cut short gives its earlier estimate."""
    if (aide := aide_in(world, NoiseHandling)) is None:
        return None
    return aide.estimate or (aide.fallback if world[run.Stopped][0] else None)


def prepare_to_end(world: World) -> None:
    """Give noise handling the next tick to itself. Call it between ticks, once `Ending` is set."""
    if (aide := aide_in(world, NoiseHandling)) is None:
        world[Unchecked] = False
    elif not aide.has_the_floor:
        aide.settle_in(aide.swarm)
        noise_handling.serve(aide, aide.swarm)
