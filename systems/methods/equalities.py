"""Equalities that are not linear, which a swarm that only ranks by feasibility would never meet.

Agents overlook a violation that shrinks as the run goes on (the ε constrained method of Takahama
and Sakai), and Newton's method carries their best point onto the equalities. A survey measures the
slopes by finite differences. Each step then goes the shortest way to where the residuals would
vanish, and Broyden's update (1965) corrects the slopes by what it finds.
"""

import math

import numpy as np

from ...components import run
from ...components.agent import Fitness, Pending, Position, SitsOut, Violation
from ...components.evaluation.candidates import Concurrency
from ...components.evaluation.outputs import Equalities
from ...ecs import Array, Table, World
from ...ecs.component import Resting
from ...problems.outcomes import EQUALITIES, Outcomes
from ...problems.problem import Problem
from ..movement.planes import onto_planes
from ..ranking.comparison import better
from .aides import AideSystem, searching
from .contract import Answers, Method

#: The ε-level is at most its first value times (1 - progress / _END) ** _POWER.
_END, _POWER = 0.95, 4
#: While most candidates are within it, it also shrinks by this factor for each of them.
_SHRINK = 0.9974
#: The part of the evaluations that repairs may use, and the part while nothing is feasible.
USUAL_SHARE, URGENT_SHARE = 0.05, 0.3
#: A survey's step, in widths of the box. It is coarse, for simulators that print few digits.
_PROBE = 1e-4
_MOST_SURVEYS, _SHORTEST_STRIDE = 6, 0.05
#: Steps aim this far past the edge of the inequalities, so as to land inside.
_OVERSHOOT = 1.2


