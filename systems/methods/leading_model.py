"""Bayesian optimisation as the default's lead, where real variables have a tiny budget.

It takes turns between the whole box and a trust region round the best point, as TREGO does (Diouane
et al. 2023). That region has a process of its own, in the principal axes of its best points.
"""

from typing import Any

import numpy as np

from ...components import run
from ...components.agent import Memory, MemoryFitness, MemoryViolation
from ...components.axes import AxisKind
from ...components.discrete import Modelling
from ...components.evaluation.first_guess import START_SHARE, EarlierResults, StartScale
from ...components.evaluation.outputs import Equalities, Inequalities, Residuals
from ...components.portfolio import Batch, Offer, Offers, RankAgreement
from ...ecs import Array, Table, Tick, World
from ...ecs.record import holder_of
from ..surrogate.acquisition import coordinates, maximum
from ..surrogate.gaussian_process import Prior, Warp, fitted
from .bayesian import ModellingMoves
from .contract import Answers, Stop
from .local_search import LocalDescent
from .queue import NO_NOTES, SPENT
from .scheduler import as_system

#: It leads budgets of up to so many evaluations, in up to so many dimensions.
TINY_BUDGET, MOST_DIMENSIONS = 80, 12
#: Its weight, which leaves the other searchers only what it does not want.
LEADING = 1e9
#: With a larger budget, it makes so many proposals from an earlier run's points.
_OPENING = 10
#: One step in so many is local in the first half of the budget, and global in the second.
_TURN = 3
#: Local steps make the small gains, so a global one seeks more than so many standard deviations.
_MARGIN = 0.1
#: A local process has so many points for each axis, and so many more.
_NEAR_PER_AXIS, _NEAR = 3, 6
#: The least ratio of a principal axis to their mean; and the share of the points' extent, and of
#: the process's deviation, that a local step may use.
_THINNEST, _TRUSTED, _BOLDNESS = 0.3, 0.5, 0.3
#: Local steps end once they are shorter than this share of the box.
_FINE = 2e-4
#: The `local_pace` at which it takes over from a local search that follows constraints.
_SLOW = -2
#: Under a time limit, it is worth its own time where a call takes at least so many seconds.
_COSTLY = 0.1


