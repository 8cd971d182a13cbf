"""Choosing which reals are on, as in "at most k of n": a search over subsets, with SQP inside each.

Switching one item for another pays only once the reals have been fitted again, which no single move
does. A model that all subsets share picks the next among the neighbours of the best, and gives its
start. The survey, the model and the descent are in `systems/discrete`.
"""

import math
from typing import Literal

import numpy as np

from ...components import run
from ...components.axes import AxisKind
from ...components.evaluation.outputs import Equalities, Inequalities
from ...components.portfolio import Offer, Offers
from ...ecs import Array, World
from ...problems.outcomes import INEQUALITIES, Outcomes
from ...problems.problem import Problem
from ..discrete.subset_descent import SubsetDescent
from ..discrete.subset_model import Forecast, SubsetModel
from ..discrete.switches import Switches, axes_of, survey, survey_size, switches_in
from ..maths.quadratic_program import Limits
from ..movement.planes import on_planes
from ..surrogate.radial_basis import one_thread
from .aides import searching
from .contract import Answers, Method, Solution
from .local_search import LocalDescent
from .scheduler import as_system
from .sqp import Model

#: The survey may take this share of the budget. The limits bound the cost of reading it.
_SURVEY_SHARE, _MOST_AXES, _MOST_INEQUALITIES = 0.15, 300, 2_000
#: Its weight is multiplied by this until so many subsets for each item, or this share of the
#: budget, have brought no gain.
_LEADING, _PATIENCE, _PATIENT_SHARE = 300.0, 25, 0.5
#: After so many fruitless subsets for each item, this share of the descents have a random start.
_RETRY_AFTER, _RETRIES = 3, 0.25
#: Subsets that are forecast at once, and the least number of them that are then tried.
_FORECASTS, _TRIED = 50, 3
#: How far inside the box a start lies, in its widths, so that a count sees every item that is on.
_INSIDE = 1e-3


