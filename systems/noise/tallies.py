"""Running statistics of repeated evaluations: the standings of a race, and the final estimate.

A tally is a row. It holds the number of tries, and then, over those that gave a value: their count,
the value's mean and sum of squared deviations, the mean violation, each constraint's mean, and each
constraint's sum of squared deviations.
"""

import math
from typing import NamedTuple

import numpy as np

from ...ecs import Array

TRIES, COUNT, MEAN, _SQUARES, _VIOLATION, _CONSTRAINTS = range(6)

#: In standard errors: a contender that trails by `_OUTRUN`, or breaks a constraint by `_UPSET`,
#: drops out.
_OUTRUN, _UPSET = 2.5, 1.5
#: The lead that a contender needs over a more promising one, since a short race is mostly luck too.
#: It is Dunnett's one-sided 5% point for five rivals.
_LEAD = 2.2


class Constraints(NamedTuple):
    """How many of each kind there are, and how closely an equality must hold."""

    inequalities: int = 0
    equalities: int = 0
    tolerance: float = 0.0

    @property
    def total(self) -> int:
        return self.inequalities + self.equalities


class Estimate(NamedTuple):
    """A recommended position, and the means of fresh evaluations there."""

    position: Array
    value: float
    standard_error: float
    #: The violation of the mean `constraints`, which are the inequalities and then the equalities.
    violation: float
    evaluations: int
    constraints: Array

    @classmethod
    def of(
        cls, position: Array, tally: Array, kinds: Constraints, least_variance: float
    ) -> "Estimate":
        count, means = int(tally[COUNT]), tally[_CONSTRAINTS:][: kinds.total].copy()
        variance = max(tally[_SQUARES] / (count - 1), least_variance) if count > 1 else math.nan
        error = math.sqrt(variance / count)
        violation = _violations(tally[None], kinds, doubt=0.0).item()
        return cls(position.copy(), tally.item(MEAN), error, violation, count, means)


def new_tallies(count: int, kinds: Constraints) -> Array:
    return np.zeros((count, _CONSTRAINTS + 2 * kinds.total))


def add(tally: Array, value: float, violation: float, constraints: Array) -> None:
    """Welford's update."""
    tally[TRIES] += 1
    if not (math.isfinite(value) and math.isfinite(violation)):
        return
    tally[COUNT] += 1
    deviation = value - tally[MEAN]
    tally[MEAN] += deviation / tally[COUNT]
    tally[_SQUARES] += deviation * (value - tally[MEAN])
    tally[_VIOLATION] += (violation - tally[_VIOLATION]) / tally[COUNT]
    if len(constraints):
        means, squares = tally[_CONSTRAINTS:].reshape(2, -1)
        deviations = constraints - means
        means += deviations / tally[COUNT]
        squares += deviations * (constraints - means)


def _violations(tallies: Array, kinds: Constraints, doubt: float) -> Array:
    """How far each row's mean constraints are broken, beyond `doubt` standard errors.

    No mean of noisy values is exactly 0, so an equality always gets the benefit of the doubt.
    """
    means, squares = np.split(tallies[:, _CONSTRAINTS:], 2, axis=1)
    if not squares.any():
        return tallies[:, _VIOLATION]
    variances = squares.sum(axis=0) / (tallies[:, COUNT] - 1).sum()
    errors, g = np.sqrt(variances / tallies[:, COUNT, None]), kinds.inequalities
    excess = np.abs(means) - kinds.tolerance - _OUTRUN * errors
    excess[:, :g] = means[:, :g] - doubt * errors[:, :g]
    return np.asarray(np.maximum(excess, 0.0).sum(axis=1))


class Standings(NamedTuple):
    running: Array
    #: The contender that would win now, and its mean plus a standard error; infinite if infeasible.
    leader: int
    bound: float


def standings(tallies: Array, sense: float, kinds: Constraints, is_exact: bool) -> Standings:
    """Which contenders stay in the race, and which leads.

    Only those of least violation are compared by value. `is_exact` says that the constraints have
    no noise.
    """
    untried, valid = np.flatnonzero(tallies[:, TRIES] == 0), np.flatnonzero(tallies[:, COUNT])
    if not len(valid):  # The last contender was the best of the search, so it has given a value.
        return Standings(untried if len(untried) else np.array([0]), len(tallies) - 1, math.inf)
    violation = _violations(tallies[valid], kinds, doubt=0.0)
    doubted = _violations(tallies[valid], kinds, _UPSET)
    is_early = not is_exact and tallies[valid, COUNT].min() < 2
    fair = (doubted <= doubted.min()) | is_early
    valid, violation = valid[fair], violation[fair]
    count, means = tallies[valid, COUNT], sense * tallies[valid, MEAN]
    feasible = violation <= violation.min()
    freedom, best = (count - 1).sum(), np.argmin(np.where(feasible, means, np.inf))
    variance = tallies[valid, _SQUARES].sum() / freedom if freedom >= 4 else np.inf
    behind = (means - means[best]) / np.sqrt(variance * (1 / count + 1 / count[best]) + 1e-300)
    # A safer point runs on, in case one that seems feasible is not.
    running = np.union1d(valid[(behind <= _OUTRUN) | (not is_exact)], untried)
    leader = np.argmax(feasible & (behind <= _LEAD))
    bound = means[leader] + math.sqrt(variance / count[leader]) if freedom >= 4 else means[leader]
    return Standings(running, int(valid[leader]), math.inf if violation[leader] else float(bound))
