"""Approximate Bayesian computation in rounds, on a prior that is uniform in the unit cube.

Each round draws from the prior within an ellipsoid round the last posterior (the truncation of
Blum and François 2010). All the runs so far that lie in every ellipsoid are then a sample of the
truncated prior, so none needs a weight. Those nearest to the data, after a regression adjustment
(Beaumont, Zhang and Balding 2002), are the next posterior.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ...support.errors import EssaimError
from ..results import Floats
from .summaries import offsets

#: The runs of the first round: at least so many, and so many for each parameter.
_FIRST_ROUND, _FIRST_ROUND_EACH = 150, 50
#: The share of the runs that is accepted, and the least number.
_ACCEPTED, _LEAST_ACCEPTED = 0.2, 100
#: An ellipsoid reaches this many times as far as the farthest sample. At 1.25, tails are lost.
_MARGIN = 1.6
LEAST_USABLE = 30
_BATCH = 4_096


class Ellipsoid(NamedTuple):
    centre: Floats
    #: Maps the unit ball to it.
    axes: Floats

    @classmethod
    def around(cls, points: Floats) -> Self:
        """With the shape of their covariance."""
        spread = np.atleast_2d(np.cov(points.T)) + 1e-14 * np.eye(points.shape[1])
        shape = cls(points.mean(axis=0), np.linalg.cholesky(spread).astype(float))
        return cls(shape.centre, _MARGIN * shape.reach(points).max() * shape.axes)

    def reach(self, points: Floats) -> Floats:
        """1 on its surface."""
        inside = np.linalg.solve(self.axes, (points - self.centre).T)
        return np.asarray(np.linalg.norm(inside, axis=0))


class Region:
    """The part of the unit cube that lies in every ellipsoid."""

    def __init__(self, dimensions: int) -> None:
        self.dimensions = dimensions
        self.ellipsoids: list[Ellipsoid] = []

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        inside = ((points >= 0) & (points <= 1)).all(axis=1)
        for each in self.ellipsoids:
            inside &= each.reach(points) <= 1
        return np.asarray(inside)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Uniformly. A greater count gives the same first points, whose runs are then stored."""
        found = np.empty((0, self.dimensions))
        while len(found) < count:
            # Rounded, so that another machine's last bits ask for the same runs.
            points = self._proposals(random).round(10)
            found = np.vstack([found, points[self.holds(points)]])
        return found[:count]

    def _proposals(self, random: np.random.Generator) -> Floats:
        """Uniform in the last ellipsoid or in its bounding box within the cube: the smaller."""
        from scipy.special import gammaln

        size, n = (_BATCH, self.dimensions), self.dimensions
        if not self.ellipsoids:
            return random.random(size)
        centre, axes = self.ellipsoids[-1]
        half = np.linalg.norm(axes, axis=1)
        low, high = np.maximum(centre - half, 0), np.minimum(centre + half, 1)
        volume = n / 2 * np.log(np.pi) - gammaln(n / 2 + 1) + np.log(np.diag(axes)).sum()
        if np.log(high - low).sum() < volume:
            return random.uniform(low, high, size)
        sphere = random.normal(size=size)
        radii = random.random(_BATCH) ** (1 / n) / np.linalg.norm(sphere, axis=1)
        return np.asarray(centre + (radii[:, None] * sphere) @ axes.T)


def rounds_of(runs: int, dimensions: int) -> list[int]:
    """Each round adds half to the runs so far, whatever the total. So more runs reuse all these."""
    sizes = [min(runs, max(_FIRST_ROUND, _FIRST_ROUND_EACH * dimensions))]
    while (spent := sum(sizes)) < runs:
        sizes.append(min(max(sizes[0], spent // 2), runs - spent))
    return sizes


def infer(
    simulate: Callable[[Floats], Floats],
    observed: Floats,
    dimensions: int,
    rounds: Sequence[int],
    seed: int,
) -> Floats:
    """Samples of the posterior.

    `simulate` gives each draw's features, with NaN if the run could not have given the data.
    """
    region = Region(dimensions)
    draws, simulated = np.empty((0, dimensions)), np.empty((0, len(observed)))
    for number, size in enumerate(rounds):
        new = region.draw(size, np.random.default_rng([seed, number]))
        draws, simulated = np.vstack([draws, new]), np.vstack([simulated, simulate(new)])
        usable = region.holds(draws) & np.isfinite(simulated).all(axis=1)
        draws, simulated = draws[usable], simulated[usable]
        if len(draws) >= LEAST_USABLE:
            with threadpool_limits(1):  # Other last bits would ask for runs that the store lacks.
                samples = posterior(draws, simulated, observed)
            region.ellipsoids.append(Ellipsoid.around(samples))
    if len(draws) < LEAST_USABLE:
        raise TooFewRuns(f"only {len(draws)} of {sum(rounds):,} runs can be compared with the data")
    return samples


class TooFewRuns(EssaimError): ...


def posterior(draws: Floats, simulated: Floats, observed: Floats) -> Floats:
    """The draws whose runs are nearest to the data, each moved to where it would have matched."""
    apart = offsets(draws, simulated, observed)
    distance = np.linalg.norm(apart, axis=1).round(9)
    count = min(max(round(_ACCEPTED * len(draws)), _LEAST_ACCEPTED), len(draws))
    near = distance <= np.sort(distance)[count - 1]
    adjusted = _adjusted(draws[near], apart[near])
    return 1 - abs(1 - abs(adjusted) % 2)  # Reflected at the ends of the ranges.


def _adjusted(draws: Floats, apart: Floats) -> Floats:
    """θᵢ − βᵀ(sᵢ − s), with β by ridge regression, and leave-one-out residuals."""
    count, centre = len(draws), apart.mean(axis=0)
    u, singular, v = np.linalg.svd(apart - centre, full_matrices=False)
    gain = singular / (singular**2 + 1)
    centred = draws - draws.mean(axis=0)
    slopes = v.T @ (gain[:, None] * (u.T @ centred))
    leverage = u**2 @ (gain * singular) + 1 / count
    residuals = (centred - (apart - centre) @ slopes) / (1 - leverage[:, None])
    return np.asarray(draws.mean(axis=0) - centre @ slopes + residuals)
