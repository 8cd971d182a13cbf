"""The amounts and the noise with which some rules best predict a step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...ecs import Array
from ...systems.animals.striding import Gait
from ...systems.animals.walking import AT_REST
from .free_runs import Species
from .selection import Selection, feature, truths
from .situations import Situations
from .vocabulary import OUTPUTS, Effect, Terms, controller_of

#: After the amounts, the parameters are a shift of the wander, its slope over the speeds, and the
#: logarithms of factors on the residuals of turn and of speed.
NOISES = 4
#: The gait has at most so many bands of speed, and so many residuals in each.
_BANDS, _DRAWS = 10, 250
#: In standard errors.
_PROVEN = 3.5


@dataclass(frozen=True)
class StepFit:
    effects: Sequence[Effect]
    terms: Terms
    #: The parameters that predict a step best.
    best: Array
    #: With d = parameters − best, dᵀ metric d is the share of the explained variance that is lost.
    metric: Array
    #: Whether the steps alone show that a parameter is not 0.
    proven: Array
    gait: Gait
    #: How much each effect's amount adds to the mean wander, which the gait takes back.
    mean_wander: Array

    @classmethod
    def of(cls, effects: Sequence[Effect], terms: Terms, situations: Situations) -> Self:
        count, speed = len(effects), situations.senses["last_speed"]
        best, metric = np.zeros(count + NOISES), np.eye(count + NOISES)
        proven = np.zeros(count + NOISES, bool)
        mean_wander, truth = np.zeros(count), truths(terms, situations.senses)
        predicted: dict[str, Array] = {}
        for output in OUTPUTS:
            own = [k for k, effect in enumerate(effects) if effect.output == output]
            design = np.reshape([feature(effects[k], truth) for k in own], (-1, len(speed)))
            if output == "wander":
                aim = aims(situations, predicted["acceleration"])
                turn = situations.actions["steering"] - predicted["steering"]
                target = wander_scores(aim, turn)
                mean_wander[own] = design.mean(axis=1)
            else:
                target = situations.actions[output]
            centred = design - mean_wander[own, None]
            gram = centred @ centred.T
            best[own] = amounts = np.linalg.solve(gram, centred @ target)
            metric[np.ix_(own, own)] = gram / (amounts @ gram @ amounts)
            predicted[output] = amounts @ design
            variances = np.var(target - predicted[output]) * np.diag(np.linalg.inv(gram))
            proven[own] = amounts**2 > _PROVEN**2 * variances
        gait = _gait(situations, aim, turn, predicted["wander"])
        return cls(effects, terms, best, metric, proven, gait, mean_wander)

    @cached_property
    def outputs(self) -> Array:
        """The output of each parameter; none for those of the noise."""
        return np.array([*(effect.output for effect in self.effects), *[""] * NOISES])

    def species(self, parameters: Array) -> Species:
        gait, amounts = self.gait, parameters[:-NOISES]
        shift, slope = 3 * parameters[-NOISES:-2]
        shift -= self.mean_wander @ (amounts - self.best[:-NOISES])
        wanders = gait.wanders + shift + slope * np.linspace(-1, 1, len(gait.speeds))
        residuals = gait.residuals * (factors := np.exp(parameters[-2:]))
        losses = gait.residuals[..., 1] < 0  # Their factor is a power, which keeps a stop a stop.
        residuals[losses, 1] = (1 + gait.residuals[losses, 1]) ** factors[1] - 1
        return Species(
            controller_of(self.effects, amounts.tolist(), self.terms),
            Gait(gait.speeds, residuals, gait.limits, wanders),
        )


def chosen_effects(
    situations: Situations, terms: Terms, max_rules: int, thrifty: bool
) -> list[Effect]:
    """Rules for the wander explain what the others leave, so those are chosen first."""
    selection = Selection(situations, terms, thrifty)
    turn, gain = (
        selection.prediction(name, situations.actions[name], max_rules)
        for name in ("steering", "acceleration")
    )
    wander = wander_scores(aims(situations, gain), situations.actions["steering"] - turn)
    return selection.choose({**situations.actions, "wander": wander}, max_rules)


def aims(situations: Situations, acceleration: Array | float) -> Array:
    """The speeds that the rules aim at."""
    return np.maximum(situations.senses["last_speed"] + acceleration, AT_REST)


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
    """The rows in each band of speed. Bands of one and the same speed are joined."""
    lots = np.random.default_rng(0).random(len(speed))  # Ties are not broken by time or round-off.
    order = np.argsort(speed * (1 + 1e-6 * lots))
    parts = np.array_split(order, np.clip(len(speed) // _DRAWS, 1, _BANDS))
    means = np.array([speed[part].mean() for part in parts])
    starts = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
    return np.split(order, starts[np.diff(means) > 1e-3 * means[-1]])


def _gait(situations: Situations, aim: Array, turn: Array, wander: Array) -> Gait:
    """In each band of speed, the residuals' quantiles, paired as in a sample of real steps.

    Pairs keep the dependence of the two, such as slowing down in a sharp turn.
    """
    speed = aims(situations, situations.actions["acceleration"])
    gain = (speed - aim) / np.where(speed < aim, aim, 1.0)
    middles, residuals = (np.arange(_DRAWS) + 0.5) / _DRAWS, []
    for band in (bands := _bands(aim)):
        rows = band[np.argsort(turn[band], kind="stable")][(middles * len(band)).astype(int)]
        ranks = np.argsort(np.argsort(gain[rows], kind="stable"))
        turns = turn[rows] - turn[rows].mean() + turn.mean()  # Or chance would make them circle.
        pairs = np.column_stack([turns, np.quantile(gain[band], middles)[ranks]])
        residuals.append(pairs[np.argsort(np.abs(pairs[:, 0]), kind="stable")])
    speeds, wanders = ([each[band].mean() for band in bands] for each in (aim, -wander))
    limits = situations.senses["last_speed"].min(), situations.senses["last_speed"].max()
    return Gait(speeds, residuals, limits, wanders)
