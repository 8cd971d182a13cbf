"""From series of any length to a few numbers that tell of the parameters.

First come features, which are the same for all models. Then the parameters are regressed on them,
and the predictions are the summaries (Fearnhead and Prangle 2012).
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..results import Floats

#: A series is averaged over so many even stretches, and as many that lengthen with time.
_STRETCHES = 8
#: Only the first few series are correlated in pairs, since pairs grow as their square.
_MOST_PAIRED = 6
_PENALTIES = np.logspace(-7, 1, 17)


def levels(series: Floats) -> Floats:
    """The mean over each stretch of time. `series` has a row for each run."""
    length = series.shape[1]
    edges = np.r_[np.linspace(0, length, _STRETCHES + 1), np.geomspace(1, length, _STRETCHES)]
    edges = np.unique(edges.round().astype(int))
    return np.asarray(np.add.reduceat(series, edges[:-1], axis=1) / np.diff(edges))


def fluctuations(series: Floats) -> Floats:
    """What a random phase would hide from the levels: quantiles, roughness and a variogram."""
    length = series.shape[1]
    if length < 4:
        return np.empty((len(series), 0))
    lags = np.unique(np.geomspace(1, length // 2, _STRETCHES).round().astype(int))
    changes = [np.diff(series, 2), *(series[:, lag:] - series[:, :-lag] for lag in lags)]
    quantiles = np.quantile(series, [0, 0.25, 0.5, 0.75, 1], axis=1)
    return np.column_stack([*quantiles, series.std(axis=1), *map(_root_mean_square, changes)])


@np.errstate(over="ignore", invalid="ignore")  # A run that blows up is left out.
def features(series: Sequence[Floats]) -> Floats:
    """For each run, the levels and fluctuations of each series, and how pairs move together."""
    columns = [part(each) for each in series for part in (levels, fluctuations)]
    for a, b in combinations(series[:_MOST_PAIRED], 2):
        if a.shape == b.shape and a.shape[1] >= 4:
            columns += [_correlation(a, b), _correlation(a[:, :-1], np.diff(b))]
            columns += [_correlation(np.diff(a), b[:, :-1])]
    return np.column_stack(columns)


def _root_mean_square(rows: Floats) -> Floats:
    return np.asarray(np.sqrt((rows**2).mean(axis=1)))


def _correlation(a: Floats, b: Floats) -> Floats:
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    scale = _root_mean_square(a) * _root_mean_square(b)
    return np.asarray((a * b).mean(axis=1) / np.where(scale > 0, scale, 1))


def offsets(draws: Floats, simulated: Floats, observed: Floats) -> Floats:
    """Each run's summaries less those of the data, in units of the error of prediction.

    The summaries predict each parameter and its square, which tells θ from −θ. The regression is
    ridge, and for each run leaves that run out, so that overfitting cannot narrow the posterior:
    m₋ᵢ(x) = m(x) − h(x, xᵢ) rᵢ / (1 − hᵢᵢ), with h the hat matrix and r the residuals.
    """
    from scipy.stats import rankdata

    count = len(draws)
    # Ranks tame heavy tails, and the data cannot lie far outside them.
    ranks = rankdata(np.vstack([simulated, observed]), axis=0) / count - 0.5
    design = np.hstack([ranks, ranks**2])
    design -= design[:-1].mean(axis=0)
    u, singular, v = np.linalg.svd(design[:-1], full_matrices=False)
    known = singular > 1e-9 * singular[0]
    u, singular = u[:, known], singular[known]
    own = design[-1] @ v[known].T / singular
    shrinkage = singular**2 / (singular**2 + count * _PENALTIES[:, None])
    centred = draws - draws.mean(axis=0)
    columns = []
    for target in (*centred.T, *(centred**2 - (centred**2).mean(axis=0)).T):
        weights = shrinkage * (target @ u)
        fitted, leverage = weights @ u.T, shrinkage @ (u**2).T
        residuals = (target - fitted) / (1 - leverage - 1 / count)
        errors = _root_mean_square(residuals)
        best = int(errors.argmin())
        left_out = (leverage[best] - u @ (shrinkage[best] * own)) * residuals[best]
        columns.append((fitted[best] - weights[best] @ own - left_out) / max(errors[best], 1e-300))
    return np.column_stack(columns)