class LeadingModel(ModellingMoves):
    """Bayesian optimisation, global and local in turn. It hands its best point to local search."""

    steps = 0
    #: The best fitness when the last step was made, if that was a local one.
    before_local_step = -np.inf
    #: Steps in box units times this are in the principal axes of the last local step.
    whitening: Array
    #: Local steps have become too short to be worth making, until the best fitness is below this.
    settled = np.inf
    has_handed_over = False

    def start(self, x: Array, scale: Array) -> None:
        super().start(x, scale)
        self.whitening = np.eye(len(x))
        if self.setting(Tick) > 1:  # It has joined late.
            swarm, none = self.swarm, [np.empty((len(self.swarm), 0))]
            memories = swarm[Memory], swarm[MemoryFitness], np.maximum(swarm[MemoryViolation], 0)
            self.observe(Answers(*memories, NO_NOTES, none))

    def _has(self, kind: type[Inequalities | Equalities | Residuals]) -> bool:
        return kind in self.swarm and self.swarm[kind].shape[1] > 0

    @property
    def _is_box_generous(self) -> bool:
        world = self.world
        return StartScale in world and bool((world[StartScale] < START_SHARE * self.width).any())

    @property
    def is_over(self) -> bool:
        """Local search does better with equalities, residuals or a larger budget."""
        is_lost = self._is_box_generous and self.inherited <= 2 * len(self.width)
        has_opened = not self.inherited or self.queue.counts[SPENT] >= _OPENING
        is_outgrown = has_opened and self.setting(run.Budget) > 1.25 * TINY_BUDGET
        has_structure = self._has(Equalities) or self._has(Residuals)
        return self.has_handed_over or is_lost or is_outgrown or has_structure

    @property
    def _follows_local_search(self) -> bool:
        """That finds its way along constraints sooner, so it goes first while it gains fast."""
        if self.steps or not self._has(Inequalities):
            return False
        if (local := self.peer(LocalDescent)) is None:
            return True
        if self.best.violation > 0:
            return local.searches == 1 and self._left > self.setting(run.Budget) / 2
        return local.searches == 1 and local.local_pace > _SLOW

    @property
    def _left(self) -> float:
        return self.setting(run.Budget) - self.setting(run.Evaluations)

    def wants(self) -> int:
        wanted = 0 if self.is_over or self._follows_local_search else super().wants()
        # Beside its weight, the others would all seem too minor to have a tick of their own.
        self.swarm[Offers][self.queue.move, Offer.FACTOR] = wanted
        return wanted

    def tell(self, answers: Answers) -> None:
        """Local search gets the end of the budget, if the best point only needs more digits."""
        super().tell(answers)
        gradient, local = len(self.width) + 1, self.peer(LocalDescent)
        is_time = 2 * gradient <= self._left <= min(4 * gradient, self.setting(run.Budget) / 3)
        pays = is_time and self._is_settled and self.batch == 1 and not self.is_noisy
        if local and (pays or self.is_over):
            self.has_handed_over = True
            local.descents.clear()
            local.begin_search(Stop.OUTDONE)

    @property
    def _is_settled(self) -> bool:
        return self.best.fitness >= self.settled

    def propose(self, awaited: Array, margin: float = 0.0) -> Array:
        self.steps, best = self.steps + 1, self.best.fitness
        if self.steps == 1 and self._has(Inequalities) and self.best.violation <= 0:
            self.settled = best - 1e-3 * abs(best)  # Local search has just refined it.
        is_late = self._left - len(awaited) < self.setting(run.Budget) / 2
        is_local = (self.steps % _TURN == 0) != is_late or best < self.before_local_step
        is_local = is_local and not (self._is_settled or self.is_noisy)
        has_enough = len(self.points) > 2 * len(self.width) + _NEAR and len(self.ranking) > 0
        is_local = (is_local and has_enough) or (self._is_box_generous and len(self.ranking) > 0)
        self.before_local_step = best if is_local else -np.inf
        return self._local_step(awaited) if is_local else super().propose(awaited, _MARGIN)

    def _local_step(self, awaited: Array) -> Array:
        n, units = len(self.width), coordinates(np.vstack([self.points, awaited]), self.axes)
        centre = units[self.ranking[0]]
        rows = self._nearest(units[: len(self.points)] - centre)
        extent = np.linalg.norm((units[rows] - centre) @ self.whitening, axis=1).max()
        frame = self.whitening / max(3 * extent / n**0.5, 1e-9)
        steps = _TRUSTED * np.linalg.inv(frame)

        def placed(shares: Array) -> Array:
            return np.asarray(np.clip(centre + (shares - 0.5) @ steps, 0, 1))

        near = np.vstack([units[rows], units[len(self.points) :]])
        score = self.acquisition(rows, (near - centre) @ frame + 0.5, _afresh)
        score.boldness, middle = _BOLDNESS, np.full((1, n), 0.5)
        unit_box: dict[str, Any] = {"lower": np.zeros(n), "upper": np.ones(n)}
        region = self.axes._replace(**unit_box)
        shares = maximum(
            lambda each: score((placed(each) - centre) @ frame + 0.5),
            *(middle, middle, region, self.random),
        )
        values = self.outcomes[rows, 0][self.outcomes[rows, 0] < np.inf]
        if np.abs((found := placed(shares)) - centre).max() < _FINE and self.best.violation <= 0:
            self.settled = self.best.fitness - 0.1 * (np.median(values) - values.min())
        if (found == units).all(axis=1).any():  # As in a corner of the box.
            return super().propose(awaited, _MARGIN)
        return np.asarray(np.minimum(self.lower + self.width * found, self.upper))

    def _nearest(self, offsets: Array) -> Array:
        """The rows nearest to the best point, in axes that follow the better half of them."""
        n = offsets.shape[1]
        for _ in range(2):
            distances = np.linalg.norm(offsets @ self.whitening, axis=1)
            rows = np.argsort(distances)[: _NEAR_PER_AXIS * n + _NEAR]
            better = offsets[rows[np.lexsort(self.outcomes[rows].T)][: max(len(rows) // 2, n + 1)]]
            variances, axes = np.linalg.eigh(better.T @ better)
            self.whitening = axes / np.sqrt(variances / (variances.mean() or 1) + _THINNEST**2)
        return rows


def _afresh(name: str, points: Array, warp: Warp, categories: Array) -> Array:
    """A local process's axes change with every step, so its fit starts from the prior."""
    return fitted(points, warp, categories, Prior.of(points.shape[1]).means)


leading_model = as_system(LeadingModel)


def review_the_lead(world: World) -> None:
    """Let it join `auto` where only the run shows that it pays, and leave once it is over."""
    for swarm in world.swarms:
        entries = [e for e in world.schedule.entries if e.system is leading_model]
        if holder_of(LeadingModel) in swarm:
            if (own := [e for e in entries if e.table is swarm]) and _has_finished(swarm):
                world.schedule.remove(own)
        elif _may_lead(swarm) and _pays(swarm):
            world.schedule.install(swarm, [leading_model])
            swarm[Modelling] = LEADING


def _has_finished(swarm: Table) -> bool:
    return bool((model := LeadingModel.of(swarm)).searches) and model.is_over


def _may_lead(swarm: Table) -> bool:
    """Whether it is the default's swarm, with surrogates allowed, on a few real variables."""
    is_default = RankAgreement in swarm and holder_of(LocalDescent) in swarm and Batch in swarm
    are_real = (
        not swarm.world[AxisKind].any() and swarm.world.sizes["dimensions"] <= MOST_DIMENSIONS
    )
    return is_default and are_real and Modelling not in swarm


def _pays(swarm: Table) -> bool:
    world = swarm.world
    budget, seconds = world[run.Budget].item(), world[run.MaxTime].item()
    if world[run.Evaluations][0] <= len(swarm) and len(world.arrays.get(EarlierResults.name, ())):
        n = world.sizes["dimensions"]
        return bool(len(world[EarlierResults]) > 2 * n * (n + 2))
    # The first tick's time may be that of compiling.
    is_costly = swarm[Batch][0] > 1 or (world[Tick][0] > 1 and _COSTLY * budget <= seconds < np.inf)
    return bool(is_costly and 2 * world[run.Evaluations][0] <= budget <= TINY_BUDGET)
