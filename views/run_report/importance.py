"""Which variables matter, judged from the evaluations that a run happened to make."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...ecs import Array
from ...problems.variables import Choice
from ...systems.surrogate.gaussian_process import Posterior, Prior, Warp, fitted
from .sample import BINDING, Sample

MOST_VARIABLES = 50
#: Beyond so many constraints, their total violation is modelled in their place.
_MOST_CONSTRAINTS = 6
#: A model that predicts less than this share of the variance is not believed.
LEAST_FIT = 0.7
#: A smaller total-effect index is within the model's own error.
NEGLIGIBLE = 0.002
_MOST_COMPARED, _FOLDS = 20_000, 8


@dataclass(frozen=True)
class Importance:
    #: For each objective and constraint that could be modelled, each variable's total-effect index.
    indices: dict[str, Array]
    #: The least cross-validated R² among all the models.
    fit: float
    #: For each variable, how often it alone differed between two points, and how often that showed.
    trials: Array
    changes: Array

    @property
    def idle(self) -> Array:
        """Which variables showed no effect on anything."""
        unseen = np.all([each < NEGLIGIBLE for each in self.indices.values()], axis=0)
        return np.asarray(unseen & (self.changes == 0) & (self.fit >= LEAST_FIT))


def importance_of(sample: Sample, noisy: bool) -> Importance | None:
    """None for a permutation, for many variables, or where there are too few distinct points."""
    from scipy.stats import rankdata
    from threadpoolctl import threadpool_limits

    count = len(sample.free)
    if "permutation" in sample.space.kinds or not 0 < count <= MOST_VARIABLES:
        return None
    if len(rows := sample.spread_rows) < 3 * count + 5:
        return None
    constraints = sample.inequalities | sample.equalities
    modelled = {f"constraint {n.removeprefix('constraint ')}": c for n, c in constraints.items()}
    if len(constraints) > _MOST_CONSTRAINTS:
        modelled = {"violation": sample.violations}
    # A run crowds onto a constraint that binds. Ranked by their round-off, those points would look
    # like noise, which the model then lays on variables that do nothing.
    for name, column in modelled.items():
        modelled[name] = np.where(np.abs(column) < BINDING * sample.usual_size(column), 0, column)
    indices: dict[str, Array] = {}
    unit, fits = sample.scaled(sample.points[rows]), []
    categories = np.array([isinstance(variable, Choice) for variable in sample.free.values()])
    for name, column in (sample.objectives | modelled).items():
        ranks = rankdata(np.nan_to_num(column[rows], nan=np.inf), method="dense")
        if ranks.std() > 0:
            with threadpool_limits(1):  # The matrices are small.
                index, fit = total_effects(unit, ranks, categories)
            fits.append(fit)
            indices |= {name: index} if fit >= LEAST_FIT else {}
    if not indices:
        return None
    outputs = np.column_stack([*sample.objectives.values(), *constraints.values()])
    compared = np.flatnonzero(sample.valued & (not noisy))[:_MOST_COMPARED]
    trials, changes = _one_at_a_time(sample.scaled(sample.points[compared]), outputs[compared])
    return Importance(indices, min(fits), trials, changes)


def _one_at_a_time(unit: Array, outputs: Array) -> tuple[Array, Array]:
    trials, changes = np.zeros((2, unit.shape[1]), int)
    for d in range(unit.shape[1]):
        others = np.delete(unit, d, axis=1)
        order = np.lexsort((unit[:, d], *others.T))
        alone = ~np.diff(others[order], axis=0).any(axis=1) & (np.diff(unit[order, d]) > 0)
        trials[d], changes[d] = alone.sum(), np.diff(outputs[order], axis=0)[alone].any(1).sum()
    return trials, changes


def total_effects(unit: Array, values: Array, categories: Array) -> tuple[Array, float]:
    """Jansen's estimator on a Gaussian process of the values, and its cross-validated R²."""
    (n, dimensions), y = unit.shape, (values - values.mean()) / values.std()
    logs = fitted(unit, Warp(y, is_linear=True), categories, Prior.of(dimensions).means)

    def model(rows: Array) -> Callable[[Array], Array]:
        """The mean given these rows. The process standardises their values anew."""
        posterior = Posterior(unit[rows], Warp(y[rows], is_linear=True), unit[:0], categories, logs)
        return lambda points: y[rows].mean() + y[rows].std() * posterior.predict(points)[0]

    folds = [np.arange(n) % _FOLDS == fold for fold in range(_FOLDS)]
    errors = np.concatenate([model(~out)(unit[out]) - y[out] for out in folds])
    whole, axes = model(np.arange(n)), np.arange(dimensions)
    a, b = unit[np.random.default_rng(0).integers(n, size=(2, 600, dimensions)), axes]
    base = whole(a)
    mixed = np.array([whole(np.where(axes == d, b, a)) for d in axes])
    indices = np.square(mixed - base).mean(axis=1) / (2 * base.var() or 1)
    return np.minimum(indices, 1), float(1 - np.square(errors).mean())
