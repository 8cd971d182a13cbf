"""The covariance of a least-squares fit, from a Jacobian whose steps suit the residuals' noise.

Short steps measure an integrator's tolerance or a simulation's staircase, and long ones the model's
curvature. So errors are given only when two Jacobians, with different steps, agree on them.
"""

from dataclasses import dataclass

import numpy as np

from ...components.optima import (
    Correlations,
    DegreesOfFreedom,
    StandardErrors,
    StandardErrorsFitness,
    StandardErrorsPoint,
)
from ...ecs import Array, World
from .finite_differences import Differences, magnitudes
from .fit_model import FitModel

#: The ratio of one step to the next, and the most Jacobians that are measured.
_RUNG, _MOST_RUNGS = 4.0, 8
#: The longest step. All are in units of the model's scale.
_LONGEST = 1 / 8
#: Two sets of errors within the first ratio end the search. Beyond the second they are worthless.
_AGREED, _TOLERATED = 1.002, 1.3
#: A column that changes by more than this share from one step to the next is mostly noise.
_UNSETTLED = 0.3
#: Singular values, as shares of the greatest: rounding; so small that no other step would tell
#: more; and the most that noise can explain.
_ROUNDING, _SURELY_FLAT, _FLAT = 1e-12, 1e-10, 1e-3
#: A sum that is this share of its terms may be 0, since an equality's slopes are differences too.
_CANCELLED = 1e-6


@dataclass(init=False)
class StepSearch:
    """For each axis, it looks for the two steps whose columns of the Jacobian differ least.

    It compares the search's own Jacobian with one whose steps each raise χ² by about 1, since that
    is the distance that the errors describe. If those disagree, it goes on by factors of 4.
    """

    differences: Differences
    #: The steps and the columns that the next Jacobian is compared with.
    last: tuple[Array, Array]

    def __init__(self, world: World, model: FitModel, last: Differences) -> None:
        own = model.jacobian[-model.residuals :]
        residuals, self.rungs = model.outputs[-model.residuals :], 0
        deviation = np.sqrt(residuals @ residuals / max(len(own) - own.shape[1], 1))
        self.least = 1e-7 * magnitudes(world, model.x)[model.axes] / model.scale
        steps = np.fmin(deviation / np.linalg.norm(own, axis=0), _LONGEST / _RUNG**2)
        steps = np.maximum(steps, _RUNG**2 * self.least)
        if last.level == 1:  # The search may have found better ones.
            self.least = self.least * np.where(model.stretch < 1, model.stretch / _RUNG**4, 1)
            steps = np.where(model.stretch < 1, np.minimum(steps, _RUNG * last.h), steps)
            steps = np.maximum(steps, np.where(model.stretch > 1, last.h / _RUNG, 0))
        self._aim(world, model, steps)
        # The best pair of columns, and their difference as a share of the coarse one.
        self.fine, self.coarse, self.gaps = own.copy(), own.copy(), np.full(len(steps), np.inf)

    def _aim(self, world: World, model: FitModel, steps: Array) -> None:
        self.steps = np.clip(steps, self.least, _LONGEST)
        self.differences = Differences(world, model, 1, self.steps)

    def take(self, world: World, model: FitModel, outputs: Array) -> bool:
        """Learn the outputs at some of its points. Returns whether it has published the errors."""
        differences = self.differences
        if not differences.take(model, outputs):
            return False
        columns = differences.jacobian(world, model)[-model.residuals :]
        self.rungs, steps = self.rungs + 1, self.steps
        if self.rungs == 1:
            self.coarse, self.bends, self.goes_up = columns, differences.bends(model), steps < 0
            is_hopeful = True
        else:
            is_hopeful = self._compare(steps, columns)
        if self.rungs == 2:
            # The two sides' slopes differ in proportion to h if it is smooth, and to 1/h if not.
            self.goes_up = differences.bends(model) >= self.bends
            steps = np.where(self.goes_up, self.last[0], steps)
            columns = np.where(self.goes_up, self.last[1], columns)
        self.last = steps, columns
        has_agreed = not np.isnan(self._covariance(model, _AGREED, _SURELY_FLAT).diagonal()).any()
        if is_over := bool(has_agreed or not is_hopeful or self.rungs == _MOST_RUNGS):
            self._publish(world, model)
        else:
            self._aim(world, model, steps * np.where(self.goes_up, _RUNG, 1 / _RUNG))
        return is_over

    def _compare(self, steps: Array, columns: Array) -> bool:
        """Keep these columns and the last where they agree best. Says whether to go on."""
        earlier, others = self.last
        fine, coarse = np.where(steps < earlier, (columns, others), (others, columns))
        gaps = np.linalg.norm(fine - coarse, axis=0) / np.linalg.norm(coarse, axis=0)
        has_moved = np.maximum(steps / earlier, earlier / steps) > _RUNG / 2
        gains = has_moved & (gaps < self.gaps)
        self.fine, self.coarse = np.where(gains, (fine, coarse), (self.fine, self.coarse))
        self.gaps = np.where(gains, gaps, self.gaps)
        return bool((gains | (has_moved & (self.gaps > _UNSETTLED))).any())

    def _covariance(self, model: FitModel, ratio: float, most_flat: float) -> Array:
        """(JᵀJ)⁻¹; NaN on the axes whose errors differ by more than `ratio` between the two."""
        basis, noise = _free_directions(model), self.fine - self.coarse
        fine, coarse = (
            inverse_gram(each, noise, basis, most_flat) for each in (self.fine, self.coarse)
        )
        least, most = np.sort([fine.diagonal(), coarse.diagonal()], axis=0)
        agree = most <= ratio**2 * least
        chosen = fine if (most <= _AGREED**2 * least).all() else coarse
        return np.where(np.outer(agree, agree), chosen, np.nan)

    def _publish(self, world: World, model: FitModel) -> None:
        """s² (JᵀJ)⁻¹, as standard errors and correlations."""
        covariance, axes = self._covariance(model, _TOLERATED, _FLAT), model.axes
        roots = np.sqrt(covariance.diagonal())
        spare = model.residuals - _free_directions(model).shape[1]
        residuals = model.outputs[-model.residuals :]
        deviation = np.sqrt(residuals @ residuals / spare) if spare > 0 else np.nan
        errors, correlations = np.full(len(model.x), np.nan), np.full((len(model.x),) * 2, np.nan)
        errors[axes] = np.where(roots == np.inf, np.inf, roots * deviation * model.scale)
        correlations[np.ix_(axes, axes)] = covariance / np.outer(roots, roots)
        world.replace(StandardErrors, errors, bound=False)
        world.replace(StandardErrorsPoint, model.x.copy(), bound=False)
        world.replace(StandardErrorsFitness, model.outputs[:1].copy(), bound=False)
        world.replace(DegreesOfFreedom, np.array([spare]), bound=False)
        world.replace(Correlations, correlations, bound=False)


