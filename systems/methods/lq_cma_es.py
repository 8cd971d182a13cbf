"""lq-CMA-ES (Hansen, "A global surrogate assisted CMA-ES", 2019).

A quadratic model ranks each generation. The samples are evaluated in that order until the model
ranks the latest values well, and the distribution learns from the model's ranking. Each
constraint has a model too. Hansen also tries the model's least point; that is left to local search,
since such points only confirm a model that is out of date.
"""

import math
from functools import lru_cache

import numpy as np

from ...components.agent import Move
from ...components.evaluation.outputs import Equalities, Inequalities
from ...components.portfolio import RankAgreement
from ...components.run import Budget, Penalty
from ...ecs import Array
from ...support.calls import Calls
from ..population.headcount import default_population
from ..surrogate import quadratic
from ..surrogate.preselection import in_unit_box
from ..surrogate.radial_basis import best_first, kendall_tau, one_thread
from .cma_es import GaussianJumps
from .contract import Answers, Stop
from .scheduler import as_system

#: A budget up to this suggests an objective that costs more than the model's fit does.
SMALL_BUDGET = 5_000
#: The model is fitted to the best of the latest points: this share, and two for each term at most.
_FITTED_SHARE, _POINTS_PER_TERM = 0.75, 2
#: How many of the latest values it is judged on, at least.
_JUDGED_ON = 15
#: λ grows by this share of the evaluations that a generation saves, to so many times the default.
_REINVESTED, _LARGEST = 0.2, 5
#: What is left of the budget must last for so many whole generations, in case the model fails.
_GENERATIONS = 25
_UNASKED, _ASKED, _EVALUATED = range(3)


