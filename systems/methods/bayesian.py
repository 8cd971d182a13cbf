"""Bayesian optimisation, for budgets of some dozens: Gaussian processes of all that is known."""

from collections.abc import Callable

import numpy as np

from ...components import run
from ...components.agent import Move
from ...components.axes import AXES, Axes, IntegerPlanes, Kind
from ...components.discrete import Modelling
from ...components.evaluation.outputs import Inequalities
from ...components.portfolio import Offer, Offers
from ...ecs import Array, Mut, Phase, kernel
from ..surrogate.acquisition import Acquisition, coordinates, maximum
from ..surrogate.gaussian_process import Posterior, Prior, Warp, fitted
from ..surrogate.radial_basis import one_thread
from .contract import Answers, Sampler
from .queue import USED
from .scheduler import as_system

#: A fit's cost grows with the cube of its points. So the method stops once it has observed this
#: many, and of earlier runs' points it takes the best so many.
MOST_OBSERVATIONS = 150
#: Up to so many inequalities each have a process of their own.
_MOST_CONSTRAINTS = 6
#: The hyperparameters are fitted again when the points have grown by this factor.
_REFIT = 1.03
#: Earlier points that are more widths of the box away from it say little about it.
_REACH = 10

#: From a process's name, points, values and categorical axes, its log hyperparameters.
Fit = Callable[[str, Array, Warp, Array], Array]


class ModellingMoves(Sampler):
    """Bayesian optimisation by expected improvement. Its weight is `modelling`."""

    weight, behaviour, uses, needs = Modelling, Move.MODEL, AXES, (Inequalities,)
    heeds_noise, asks_ahead = True, False

    #: Every searcher's points so far, after those of earlier runs; their fitness and violation;
    #: and their inequalities, which are NaN where they are not known.
    points: Array
    outcomes: Array
    inequalities: Array = np.empty((0, 0))
    inherited = 0
    #: For each process by name, the points of its last fit, and its log hyperparameters.
    fits: dict[str, tuple[int, Array]] | None = None

    def start(self, x: Array, scale: Array) -> None:
        earlier = self.earlier
        beyond = np.maximum(self.lower - earlier.points, earlier.points - self.upper) / self.width
        distances = np.floor(beyond.max(axis=1, initial=0))
        order = np.argsort(distances, kind="stable")[: np.count_nonzero(distances < _REACH)]
        earlier = earlier.take(order[:MOST_OBSERVATIONS])
        self.points, self.inherited = earlier.points, len(earlier.points)
        self.outcomes = np.column_stack([earlier.fitness, earlier.violation])

    def wants(self) -> int:
        return int(len(self.points) + self.queue.counts[USED] < self.inherited + MOST_OBSERVATIONS)

    def tell(self, answers: Answers) -> None:
        self.observe(answers)

    def observe(self, answers: Answers) -> None:
        if not (room := self.inherited + MOST_OBSERVATIONS - len(self.points)):
            return
        old = (answers.points[:, None] == self.points).all(axis=2).any(axis=1) & (not self.is_noisy)
        if not len((answers := answers.take(np.flatnonzero(~old)[:room])).points):
            return
        g = answers.outputs[0][:, : _MOST_CONSTRAINTS + 1]
        if self.inequalities.shape != (len(self.points), g.shape[1]):
            self.inequalities = np.full((len(self.points), g.shape[1]), np.nan)
        self.points = np.vstack([self.points, answers.points])
        self.outcomes = np.vstack([self.outcomes, np.column_stack(answers[1:3])])
        self.inequalities = np.vstack([self.inequalities, g])

    def ask(self, room: int) -> Array:
        awaited = self.queue.points[: self.queue.counts[USED]]
        with one_thread(), np.errstate(all="ignore"):
            for _ in range(room):
                try:
                    point = self.propose(awaited)
                except np.linalg.LinAlgError:  # The next point may mend the model.
                    point, self.fits = self.random.uniform(self.lower, self.upper), None
                awaited = np.vstack([awaited, point])
        return awaited[-room:]

    @property
    def axes(self) -> Axes:
        return Axes._make(self.world[kind] for kind in AXES)

    @property
    def is_inside(self) -> Array:
        return np.asarray(((self.lower <= self.points) & (self.points <= self.upper)).all(axis=1))

    @property
    def ranking(self) -> Array:
        """The rows that are in the box, best first."""
        order = np.lexsort(self.outcomes.T)
        return np.asarray(order[self.is_inside[order]])

    def propose(self, awaited: Array, margin: float = 0.0) -> Array:
        """The position of most expected improvement, given those that await their values.

        Gains count only beyond the `margin`, in standard deviations of the warped values.
        """
        units = coordinates(np.vstack([self.points, awaited]), axes := self.axes)
        score = self.acquisition(np.arange(len(self.points)), units, self._hyperparameters)
        score.margin = margin
        return maximum(score, self.points[self.ranking], units, axes, self.random)

    def acquisition(self, rows: Array, units: Array, fit: Fit) -> Acquisition:
        """From some `rows`. `units` are their coordinates, then those of points that are out."""
        (known, awaited), categories = np.split(units, [len(rows)]), self.axes.kind == Kind.CATEGORY
        fitness, violation = self.outcomes[rows].T

        def process(name: str, chosen: Array, warp: Warp) -> Posterior:
            logs = fit(name, known[chosen], warp, categories)
            return Posterior(known[chosen], warp, awaited, categories, logs)

        objective, constraints = None, []
        broken, valued = violation > 0, np.isfinite(fitness)
        if (valued & ~broken).any():
            model = process("objective", valued, Warp(fitness[valued]))
            rivals = model.targets[(self.is_inside[rows] & ~broken)[valued]]
            objective = model, rivals.min(initial=model.targets.max())
        if 0 < self.inequalities.shape[1] <= _MOST_CONSTRAINTS and self.setting(run.Penalty) < 0:
            has_all = np.asarray(np.isfinite(g := self.inequalities[rows]).all(axis=1))
            for k in np.flatnonzero((g[has_all] > 0).any(axis=0)):
                warp = Warp(g[has_all, k], is_linear=True)
                constraints.append((process(f"g{k}", has_all, warp), warp.zero()))
            broken &= ~(has_all & valued & (g > 0).any(axis=1))
        if broken.any():  # Failures, and whatever else those processes do not explain.
            ranks = np.searchsorted(np.sort(violation[broken]), violation) / broken.sum()
            warp = Warp(np.where(broken, 0.5 + ranks, -1.0), is_linear=True)
            constraints.append((process("feasibility", np.arange(len(rows)), warp), warp.zero()))
        return Acquisition(objective, constraints)

    def _hyperparameters(self, name: str, points: Array, warp: Warp, categories: Array) -> Array:
        self.fits = self.fits or {}
        count, logs = self.fits.get(name) or (0, Prior.of(points.shape[1]).means)
        if len(points) >= _REFIT * count:
            self.fits[name] = len(points), (logs := fitted(points, warp, categories, logs))
        return logs


modelling_moves = as_system(ModellingMoves)


@kernel(Phase.CONTROL, last=True, cold=True)
def offer_expected_improvement(planes: IntegerPlanes, offers: Mut[Offers]) -> None:
    """Give `modelling_moves` no share under integer equalities, which its points would miss."""
    offers[Move.MODEL.value, Offer.FACTOR.value] = len(planes) == 0
