"""The amounts and the noise with which some rules best predict a step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...ecs import Array
from ...systems.animals.striding import Gait
from .free_runs import Species
from .selection import Selection, Situations, feature, truths
from .vocabulary import OUTPUTS, Effect, Terms, controller_of

#: After the amounts, the parameters are a shift of the wander, its slope over the speeds, and the
#: logarithms of factors on the residuals of turn and of speed.
NOISES = 4
_BANDS, _STRATA = 10, 12


@dataclass(frozen=True)
class StepFit:
    effects: Sequence[Effect]
    terms: Terms
    #: The parameters that predict a step best.
    best: Array
    #: With d = parameters − best, dᵀ metric d is the share of the explained variance that is lost.
    metric: Array
    gait: Gait
    #: How much each effect's amount adds to the mean wander, which the gait takes back.
    mean_wander: Array

    @classmethod
    def of(cls, effects: Sequence[Effect], terms: Terms, situations: Situations) -> Self:
        count, speed = len(effects), situations.senses["last_speed"]
        best, metric = np.zeros(count + NOISES), np.eye(count + NOISES)
        mean_wander, residuals, truth = np.zeros(count), {}, truths(terms, situations.senses)
        for output in OUTPUTS:
            own = np.flatnonzero([effect.output == output for effect in effects])
            design = np.reshape([feature(effects[k], truth) for k in own], (-1, len(speed)))
            if output == "wander":
                target = wander_scores(speed, residuals["steering"])
                mean_wander[own] = design.mean(axis=1)
            else:
                target = situations.actions[output]
            centred = design - mean_wander[own, None]
            gram = centred @ centred.T
            best[own] = amounts = np.linalg.solve(gram, centred @ target)
            metric[np.ix_(own, own)] = gram / (amounts @ gram @ amounts)
            residuals[output] = target - (predicted := amounts @ design)
        gait = _gait(speed, residuals["steering"], residuals["acceleration"], predicted)
        return cls(effects, terms, best, metric, gait, mean_wander)

    @cached_property
    def outputs(self) -> Array:
        """The output of each parameter; none for those of the noise."""
        return np.array([*(effect.output for effect in self.effects), *[""] * NOISES])

    def species(self, parameters: Array) -> Species:
        gait, amounts = self.gait, parameters[:-NOISES]
        shift, slope = 3 * parameters[-NOISES:-2]
        shift -= self.mean_wander @ (amounts - self.best[:-NOISES])
        wanders = gait.wanders + shift + slope * np.linspace(-1, 1, len(gait.speeds))
        return Species(
            controller_of(self.effects, amounts.tolist(), self.terms),
            Gait(gait.speeds, gait.residuals * np.exp(parameters[-2:]), gait.limits, wanders),
        )


def chosen_effects(
    situations: Situations, terms: Terms, max_rules: int, thrifty: bool
) -> list[Effect]:
    """Rules for the wander explain what those for steering leave, so these are chosen first."""
    selection, turn = Selection(situations, terms, thrifty), situations.actions["steering"]
    left = selection.residual("steering", turn, max_rules)
    wander = wander_scores(situations.senses["last_speed"], left)
    return selection.choose({**situations.actions, "wander": wander}, max_rules)


def wander_scores(speed: Array, turn: Array) -> Array:
    """3 (2p − 1), where p is the rank of a residual turn's size among those at the same speed.

    This is the efficient score of a proportional-odds model, so it regresses on the log odds.
    """
    from scipy.stats import rankdata

    scores = np.empty(len(speed))
    for band in _bands(speed):
        scores[band] = 3 * ((2 * rankdata(np.abs(turn[band]).round(9)) - 1) / len(band) - 1)
    return scores


def _bands(speed: Array) -> list[Array]:
    """The rows in each band of speed. Ties are broken at random, and not by time or round-off."""
    lots = np.random.default_rng(0).random(len(speed))
    return np.array_split(np.argsort(speed * (1 + 1e-6 * lots)), _BANDS)


def _gait(speed: Array, turn: Array, gain: Array, wander: Array) -> Gait:
    """A stratified sample of the residuals in each band of speed.

    Pairs keep the dependence of the two, such as slowing down in a sharp turn.
    """
    strata = min(_STRATA, int(np.sqrt(len(speed) / _BANDS)))
    middles, shuffled = (np.arange(strata) + 0.5) / strata, np.random.default_rng(0).permutation
    residuals = []
    for band in (bands := _bands(speed)):
        pairs = np.hstack(
            [
                [np.quantile(turn[rows], middles), shuffled(np.quantile(gain[rows], middles))]
                for rows in np.array_split(band[np.argsort(turn[band], kind="stable")], strata)
            ]
        ).T
        pairs += (turn[band].mean(), gain[band].mean()) - pairs.mean(axis=0)
        residuals.append(pairs[np.argsort(np.abs(pairs[:, 0]), kind="stable")])
    speeds, wanders = ([each[band].mean() for band in bands] for each in (speed, -wander))
    return Gait(speeds, residuals, (speed.min(), speed.max()), wanders)