class SubsetSearch(Method):
    """Search over which items are on, where reals can be switched off. It sits out elsewhere."""

    uses, needs = (AxisKind,), (Inequalities, Equalities)

    stage: Literal["survey", "descents", "over"]
    switches: Switches
    model: SubsetModel
    descent: SubsetDescent
    #: The subsets that were tried, by their bits: the violation and fitness of each.
    tried: dict[str, tuple[float, float]]
    #: Subsets by their forecasts, and how many more of them are to be tried before the next.
    planned: list[Array]
    due: int
    #: The subsets since the last that gained, and the run's evaluations at that.
    fruitless, gained_at = 0, 0.0

    def start(self, x: Array, scale: Array) -> None:
        (self.reals, booleans), self.x = axes_of(self.world), x
        g = self.swarm[Inequalities].shape[1] if Inequalities in self.swarm else 0
        may_switch = len(self.reals) > 1 and len(booleans) + g > 0 and self.setting(run.Penalty) < 0
        is_small = max(len(self.reals), len(booleans)) <= _MOST_AXES and g <= _MOST_INEQUALITIES
        is_affordable = survey_size(self.world) <= _SURVEY_SHARE * self.setting(run.Budget)
        self.stage = "survey" if may_switch and is_small and is_affordable else "over"
        self._set_weight()

    def ask(self, room: int) -> Array:
        if self.stage == "survey":
            return survey(self.world, self.x, self.random)
        if self.stage == "over":
            return np.empty(0)
        points, axes = self.descent.points, self.descent.model.axes
        if run.Planes in self.world:  # The engine's own projection would move those that are off.
            return np.array([on_planes(self.world, point, axes) for point in points])
        return points

    def tell(self, answers: Answers) -> None:
        outputs = np.column_stack([answers.fitness, *answers.outputs])
        outputs[~(np.abs(outputs) < 1e100)] = np.nan
        with np.errstate(all="ignore"), one_thread():
            try:
                if self.stage == "survey":
                    self._take_survey(answers.points, outputs, answers.outputs[0].shape[1])
                elif not self.descent.tell(answers.points, outputs, answers.violation, self.rival):
                    self._conclude()
                    self._choose()
            except np.linalg.LinAlgError:
                self.stage = "over"

    @property
    def rival(self) -> Solution:
        """The run's best point. The swarm's may overlook some violation of the equalities."""
        fitness, violation = self.setting(run.BestFitness), self.setting(run.BestViolation)
        return Solution(self.world[run.Best], fitness, violation)

    def _set_weight(self) -> None:
        spent = self.setting(run.Evaluations) - self.gained_at
        is_stale = self.fruitless and (
            self.fruitless > _PATIENCE * len(self.switches.axes)
            or spent > _PATIENT_SHARE * self.setting(run.Budget)
        )
        self.swarm[Offers][self.queue.move, Offer.FACTOR] = 1.0 if is_stale else _LEADING

    def _take_survey(self, points: Array, outputs: Array, inequalities: int) -> None:
        if (switches := switches_in(self.world, points, outputs, inequalities)) is None:
            self.stage = "over"
            return
        self.stage, self.switches, self.tried, items = "descents", switches, {}, len(switches.axes)
        self.model = SubsetModel(items, len(self.reals), outputs.shape[1], inequalities)
        self.planned, self.due = [self.random.permutation(items) < size for size in (2, 2, 3)], 3
        self._choose()

    # Choosing a subset

    def _choose(self) -> None:
        """Another searcher's best point comes first, if its subset is new."""
        best = self.rival
        subset = self.switches.subset_at(best.x)
        if best.violation <= 0 and subset.any() and _key(subset) not in self.tried:
            self.x = best.x.copy()
            self._begin(subset, self._forecast(subset)._replace(point=self._units(self.x)))
            return
        if self.fruitless > _RETRY_AFTER * len(subset) and self.random.random() < _RETRIES:
            self._retry()
            return
        self.planned = [each for each in self.planned if _key(each) not in self.tried]
        if not (self.planned and self.due):
            self._plan()
        if self.planned:
            self.due -= 1
            self._begin(subset := self.planned.pop(0), self._forecast(subset))
        else:
            self.stage = "over"

    def _retry(self) -> None:
        """The reals may have several valleys, so a good subset or its neighbour starts anywhere."""
        ranked = sorted(self.tried, key=self.tried.__getitem__)
        subset = _subset(ranked[int(self.random.exponential(2)) % len(ranked)])
        if (moved := _neighbour(subset, self.random)).sum() == subset.sum():
            subset = moved
        forecast, anywhere = self._forecast(subset), self.random.uniform(self.lower, self.upper)
        self._begin(subset, forecast._replace(point=self._units(anywhere)))

    def _plan(self) -> None:
        """Rank some neighbours of the best subsets, and of those that were forecast to be good.

        The longer nothing has gained, the more are drawn from anywhere instead.
        """
        self.model.fit()
        ranked, kept = sorted(self.tried, key=self.tried.__getitem__), self.planned[:10]
        found = {_key(each): each for each in kept}
        for attempt in range(20 * _FORECASTS):
            if kept and self.random.random() < 0.3:
                parent = kept[self.random.integers(len(kept))]
            else:  # The longer it finds nothing new, the further down the list it looks.
                rank = int(self.random.exponential(1 + attempt**2 / 1000))
                parent = _subset(ranked[rank % len(ranked)])
            is_far = self.random.random() < min(self.fruitless / 100, 0.5)
            subset = self.random.permutation(parent) if is_far else _neighbour(parent, self.random)
            if subset.any() and _key(subset) not in self.tried:
                found[_key(subset)] = subset
            if len(found) == _FORECASTS:
                break
        self.planned = sorted(found.values(), key=lambda subset: self._forecast(subset)[:3])
        self.due = min(_TRIED + self.fruitless // 10, _FORECASTS // 2)

    def _forecast(self, subset: Array) -> Forecast:
        is_free = ~self.switches.is_off(subset)[self.reals]
        x, axes = self.switches.position(subset, self.x), self.reals[is_free]
        (planes, offsets), width = self._planes(), self.width[axes]
        gaps = offsets - planes @ x
        room = (self.lower - x)[axes] / width + _INSIDE, (self.upper - x)[axes] / width - _INSIDE
        limits = Limits(planes[:, axes] * width, gaps, gaps, *room)
        return self.model.forecast(subset, np.flatnonzero(is_free), self._units(x), limits)

    def _units(self, x: Array) -> Array:
        return np.asarray(((x - self.switches.rest) / self.width)[..., self.reals])

    def _planes(self) -> tuple[Array, Array]:
        """The equalities that are known. A sum that does not matter is held at 1."""
        if run.Planes in self.world:
            return self.world[run.Planes], self.world[run.PlaneOffsets]
        count = int(self.switches.is_scale_free)
        return np.tile((self.switches.owners >= 0) / self.width, (count, 1)), np.ones(count)

    # Trying it

    def _begin(self, subset: Array, forecast: Forecast) -> None:
        switches, x, planes = self.switches, self.x.copy(), self._planes()[0]
        x[self.reals] = switches.rest[self.reals] + self.width[self.reals] * forecast.point
        x, axes = switches.position(subset, x), self.reals[~switches.is_off(subset)[self.reals]]
        # A known point would not be evaluated again, and its constraints are not kept.
        x[axes] += 1e-12 * self.random.random(len(axes)) * ((self.lower + self.upper) / 2 - x)[axes]
        if switches.is_scale_free and run.Planes not in self.world:
            x[axes] /= planes @ x
        g = self.model.inequalities
        sqp = Model(self.world, x, axes, self.width[axes], [g, len(switches.counts) - 1 - g, 0])
        sqp.planes = planes[:, axes] if len(planes) else None
        root = forecast.root if len(self.tried) > len(subset) else None
        self.subset, self.descent = subset, SubsetDescent(sqp, switches.counts, root)

    def _conclude(self) -> None:
        descent, values = self.descent, [f for _, f in self.tried.values() if f < math.inf]
        least = min(values, default=0.0)
        usual = np.median(values) - least if len(values) > 3 else abs(descent.outcome[1])
        for points, outputs in descent.gradients:
            self.model.learn(self.subset, self._units(points), outputs, least, usual or 1.0)
        self.fruitless += 1
        if descent.outcome < min(self.tried.values(), default=(math.inf, math.inf)):
            self.x, self.fruitless = descent.model.x, 0
            self.gained_at = self.setting(run.Evaluations)
        key = _key(self.subset)
        self.tried[key] = min(descent.outcome, self.tried.get(key, descent.outcome))
        self._set_weight()


subset_search = as_system(SubsetSearch)


def _key(subset: Array) -> str:
    return "".join("01"[each] for each in subset.tolist())


def _subset(key: str) -> Array:
    return np.array([bit == "1" for bit in key])


def _neighbour(subset: Array, random: np.random.Generator) -> Array:
    """Mostly one item for another; or else one more, or one fewer."""
    moved, style = subset.copy(), random.random()
    for side, changes in ((subset, style < 0.9), (~subset, style > 0.1)):
        if changes and len(items := np.flatnonzero(side)):
            moved[items[random.integers(len(items))]] ^= True
    return moved


def notice_counts(world: World, problem: Problem, _: Array, outcomes: Outcomes) -> None:
    """Join a swarm with local search, if two first points break an inequality by the same amount.

    A smooth one never is broken so, and this may be a count.
    """
    if INEQUALITIES not in (outcomes.vectors or ()):
        return
    for swarm in searching(world):
        is_first = swarm[run.Spent][0] <= len(swarm)
        if is_first and Inequalities in swarm and subset_search.holder not in swarm:
            g = np.sort(swarm[Inequalities], axis=0)
            descends = any(isinstance(each, LocalDescent) for each in swarm.records.values())
            if descends and ((g[1:] == g[:-1]) & (g[1:] > 0)).any():
                world.schedule.install(swarm, [subset_search])
