"""Detecting noise by evaluating the best point again: early in a run, and just before its end."""

import math

import numpy as np

from ...components import run
from ...components.evaluation.cache import Repeating
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Equalities, Inequalities, Observed
from ...components.portfolio import Offers
from ...components.run import Ending, Reason, Unchecked
from ...ecs import Array, Phase, Tick, World
from ...ecs.world_system import world_system
from ..methods.aides import aide_in, searching, sleep_until
from ..methods.contract import Answers, Sampler, Stop
from ..methods.queue import USED
from .making_way import places_to_keep, put_back, rest, set_installed
from .reserve import Reserve, reserve_of

#: A difference is rounding, not noise, within `_ROUNDING` of the value plus `_CANCELLATION` of a
#: typical value: the objective may add its terms in another order.
_ROUNDING, _CANCELLATION = 1e-9, 1e-12
#: The least budgets for one check, and for another near its end, since noise may be intermittent;
#: and the evaluations that must be spent before any other.
_ONE_CHECK, _TWO_CHECKS, _MORE_CHECKS = 20, 60, 100
#: Searchers that adapt to noise get a second check after this many evaluations a dimension, since
#: noise may spare poor points.
_LATER = 30
#: The note that marks a check's point in the queue.
_CHECK = -1

_NOTHING = np.empty(0), np.empty(0)