class EqualityRepair(Method):
    """Tighten the ε-level, and carry the swarms' best point onto the equalities."""

    uses, needs = (Concurrency, Resting), (Equalities,)

    tolerance: float
    first_epsilon: float | None = None
    #: The best point at the ε-level, until a repair starts from it; its fitness and true violation.
    seed: Array | None = None
    seed_outcome = (math.inf, math.inf)
    #: How often the running repair has measured the slopes; 0 if none is running.
    surveys = 0
    #: The share of Newton's step that is being tried; 0 during a survey.
    stride = 0.0
    #: Where the repair has got to; and there each equality's error, then the inequalities' excess.
    x: Array
    residuals: Array

    def review(self) -> None:
        swarms, epsilon = searching(self.world), self.epsilon
        for swarm in swarms:
            row = np.lexsort((swarm[Fitness], np.maximum(swarm[Violation], 0)))[0]
            fitness, violation = swarm[Fitness].item(row), swarm[Violation].item(row)
            if better(fitness, violation, self.seed_outcome[0], self.seed_outcome[1] - epsilon):
                self.seed, self.seed_outcome = (
                    swarm[Position][row].copy(),
                    (fitness, violation + epsilon),
                )
        # In an asynchronous run, the first agents come in over many ticks.
        if swarms and not (self.first_epsilon is None and swarms[0][Pending].any()):
            self._tighten(swarms)

    def _tighten(self, swarms: list[Table]) -> None:
        """Begin with the median violation, and shrink it to nothing."""
        violations, epsilon = np.concatenate([swarm[Violation] for swarm in swarms]), self.epsilon
        if self.first_epsilon is None:
            valued = np.concatenate([swarm[Fitness] for swarm in swarms]) < np.inf
            if len(broken := violations[(violations > 0) & (violations < np.inf) & valued]):
                self.first_epsilon = float(np.median(broken))
                set_epsilon(self.world, self.first_epsilon)
            return
        if 2 * np.count_nonzero(violations <= 0) > len(violations):
            epsilon *= _SHRINK ** sum(int(np.count_nonzero(~swarm[SitsOut])) for swarm in swarms)
        left = max(1 - self.setting(run.Progress) / _END, 0.0)
        set_epsilon(self.world, min(epsilon, self.first_epsilon * left**_POWER))

    def ask(self, room: int) -> Array:
        swarms, spent = searching(self.world), self.setting(run.Evaluations)
        is_lost = self.setting(run.BestViolation) > 0
        may_spend = self.setting(run.Spent) <= (URGENT_SHARE if is_lost else USUAL_SHARE) * spent
        if not self.surveys and may_spend and self.seed is not None and len(self._reals):
            self.x, self.seed, self.surveys, self.stride = self.seed, None, 1, 0.0
        # On a small budget, the swarms would spend what is left before a repair could end.
        next_tick = (spent + sum(map(len, swarms))) / self.setting(run.MaxEvals)
        is_late = max(self.setting(run.Progress), next_tick) > 0.5 and not self.setting(Concurrency)
        for swarm in swarms:
            if run.Share not in swarm:
                is_urgent = is_lost and may_spend and is_late and self.surveys > 0
                swarm[Resting] = is_urgent and not swarm.arrivals
        if not self.surveys:
            return np.empty(0)
        return self._step() if self.stride else self._survey()

    @property
    def _reals(self) -> Array:
        return np.flatnonzero(self.world[run.AxisStep] == 0)

    def _survey(self) -> Array:
        real, points = self._reals, np.tile(self.x, (len(self._reals) + 1, 1))
        inwards = (np.where(self.x < self.lower + self.width / 2, 1, -1) * self.width)[real]
        points[:, real] += 1e-12 * inwards  # A cache knows x itself, and keeps no residuals.
        points[np.arange(len(real)) + 1, real] += _PROBE * inwards
        return points

    def _step(self) -> Array:
        real, point, change = self._reals, self.x.copy(), -self.stride * self.residuals
        planes, change[-1] = self.slopes[:, real] / self.width[real], change[-1] * _OVERSHOOT
        used, box = planes.any(axis=1), ((self.lower - point)[real], (self.upper - point)[real])
        point[real] += onto_planes(np.zeros((1, len(real))), planes[used], change[used], *box)[0]
        return np.asarray(np.clip(point, self.lower, self.upper)[None])

    def tell(self, answers: Answers) -> None:
        points, violation, errors = answers.points, answers.violation, answers.outputs[0]
        with np.errstate(invalid="ignore", over="ignore"):
            excess = violation - np.maximum(np.abs(errors) - self.tolerance, 0).sum(axis=1)
            excess[excess <= 1e-12 * violation] = 0
        found = np.column_stack([errors, excess])
        has_failed = np.isinf(answers.fitness).any() or not (np.abs(found) < 1e150).all()
        if violation[0] <= 0 or has_failed:
            self.surveys = 0
        elif self.stride:
            self._judge_step(points[0], found[0])
        else:  # Each slope is the change across the width of an axis.
            self.slopes = np.zeros((found.shape[1], len(self.width)))
            moved = ((points[1:] - points[0]) / self.width).sum(axis=1)
            self.slopes[:, self._reals] = (found[1:] - found[0]).T / moved
            self.x, self.residuals, self.stride = points[0], found[0], 1.0

    def _judge_step(self, point: Array, found: Array) -> None:
        scale, before = np.linalg.norm(self.slopes, axis=1), self.residuals
        # An inequality that has just come into play has no slopes yet.
        met_an_edge = found[-1] > 0 and scale[-1] == 0
        scale[scale == 0] = np.inf
        gained = np.linalg.norm(found / scale) < (1 - 0.3 * self.stride) * np.linalg.norm(
            before / scale
        )
        if gained and not met_an_edge:
            moved = (point - self.x) / self.width
            surprise = found - before - self.slopes @ moved
            surprise[-1] *= found[-1] > 0  # The excess is flat inside, which hides its slope.
            self.slopes += np.outer(surprise, moved / (moved @ moved + 1e-300))
            self.x, self.residuals, self.stride = point, found, min(2 * self.stride, 1.0)
        elif not gained and self.stride / 3 > _SHORTEST_STRIDE:
            self.stride /= 3
        else:
            self.x, self.stride = point if gained else self.x, 0.0
            self.surveys = self.surveys + 1 if self.surveys < _MOST_SURVEYS else 0


equality_repair = AideSystem(EqualityRepair, "equality repair")


def notice_equalities(world: World, problem: Problem, _: Array, outcomes: Outcomes) -> None:
    """An objective may return equalities, so only its outcomes show whether there are any."""
    if EQUALITIES not in (outcomes.vectors or ()) or world.query(equality_repair.holder):
        return
    projected = len(world[run.Planes]) if run.Planes in world else 0
    has_others = outcomes.vector(EQUALITIES).shape[1] > projected
    if has_others and problem.penalty is None and np.isfinite(outcomes.values).any():
        first = world[run.EpsilonLevel].item() or None  # A migrated run may have one already.
        equality_repair.join(world, tolerance=problem.equality_tolerance, first_epsilon=first)
        for swarm in searching(world):
            swarm.add(Resting)
            swarm.add(SitsOut)


def set_epsilon(world: World, epsilon: float) -> None:
    """Every stored violation follows. Few digits keep each change exact, and feasible points so."""
    epsilon = float(np.float32(epsilon)) if 1e-30 < epsilon < 1e30 else 0.0
    if change := world[run.EpsilonLevel].item() - epsilon:
        world[run.EpsilonLevel] = epsilon
        for store in (world, *world.tables):
            for kind in store.kinds.values():
                if issubclass(kind, Violation):
                    store[kind] += change
