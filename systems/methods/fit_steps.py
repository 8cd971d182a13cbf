"""The steps of a fit's differences, for a Jacobian that the usual ones measure too roughly.

The error of J must be far below its least singular value, which is 1e-6 of the greatest for a line
against Unix time. So a step grows where the residuals are linear, which leaves less rounding, and
shrinks where they bend, as at the centre of a narrow line at a high frequency.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...ecs import Array
from .finite_differences import STEPS, Differences
from .fit_model import FitModel

#: A column is good enough if its distance from the span of the others is this many times its
#: error: with forward differences, and with central ones. The last error is as good as any.
_MARGIN, _CENTRAL_MARGIN, _EXACT = 1e3, 1e4, 1e-13
#: A step's stretch from one point to the next is within these. It may grow further at one point.
_SHORTEST, _LONGEST = 1e-6, 0.1 / STEPS[1]
#: The most that a step changes at once, if its column is seen and if not; and the most such rounds.
_MOST_CHANGE, _MOST_BLIND_CHANGE, _MOST_ROUNDS = 1e3, 1e6, 6
#: A column that is lost in rounding has this error: more than a useful one, less than a wild one.
_UNSEEN = 0.1


def independence(columns: Array) -> Array:
    """The distance of each from the span of the others, as a share of its length."""
    lengths = np.linalg.norm(columns, axis=0)
    _, values, right = np.linalg.svd(columns / np.where(lengths, lengths, 1), full_matrices=False)
    return np.asarray((lengths > 0) / np.linalg.norm(right.T / np.maximum(values, 1e-16), axis=1))


def is_too_rough(model: FitModel, h: Array) -> bool:
    """Whether the errors of forward differences with these steps hide a direction."""
    columns = model.jacobian[-model.residuals :]
    changes = np.linalg.norm(columns, axis=0) * h
    is_hidden = independence(columns) < _MARGIN * (STEPS[0] + model.rounding() / changes)
    return bool(is_hidden[changes > 0].any())


class Columns(NamedTuple):
    """J by central differences, and what is known of each of its columns."""

    jacobian: Array
    #: The step, and that as a multiple of the usual one.
    h: Array
    stretch: Array
    #: As shares of the column: its rounding error, and how much further apart than that the slopes
    #: on its two sides are.
    blur: Array
    bends: Array

    @property
    def most_bend(self) -> Array:
        """With what rounding may hide. If the bend is noise, this bounds the error too."""
        return np.asarray(self.bends + 4 * self.blur)

    @property
    def errors(self) -> Array:
        return np.asarray(np.minimum(self.blur, _UNSEEN) + np.minimum(self.bends, 1) ** 2)


def _columns_of(model: FitModel, differences: Differences, rounding: float) -> Columns:
    lengths = np.linalg.norm(model.jacobian[-model.residuals :], axis=0)
    blur = rounding / differences.h
    excess = np.nan_to_num(differences.bends(model) * model.scale - 4 * blur, nan=np.inf)
    blur = np.where(lengths > 0, blur / lengths, np.inf)
    bends = np.where(excess > 0, excess / lengths, 0.0)
    return Columns(model.jacobian, differences.h, model.stretch, blur, bends)


@dataclass(init=False)
class FitSteps:
    #: For each axis, the best column so far at this point.
    best: Columns
    #: The axes whose columns are to be measured again, with the model's stretch.
    is_due: Array

    def __init__(self, n: int) -> None:
        self.rounds = 0
        #: The fitness at which another step did not help. None is tried until that has halved.
        self.futile_at = np.full(n, np.inf)

    def take(self, model: FitModel, differences: Differences, leads: bool) -> bool:
        """Leave the best columns and the next stretch in the model. Says whether J will do."""
        if not self.rounds:  # Later rounds lack some columns.
            self.rounding = model.rounding()
        new = _columns_of(model, differences, self.rounding)
        best = self.best = self._better_of(model, new) if self.rounds else new
        model.jacobian, model.errors, self.rounds = best.jacobian, best.errors, self.rounds + 1

        # The error is blur / k + (k bends)² for a step that is k times as long.
        is_unseen = best.errors == _UNSEEN
        factors = np.nan_to_num(np.cbrt(best.blur / (2 * best.bends**2)), nan=1.0)
        factors = np.clip(factors, 1 / _MOST_CHANGE, _MOST_CHANGE)
        wanted = np.where(is_unseen, new.stretch * _MOST_BLIND_CHANGE, best.stretch * factors)
        enough = independence(best.jacobian[-model.residuals :]) / _CENTRAL_MARGIN
        is_poor = (best.errors > np.maximum(enough, _EXACT)) & (np.abs(np.log10(factors)) > 0.7)
        self.is_due = np.where(is_unseen, leads, is_poor)
        self.is_due &= model.outputs[0] < 0.5 * self.futile_at
        if self.is_due.any() and self.rounds < _MOST_ROUNDS:
            model.stretch = np.where(self.is_due, np.maximum(wanted, _SHORTEST), best.stretch)
            return False
        self.futile_at[self.is_due] = model.outputs[0]
        # Where no bend shows, the next step is as long as suits the greatest that may be hidden.
        growth = np.where(best.bends > 0, 1, np.fmax(np.cbrt(best.blur / 2 / best.most_bend**2), 1))
        model.stretch, self.rounds = np.minimum(best.stretch * growth, _LONGEST), 0
        model.linear_range = best.h * model.scale / best.most_bend
        differences.h = best.h * model.stretch / best.stretch
        return True

    def _better_of(self, model: FitModel, new: Columns) -> Columns:
        """An odd function shows no bend in a step that is too long, but its slope changes."""
        old, r = self.best, model.residuals
        gaps = np.linalg.norm((new.jacobian - old.jacobian)[-r:], axis=0)
        doubts = 10 * old.most_bend * np.linalg.norm(old.jacobian[-r:], axis=0)
        has_strayed = (new.stretch > old.stretch) & (gaps > doubts)
        is_better = self.is_due & (new.errors < old.errors) & ~has_strayed
        is_unseen = (new.errors == _UNSEEN) & (old.errors == _UNSEEN)
        self.futile_at[self.is_due & ~(is_better | is_unseen)] = model.outputs[0]
        return Columns(*(np.where(is_better, *pair) for pair in zip(new, old, strict=True)))