class NoiseCheck(Sampler):
    """Evaluate the best point again, and set `Noisy` if its value or a constraint has changed."""

    uses = (run.Noisy, Concurrency, Repeating)
    needs = (Observed, Inequalities, Equalities)

    #: The checks made so far, and the evaluations that had been spent at the latest.
    checks, last_check = 0, 0.0
    has_made_last_check = False
    #: The best point's constraints, and the sizes that those had at the first best point.
    best_constraints: Array = np.empty(0)
    typical_constraints: Array = np.empty(0)
    #: What the point that is being checked gave the first time: its value, then its constraints.
    expected: Array
    #: While a check replaces one move of the first swarm: that swarm's ids and positions before.
    spared: tuple[Array, Array] | None = None
    #: Whether the swarms rest in the check's tick.
    is_alone = False
    constraint_counts = 0, 0
    has_noisy_constraints = False

    def review(self) -> Stop | None:
        if self.has_made_last_check and not self.queue.counts[USED]:
            self.world[Unchecked] = False
            return Stop.CONVERGED
        return None

    def wants(self) -> int:
        return int(not self.queue.counts[USED])

    def ask(self, room: int) -> tuple[Array, Array]:
        return self._check_if_due() if room else _NOTHING

    def tell(self, answers: Answers) -> None:
        for row in np.flatnonzero(answers.notes == _CHECK):
            observed, g, h = (each[row] for each in answers.outputs)
            self._compare(np.concatenate([observed[:1], g, h]))

    @property
    def has_the_floor(self) -> bool:
        """Whether this method has the ticks to itself, while the swarms rest."""
        return self.is_alone

    def _rest(self, resting: bool) -> None:
        set_installed(self.world, rest_while_replicating, resting)
        rest(self.world, resting)

    @property
    def _batch(self) -> int:
        return int(self.setting(Concurrency)) or max(sum(map(len, searching(self.world))), 1)

    @property
    def _reserve(self) -> Reserve:
        return reserve_of(self, self._batch)

    def _check_if_due(self) -> tuple[Array, Array]:
        world, spent = self.world, self.setting(run.Evaluations)
        if self.is_noisy:  # If the user said so, it remains to see whether the constraints are.
            is_due = not self.checks and len(self.best_constraints) > 0
            return self._check() if is_due and self._has_a_best() else _NOTHING
        left, kept, _ = self._reserve
        before_the_end = left - kept - 2 * self._batch
        later = min(_LATER * len(self.width), (spent + left) / 4)
        adapts = any(Offers in swarm for swarm in world.swarms)
        if not (adapts and self.checks == 1 and spent + left >= 2 * _MORE_CHECKS):
            later = math.inf
        is_affordable, ending = self.setting(run.MaxEvals) >= _ONE_CHECK, self.setting(Ending)
        is_wanted = not self.checks or (spent >= _MORE_CHECKS and ending != Reason.PATIENCE)
        is_wanted |= not ending and before_the_end <= 0 and spent + left >= _TWO_CHECKS
        world[Unchecked] = is_affordable and is_wanted and (self._has_a_best() or not ending)
        if world[Unchecked][0] and self._has_a_best():
            self.has_made_last_check = bool(ending or before_the_end <= 0 < self.checks)
            if self.has_made_last_check or not self.checks:
                return self._check()
        # The last tick that patience allows has room for a check, so that no other is needed.
        stall = self.setting(Tick) - self.setting(run.LastImprovement)
        if stall + 1 == self.setting(run.Patience) and spent >= _MORE_CHECKS:
            later = min(later, 2 * self.last_check)
        if is_affordable and spent >= later and not ending and self._has_a_best():
            return self._check()
        if self.checks or not is_affordable or spent >= _MORE_CHECKS:
            # The limits and the pace of evaluations may change, so wake up before a check is due.
            stops = [spent + max(before_the_end / 2, spent >= _MORE_CHECKS), _MORE_CHECKS, later]
            sleep_until(self, min([2 * spent, *(each for each in stops if each > spent)]))
        return _NOTHING

    def _has_a_best(self) -> bool:
        """Whether the run itself evaluated the best point. A value given as f0 may be rounded."""
        count = self.setting(run.ImprovementCount)
        return bool(count and self.world[run.Improvements][int(count) - 1, 0])

    def _check(self) -> tuple[Array, Array]:
        world, self.checks = self.world, self.checks + 1
        self.last_check = self.setting(run.Evaluations)
        self.expected = np.append(world[run.BestFitness] * world[run.Sense], self.best_constraints)
        if world[Ending][0] or (self._batch == 1 and not self.setting(Concurrency)):
            self.is_alone = True
            self._rest(True)
        elif not self.setting(Concurrency):
            self.spared = places_to_keep(world)
            set_installed(world, wait_for_the_check, self.spared is not None)
        return world[run.Best][None], np.array([_CHECK])

    def _compare(self, found: Array) -> None:
        world, count = self.world, min(len(found), len(self.expected))
        firsts = world[run.Improvements][: min(world[run.ImprovementCount][0], 3), 1]
        typical = np.append(firsts[-1], self.typical_constraints)[:count]
        found, expected = found[:count], self.expected[:count]
        rounding = _ROUNDING * np.abs(expected) + _CANCELLATION * np.abs(typical)
        differs = np.isfinite(found) & (np.abs(found - expected) > rounding)
        self.has_noisy_constraints = bool(differs[1:].any())
        if differs.any():
            world[run.Noisy] = world[Unchecked] = True
            world[Ending] *= world[Ending] != Reason.TARGET.value
        self.spared = None
        set_installed(world, wait_for_the_check, False)
        if self.is_alone:
            self.is_alone = False
            self._rest(False)

    def note_constraints(self, g: Array, h: Array) -> None:
        """Record the inequalities g and the equalities h of a new best point."""
        self.best_constraints, self.constraint_counts = np.append(g, h), (len(g), len(h))
        if len(self.typical_constraints) != len(self.best_constraints):
            self.typical_constraints = self.best_constraints


@world_system(Phase.SENSE, last=True)
def rest_while_replicating(world: World) -> None:
    if (aide := aide_in(world, NoiseCheck)) and aide.has_the_floor:
        rest(world, True)


@world_system(Phase.CONFINE, last=True)
def wait_for_the_check(world: World) -> None:
    if (aide := aide_in(world, NoiseCheck)) and aide.spared:
        for swarm in searching(world)[:1]:
            put_back(swarm, *aide.spared)