def _free_directions(model: FitModel) -> Array:
    """Columns that span the steps which keep to the equalities. They mix only the axes in those."""
    normals = model.equality_normals()
    basis, is_tied = np.eye(len(model.axes)), normals.any(axis=0)
    if not is_tied.any():
        return basis
    normals = normals[normals.any(axis=1)][:, is_tied]
    _, values, right = np.linalg.svd(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    along = right[np.count_nonzero(values > _CANCELLED) :].T
    return np.hstack([basis[:, ~is_tied], basis[:, is_tied] @ along])


def _is_seen(jacobian: Array, noise: Array, basis: Array) -> Array:
    """Whether J times each direction is more than what is left of terms that cancel.

    On linear equalities they cancel as J is measured, and leave only its rounding.
    """
    terms, lengths, doubts = (
        np.linalg.norm(each, axis=0) for each in (jacobian, jacobian @ basis, noise @ basis)
    )
    is_tied = np.count_nonzero(basis, axis=0) > 1
    rounding = is_tied * np.minimum(3 * doubts, _CANCELLED * terms.max())
    return np.asarray(lengths > np.maximum(_CANCELLED * terms @ np.abs(basis), rounding))


def inverse_gram(jacobian: Array, noise: Array, basis: Array, most_flat: float) -> Array:
    """(JᵀJ)⁻¹ within the `basis`, given an estimate of J's error.

    An axis has infinite variance if it takes part in a direction along which J is lost in that,
    with a singular value of `most_flat` at most.
    """
    lengths = np.linalg.norm(jacobian @ basis, axis=0)
    is_seen = _is_seen(jacobian, noise, basis)
    basis = basis / np.where(is_seen, lengths, 1)
    columns = jacobian @ basis * is_seen
    padding = np.zeros((max(basis.shape[1] - len(jacobian), 0), basis.shape[1]))
    _, values, right = np.linalg.svd(np.vstack([columns, padding]), full_matrices=False)
    directions = basis @ right.T
    doubts = np.linalg.norm(noise @ directions, axis=0)
    flat = values <= np.clip(3 * doubts, _ROUNDING, most_flat)
    root = directions[:, ~flat] / values[~flat]
    covariance = root @ root.T
    # Noise turns a flat direction by about its own size over the next singular value.
    slack = min(1e-6 + 10 * values[flat].max(initial=0) / values[~flat].min(initial=1), 0.1)
    shares = np.linalg.norm(directions[:, flat], axis=1) / np.linalg.norm(directions, axis=1)
    undetermined = np.flatnonzero(shares > slack)
    covariance[undetermined] = covariance[:, undetermined] = np.nan
    covariance[undetermined, undetermined] = np.inf
    return np.asarray(covariance)
