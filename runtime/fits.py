"""The uncertainty of a least-squares fit, as users get it."""

from typing import Any

import numpy as np

from ..components.optima import Correlations, DegreesOfFreedom, StandardErrors
from ..components.run import Best, Noisy, Penalty, Planes
from ..ecs import Array, World
from ..problems.outcomes import RESIDUALS
from ..problems.problem import Problem
from ..problems.variables import OpenReal, Real
from ..support.display import listed
from ..systems.methods.convergence import has_converged, has_errors_at
from ..systems.methods.descent import is_modelled
from .records import Records


def fit_of(world: World, problem: Problem, records: Records) -> tuple[dict[str, Any], str]:
    """A fit's keys of the result, and what its message adds about errors that are missing.

    A variable's error is 0 if it is pinned, and NaN if it is discrete.
    """
    space, best, given = problem.space, world[Best], records.best.get(RESIDUALS, [])
    residuals = np.array([*given.values()] if isinstance(given, dict) else given)
    axes = np.cumsum([0, *(0 if v.pinned else v.width for v in space.variables)])[:-1]
    real = np.array([isinstance(v, Real) and not v.pinned for v in space.variables])
    pinned = np.array([v.pinned for v in space.variables])
    errors, correlations = np.where(pinned, 0.0, np.nan), np.full((len(real),) * 2, np.nan)
    if is_measured := has_errors_at(world, best, 1.0):
        for k in np.flatnonzero(real):
            errors[k] = world[StandardErrors][axes[k]] * _slope(space.variables[k], best[axes[k]])
        if Correlations in world:
            correlations[np.ix_(real, real)] = world[Correlations][np.ix_(axes[real], axes[real])]
    np.fill_diagonal(correlations, 1.0)
    with np.errstate(invalid="ignore", over="ignore"):
        covariance = correlations * np.outer(errors, errors)
    covariance[errors == 0] = covariance[:, errors == 0] = 0.0
    tied = np.linalg.matrix_rank(world[Planes]) if Planes in world else 0
    spare = len(residuals) - np.count_nonzero(real) + tied
    if is_measured and DegreesOfFreedom in world:  # It allows for every equality.
        spare = world[DegreesOfFreedom].item()
    keys = {
        "residuals": residuals,
        "x_stderr": errors
        if space.names is None
        else dict(zip(space.names, errors.tolist(), strict=True)),
        "x_covariance": covariance,
        "reduced_chi_square": float(residuals @ residuals / spare) if spare > 0 else np.nan,
    }
    if not len(residuals):
        return keys, _gaps_in_the_data(records.gaps)
    if not is_measured:
        why = _why_unmeasured(world, int(real.sum()), len(residuals))
        return keys, f". x_stderr is NaN, since {why}" * bool(real.any())
    titles, remark = np.array(space.titles), ""
    if len(undetermined := titles[errors == np.inf]):
        remark += f". The data do not determine {listed(undetermined.tolist())}"
    if len(rough := titles[real & np.isnan(errors)]) and spare <= 0:
        remark += ". Standard errors need more residuals than variables"
    elif len(rough):
        remark += f". The residuals are too rough to give an error for {listed(rough.tolist())}"
    return keys, remark


def _why_unmeasured(world: World, reals: int, residuals: int) -> str:
    if world[Noisy][0]:
        return "the residuals are noisy"
    if not is_modelled(reals, residuals):
        return "the Jacobian would be too large"
    if world[Penalty][0] >= 0:
        return "a penalty is added to the sum of squares"
    if has_converged(world):
        return "the run ended before it had measured the errors at x"
    return "no local search has converged at x"


def _gaps_in_the_data(gaps: Array | None) -> str:
    if gaps is None or gaps.all() or not gaps.any():
        return ""
    names = listed([f"residuals[{k}]" for k in np.flatnonzero(gaps)])
    return f". Every point had NaN in {names}; to leave gaps out, use np.ma.masked_invalid(data)"


def _slope(variable: Any, position: float) -> float:
    """The derivative of a real variable by its position."""
    if isinstance(variable, OpenReal):
        return float(variable.unit * np.cosh(position))
    return float(np.exp(position)) if variable.log else 1.0
