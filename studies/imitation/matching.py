"""Tuning and pruning rules on free runs, by the method of simulated moments.

Rules that best predict one step seldom keep a group together: a tracker's errors weaken them, and
a rule that explains little of a step may decide the long run. So this minimises

    Σ H²(simulated, real) + λ Σ (the share of an output's explained variance that is given up),

where H is Hellinger's distance for each measure. Both are sums of squares, so each round is a
damped Gauss-Newton step, whose Jacobian is regressed on pairs of runs with opposite changes and
common random numbers. Rules beyond the limit are dropped where that quadratic model misses them
least, as in Hassibi and Stork's optimal brain surgeon.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ...ecs import Array
from .films import Scenes
from .free_runs import FreeRuns
from .measures import FITTED, measured, shares
from .step_fit import NOISES, StepFit

#: λ, and the greatest share of what its rules could explain that an output may give up.
PRICE, MOST_GIVEN_UP = 0.02, 0.6
#: The spread of the changes that are tried, and the longest step, in the fit's metric.
_TRIAL, _LONGEST_STEP = 0.06, 0.3
_DAMPING, _MEMORY = 0.02, 0.6
_CENTRAL_RUNS = 10
#: The shares of the rounds after which the pruning starts and ends.
_PRUNING = (0.15, 0.55)
#: Senses are dropped in a round while the loss rises by less than this, and so is any one rule.
_IDLE_SENSES, _IDLE_RULE = 0.0007, 0.00002

#: Makes a run for each pair of parameters and seed, from where the first argument's rules settle.
Runs: TypeAlias = Callable[[Array, Sequence[tuple[Array, int]]], Array]


@dataclass(frozen=True)
class FreeRun:
    """One free run, which gives the square roots of its histograms, end to end."""

    fit: StepFit
    runs: FreeRuns
    edges: Mapping[str, Array]

    def __call__(self, parameters: Array, seed: int, starts: Sequence[Scenes]) -> Array:
        films = self.runs.films(self.fit.species(parameters), seed, starts)
        return self.roots(measured(self.runs.arena, films, self.runs.samples, FITTED))

    def roots(self, values: Mapping[str, Array]) -> Array:
        return np.concatenate([np.sqrt(shares(values[n], e)) for n, e in self.edges.items()])


class Target(NamedTuple):
    """The real tracks."""

    #: As a `FreeRun` gives them.
    roots: Array
    #: The Σ H² that their sampling errors would leave to the true rules.
    chance: float


class Plan(NamedTuple):
    rounds: int
    max_rules: int
    seed: int

    def rules_after(self, fit: StepFit, rounds: int) -> float:
        """How many rules may be left after so many rounds."""
        every = sum(effect.rules for effect in fit.effects)
        return float(np.interp(rounds / self.rounds, _PRUNING, (every, self.max_rules)))

    def pairs(self, fit: StepFit, rounds: int) -> int:
        """How many changes the next round tries: no fewer than there can be parameters."""
        return min(len(fit.best), int(self.rules_after(fit, rounds)) + NOISES)

    def runs(self, fit: StepFit, rounds: int) -> int:
        return 2 * self.pairs(fit, rounds) + _CENTRAL_RUNS


@dataclass(frozen=True)
class Matching:
    """The state between rounds."""

    parameters: Array
    #: False for the effects that have been pruned, whose amounts are 0.
    kept: Array
    #: Fading sums over the pairs of runs so far: of changes by changes, and by their outcomes.
    spread: Array
    response: Array
    rounds: int = 0

    @classmethod
    def start(cls, fit: StepFit, bins: int) -> Self:
        count = len(fit.best)
        return cls(
            fit.best, np.ones(count, bool), np.zeros((count, count)), np.zeros((count, bins))
        )

    def advanced(self, fit: StepFit, real: Target, run: Runs, plan: Plan) -> "Matching":
        """The state after one more round."""
        random, count = (
            np.random.default_rng([plan.seed, self.rounds]),
            plan.pairs(fit, self.rounds),
        )
        root = np.linalg.cholesky(fit.metric[np.ix_(self.kept, self.kept)])
        directions = np.linalg.qr(random.normal(size=(count, len(root))))[0]
        changes = np.zeros((count, len(self.kept)))
        changes[:, self.kept] = _TRIAL * np.sqrt(count) * directions @ np.linalg.inv(root)
        seeds = random.integers(2**31, size=count + _CENTRAL_RUNS).tolist()
        points = self.parameters + np.vstack(
            [changes, -changes, np.zeros((_CENTRAL_RUNS, len(self.kept)))]
        )
        roots = run(self.parameters, list(zip(points, seeds[:count] + seeds, strict=True)))
        more, less, central = np.split(roots, [count, 2 * count])
        spread = _MEMORY * self.spread + changes.T @ changes
        response = _MEMORY * self.response + changes.T @ (more - less) / 2
        misfit = np.sqrt((central**2).mean(axis=0)) - real.roots
        model = _Quadratic(fit, self.parameters, np.linalg.solve(spread, response).T, misfit)
        is_pruning = _PRUNING[0] * plan.rounds <= self.rounds <= _PRUNING[1] * plan.rounds
        kept = model.without_idle_senses(self.kept, real.chance) if is_pruning else self.kept
        kept = model.pruned(kept, plan.rules_after(fit, self.rounds + 1), is_pruning * _IDLE_RULE)
        # The last steps are shorter, which averages the noise of the runs.
        late = max(self.rounds - _PRUNING[1] * plan.rounds, 1) if (kept == self.kept).all() else 1
        parameters = np.where(kept, self.parameters + model.step(kept) / late**0.7, 0.0)
        return Matching(parameters, kept, spread, response, self.rounds + 1)


@dataclass(frozen=True)
class _Quadratic:
    """The loss near some parameters."""

    fit: StepFit
    parameters: Array
    jacobian: Array
    misfit: Array

    def _least(self, kept: Array, prices: Array, damping: float) -> tuple[Array, Array]:
        """The best step that takes the amounts which are not kept to 0, and the curvature there."""
        metric, step = self.fit.metric, np.where(kept, 0.0, -self.parameters)
        curvature = self.jacobian.T @ self.jacobian / 2 + (prices + damping)[:, None] * metric
        slope = self.jacobian.T @ self.misfit / 2 + prices * (
            metric @ (self.parameters - self.fit.best)
        )
        free = curvature[np.ix_(kept, kept)]
        step[kept] = np.linalg.solve(free, -(slope + curvature @ step)[kept])
        return step, free

    def _losses(self, kept: Array, groups: Sequence[Array]) -> Array:
        """How much the least loss would rise without each group of effects."""
        step, curvature = self._least(kept, np.full(len(kept), PRICE), _DAMPING)
        amounts, inverse = (self.parameters + step)[kept], np.linalg.inv(curvature)
        rows = [group[kept] for group in groups]
        return np.array(
            [amounts[r] @ np.linalg.solve(inverse[np.ix_(r, r)], amounts[r]) for r in rows]
        )

    def without_idle_senses(self, kept: Array, chance: float) -> Array:
        """A sense that the steps do not prove must gain more than the tracks' `chance` could."""
        effects, lost = self.fit.effects, 0.0
        senses = sorted({sense for effect in effects for sense in effect.senses})
        users = np.array([[*(s in e.senses for e in effects), *[False] * NOISES] for s in senses])
        while groups := [group for group in users if (group & kept).any()]:
            unproven = np.array([not (self.fit.proven & group).any() for group in groups])
            losses = np.maximum(self._losses(kept, groups) - chance / 2 * unproven, 0)
            if (lost := lost + losses.min()) > _IDLE_SENSES:
                break
            kept = kept & ~groups[losses.argmin()]
        return kept

    def pruned(self, kept: Array, most: float, least: float) -> Array:
        """At `most` so many rules, each of which lowers the loss by at `least` so much."""
        rules = np.array([*(effect.rules for effect in self.fit.effects), *[0] * NOISES])
        while len(alone := np.eye(len(kept), dtype=bool)[kept & (rules > 0)]):
            losses = self._losses(kept, list(alone)) / (alone @ rules)
            if rules @ kept <= most and losses.min() >= least:
                break
            kept = kept & ~alone[losses.argmin()]
        return kept

    def step(self, kept: Array) -> Array:
        fit, prices, damping = self.fit, np.full(len(kept), PRICE), _DAMPING
        same = (fit.outputs == fit.outputs[:, None]) & (fit.outputs != "")

        def explained(parameters: Array) -> Array:
            """For each parameter, the share that its output keeps."""
            change = parameters - fit.best
            return np.asarray(1 - same @ (change * (fit.metric @ change)))

        nearest = np.zeros(len(kept))
        nearest[kept] = np.linalg.solve(
            fit.metric[np.ix_(kept, kept)], (fit.metric @ fit.best)[kept]
        )
        least = (1 - MOST_GIVEN_UP) * explained(nearest) - 1e-9
        while True:
            step = self._least(kept, prices, damping)[0]
            if (too_dear := kept & (explained(self.parameters + step) < least)).any():
                prices[np.isin(fit.outputs, fit.outputs[too_dear])] *= 1.3
            elif step @ fit.metric @ step > _LONGEST_STEP**2 and damping < 1:
                damping *= 1.3
            else:
                return step