class ScreenedSamples(GaussianJumps):
    """CMA-ES with the quadratic surrogate of Hansen (2019). It replaces `gaussian_jumps`."""

    behaviour, further_notes = Move.SCREEN, 2
    uses, needs = (*GaussianJumps.uses, RankAgreement), (Inequalities, Equalities)

    #: The points and notes of the generation that the model ranks, and the σ of their draw.
    pool: tuple[Array, Array]
    #: How many of them are evaluated before the model is judged again.
    wanted: int
    pool_sigma, screens = 0.0, True
    #: The run's first λ, which is what a generation may cost; 0 in an older checkpoint.
    first_population = 0
    #: The model's origin, the matrix from there to its coordinates, and its coefficients.
    model: tuple[Array, Array, Array] | None

    def start(self, x: Array, scale: Array, population: float = 0) -> None:
        super().start(x, scale, population)
        # The latest points in box units, newest first, and their fitness and constraints.
        self.known, self.known_outputs = np.empty((0, len(x))), np.empty((0, 1))
        self.model, self.pool_sigma, self.inequalities = None, 0.0, 0
        self.first_population = self.population
        if not self.searches and len((earlier := self.earlier).points):
            rows = np.flatnonzero(earlier.fitness < np.inf)[: self._room]
            self.known = (earlier.points[rows] - self.lower) / self.width
            self.known_outputs = earlier.fitness[rows, None]

    @property
    def _room(self) -> int:
        return max(_POINTS_PER_TERM * quadratic.most_terms(len(self.width)), _JUDGED_ON)

    def wants(self) -> int:
        if self.knows_noise or not self.screens:
            return super().wants()
        if self.pool_sigma != self.sigma:
            return int(1 + 0.02 * self.population)
        return max(self.wanted - int(np.count_nonzero(self.states == _EVALUATED)), 1)

    def ask(self, room: int) -> tuple[Array, Array]:
        """The most promising samples, and plain ones if none is left. A note ends with its row."""
        is_plain = self.is_noisy or not self.screens
        if self.pool_sigma != self.sigma and not is_plain:
            self._draw_pool()
        if is_plain or not len(rows := (self.states == _UNASKED).nonzero()[0]):
            points, notes = super().ask(room)
            return points, np.column_stack([notes, np.full(room, -1)])
        rows = rows[best_first(self.outcomes.take(rows, 0))[:room]]
        self.states[rows] = _ASKED
        return self.pool[0].take(rows, 0), self.pool[1].take(rows, 0)

    def compiled_round(self) -> Calls:
        return Calls() if self.screens else super().compiled_round()

    def _draw_pool(self) -> None:
        # Twice what is evaluated at once, so that there is still a choice.
        size = max(self.population, 2 * self.batch)
        points, notes = super().ask(size := min(size, self._largest_population()))
        self.pool = points, np.concatenate([notes, np.arange(size)[:, None]], axis=1)
        self.pool_sigma, self.states = self.sigma, np.zeros(size, np.int64)
        self.units, self.wanted = in_unit_box(points, self.world), int(1 + 0.02 * size)
        with np.errstate(all="ignore"), one_thread(size * len(self.known) * len(self.width)):
            # Each sample's fitness and violation: as evaluated, or else as predicted.
            self.outcomes = np.zeros((size, 2)) if self.model is None else self._predict(self.units)

    def tell(self, answers: Answers) -> Stop | None:
        """Fit the model anew. End the generation if it ranks well, or try half as many again."""
        self._follow_optimum(answers)
        if np.count_nonzero(is_plain := answers.notes[:, -1] < 0):
            stop, answers = self._gather(answers.take(is_plain)), answers.take(~is_plain)
            if stop or not len(answers.points):
                return stop
        self._remember(answers)
        if self.pool_sigma != self.sigma:
            return None
        for (sigma, row), (violation, fitness) in zip(
            answers.notes[:, -2:].tolist(), answers.scores, strict=True
        ):
            if sigma == self.pool_sigma:
                self.states[int(row)] = _EVALUATED
                self.outcomes[int(row)] = fitness, violation - self.epsilon
        evaluated, size = (self.states == _EVALUATED).nonzero()[0], len(self.states)
        if len(evaluated) < min(self.wanted, size):
            return None
        with (
            np.errstate(all="ignore"),
            one_thread(self.known_outputs.size * max(len(self.known), size)),
        ):
            judged_on = max(_JUDGED_ON, int(min(1.2 * len(evaluated), 0.75 * size)))
            predicted, tau = self._fit(judged_on * (len(evaluated) < size))
        if len(evaluated) == size:
            return self._learn(self.outcomes)
        found = self.outcomes.take(evaluated, 0)
        if tau >= self.setting(RankAgreement) and _is_finite(predicted) and _is_finite(found):
            predicted[:, 0] += min(found[:, 0].tolist()) - min(predicted[evaluated, 0].tolist())
            return self._learn(predicted)
        self.outcomes, self.outcomes[evaluated] = predicted, found
        self.wanted = min(math.ceil(1.5 * len(evaluated)), size)
        return None

    def _learn(self, outcomes: Array) -> Stop | None:
        violation, self.pool_sigma = np.maximum(outcomes[:, 1] + self.epsilon, 0.0), 0.0
        stop = self._gather(Answers(self.pool[0], outcomes[:, 0].copy(), violation, self.pool[1]))
        self._adapt_population()
        return stop

    def _adapt_population(self) -> None:
        """Samples that the model ranks are free, and more of them make convergence less hasty."""
        least = self.first_population or self.population
        affordable = self._evaluations_left() / _GENERATIONS
        most = int(min(_LARGEST * default_population(len(self.width)), affordable))
        saved = least - np.count_nonzero(self.states == _EVALUATED)
        grown = round(self.population + _REINVESTED * saved)
        self.state.population[0] = max(min(grown, most), least)

    def _remember(self, answers: Answers) -> None:
        # With a penalty, the fitness already holds the constraints.
        constraints = answers.outputs if self.setting(Penalty) < 0 else ()
        outputs = np.concatenate([answers.fitness[:, None], *constraints], axis=1)
        if outputs.shape[1] != self.known_outputs.shape[1]:
            self.known, self.known_outputs, self.model = self.known[:0], outputs[:0], None
            self.inequalities = answers.outputs[0].shape[1]
        points = in_unit_box(answers.points, self.world)
        if not _is_finite(outputs):
            usable = np.isfinite(outputs).all(axis=1)
            points, outputs = points[usable], outputs[usable]
        self.known = np.concatenate([points, self.known])[: self._room]
        self.known_outputs = np.concatenate([outputs, self.known_outputs])[: self._room]

    def _fit(self, judged_on: int) -> tuple[Array, float]:
        """Fit the model. Returns its outcomes for the pool, and Kendall's τ on the latest."""
        from scipy.linalg.lapack import dtrtri

        (count, n), self.model = self.known.shape, None
        if count < 3:
            return self.outcomes, -1.0
        outcomes = self._judged(self.known_outputs)
        order = best_first(outcomes)[: max(int(_FITTED_SHARE * count + 1), min(count, n + 2))]
        root = root if len(root := self.state.root) > 1 else np.diag(root[0])
        inverse, is_singular = dtrtri(root, lower=True)
        if is_singular:
            return self.outcomes, -1.0
        centre, axes = self.known[order.item(0)].copy(), inverse.T / self.sigma
        fitted = self.known_outputs.take(order, 0)
        fitted[:, 0] -= (least := fitted.item(0))
        # One design serves the fit, the test and the pool, since each call of numpy counts here.
        white = (np.concatenate([self.known, self.units]) - centre) @ axes
        design = quadratic.expand(white, quadratic.terms_for(len(order), n))
        try:
            coefficients = quadratic.solve(design.take(order, 1), fitted, _weights(len(order)))
        except np.linalg.LinAlgError:
            return self.outcomes, -1.0
        coefficients[0, 0] += least
        self.model = centre, axes, coefficients
        if not judged_on:
            return self.outcomes, -1.0
        predicted, latest = self._judged(design.T @ coefficients), slice(min(judged_on, count))
        tau = kendall_tau(predicted[latest], outcomes[latest]) if count > n + 2 else -1.0
        return predicted[count:].copy(), tau

    def _predict(self, units: Array) -> Array:
        assert self.model is not None
        centre, axes, coefficients = self.model
        return self._judged(quadratic.predict((units - centre) @ axes, coefficients))

    def _judged(self, outputs: Array) -> Array:
        """Rows of fitness and constraints as rows of fitness and violation, less the ε-level."""
        outcomes = np.zeros((len(outputs), 2))
        outcomes[:, 0] = outputs[:, 0]
        if outputs.shape[1] > 1:
            g, h = outputs[:, 1 : 1 + self.inequalities], outputs[:, 1 + self.inequalities :]
            outcomes[:, 1] = np.maximum(g, 0).sum(axis=1) + np.abs(h).sum(axis=1) - self.epsilon
        return outcomes


@lru_cache(maxsize=64)
def _weights(count: int) -> Array:
    """From 20 for the best point down to about 1."""
    return 20 - 19 / count * np.arange(count)


def _is_finite(values: Array) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


class PlannedSamples(ScreenedSamples):
    """CMA-ES for a run with no budget of evaluations. It uses the surrogate while they look few."""

    screens = False

    def ask(self, room: int) -> tuple[Array, Array]:
        # The surrogate's own time lowers the estimate, so it is not turned off at the same level.
        if self.screens != (self.setting(Budget) <= SMALL_BUDGET * (1 + self.screens)):
            self.screens, self.pool_sigma, self.samples = not self.screens, 0.0, []
            self.world.schedule.unbind(self.swarm)
        return super().ask(room)


screened_samples, planned_samples = as_system(ScreenedSamples), as_system(PlannedSamples)
