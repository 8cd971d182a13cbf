"""Trust-region steps on quadratic models of the objectives and of the constraints.

The models are fitted to the evaluated points that are nearest to one parent, so they cost no
evaluation. Each step minimises a weighted sum of them; of many weightings, the one is tried whose
predicted objectives advance the front most.
"""

import math
from typing import NamedTuple

import numpy as np

from ...components.agent import Behaviour, MemoryFitness, MemoryViolation, Move, Position
from ...components.evaluation.outputs import Inequalities
from ...components.pareto.front import Evaluated, MemoryObjectives
from ...components.pareto.moves import (
    ParentPoint,
    Recent,
    RecentCount,
    RecentInequalities,
    RecentObjectives,
    RecentPoints,
)
from ...components.portfolio import Offer, Offers
from ...components.run import Lower, Width
from ...ecs import Array, Mut, Phase, SwarmView, Tick, WorldView, kernel, system
from ..maths.vectors import copy_point
from ..surrogate import quadratic

_WEIGHTINGS = 16
#: Steps are this long, where the fitted points lie at a mean distance of 1.
_SHORTEST, _LONGEST = 0.2, 3.0
#: From the damping that keeps a gradient step within the radius to nearly none, in turn.
_DAMPINGS = 0.03 ** np.arange(4)
#: After each so many evaluations, fits come one tick further apart.
_SLOWING = 2000
#: A greater violation is that of a point that failed or was barred.
_WITHOUT_VALUES = 1e100


@kernel(Phase.REMEMBER)
def keep_recent_points(
    new: Evaluated,
    behaviour: Behaviour,
    g: Inequalities,
    lower: Lower,
    width: Width,
    recent: Mut[Recent],
) -> None:
    for i in range(len(behaviour)):
        if behaviour[i] != Move.REST.value and new.violation[i] < _WITHOUT_VALUES / 2:
            row = recent.total[0] % len(recent.points)
            for d in range(len(width)):
                recent.points[row, d] = (new.position[i, d] - lower[d]) / width[d]
            copy_point(new.objectives[i], recent.objectives[row])
            copy_point(g[i], recent.inequalities[row])
            recent.total[0] += 1


@kernel(Phase.CONTROL, last=True)
def pace_model_steps(known: RecentCount, tick: Tick, offers: Mut[Offers]) -> None:
    """A fit takes a millisecond, which a long run would feel, so it serves more agents at once."""
    period = 1 + known[0] // _SLOWING
    offer, is_due = offers[Move.FIT.value], known[0] > 2 and tick[0] % period == 0
    offer[Offer.CAPACITY.value] = math.inf if is_due else 0.0
    offer[Offer.FACTOR.value] *= min(period, 4)


class Quadratics(NamedTuple):
    """For each output, the gradient g and the Hessian H."""

    g: Array
    h: Array

    def change(self, steps: Array) -> Array:
        """g·s + ½ s·H s, with a row for each step."""
        return np.asarray(steps @ self.g.T + ((steps @ self.h) * steps).sum(axis=-1).T / 2)


def fit_quadratics(steps: Array, outputs: Array, weights: Array) -> Quadratics:
    """Weighted ridge regression, with mixed terms if there are points enough for them."""
    count, dimensions = steps.shape
    terms = max(quadratic.terms_for(count - 1, dimensions), 2 * dimensions + 1)
    # More than a trace of ridge would hide the gentle slopes of an ill-conditioned objective.
    ridge = 1e-11 if count > 1.1 * terms else 1e-2
    coefficients = quadratic.fit(steps, outputs, terms, weights, ridge)
    return Quadratics(*quadratic.derivatives(coefficients, dimensions))


def _steps(models: Quadratics, weights: Array, radii: Array, low: Array, high: Array) -> Array:
    """Damped Newton steps on weighted sums, of at most these lengths and within the box."""
    objectives, dimensions = weights.shape[1], len(low)
    curvatures, vectors = np.linalg.eigh(models.h[:objectives])
    convex = (vectors * np.maximum(curvatures, 0)[:, None]) @ vectors.transpose(0, 2, 1)
    g, h = weights @ models.g[:objectives], np.tensordot(weights, convex, 1)
    free = ~(((low >= 0) & (g > 0)) | ((high <= 0) & (g < 0)))
    g, h = g * free, h * free[:, None] * free[:, :, None]
    damping = np.linalg.norm(g, axis=1) / radii * np.resize(_DAMPINGS, len(g))
    damping += 1e-12 * (1 + curvatures.max(initial=0))
    steps = np.linalg.solve(h + damping[:, None, None] * np.eye(dimensions), -g[..., None])[..., 0]
    steps *= np.minimum(radii / (np.linalg.norm(steps, axis=1) + 1e-300), 1)[:, None]
    return np.asarray(np.clip(steps, low, high))


def _local_models(swarm: SwarmView, centre: Array) -> tuple[Quadratics, float, Array, Array]:
    """The models, their unit of length, and in their units the front and each constraint's room."""
    offsets = swarm[RecentPoints][: swarm[RecentCount][0]] - centre
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    near = np.argsort(distances, kind="stable")[: int(1.5 * quadratic.most_terms(len(centre))) + 5]
    reach = distances[near].mean() + 1e-300
    values, g = swarm[RecentObjectives][near], swarm[RecentInequalities][near]
    outputs, count = np.hstack([values, g[:, np.isfinite(g).all(axis=0)]]), values.shape[1]
    front = swarm[MemoryObjectives][(swarm[MemoryViolation] <= 0) & (swarm[MemoryFitness] < 1)]
    origin, scale = outputs[0], np.ptp(outputs, axis=0) + 1e-300
    if len(front) > 1:
        scale[:count] = np.where((span := np.ptp(front, axis=0)) > 0, span, scale[:count])
    nearness = 1 / (0.5 + distances[near] / reach)
    models = fit_quadratics(offsets[near] / reach, (outputs - origin) / scale, nearness)
    return models, reach, (front - origin[:count]) / scale[:count], (-origin / scale)[count:]


@system(
    Phase.MOVE,
    reads=[
        *(Behaviour, MemoryObjectives, MemoryFitness, MemoryViolation, Lower, Width),
        *(RecentPoints, RecentObjectives, RecentInequalities, RecentCount),
    ],
    writes=[Position, ParentPoint],
)
def step_on_models(swarm: SwarmView, world: WorldView) -> None:
    """All the agents that make this move in a tick share one parent, and so one fit."""
    agents = np.flatnonzero(swarm[Behaviour] == Move.FIT.value)
    if not len(agents):
        return
    lower, width, random = world[Lower], world[Width], swarm.random
    swarm[ParentPoint][agents] = swarm[ParentPoint][agents[0]]
    centre = (swarm[ParentPoint][agents[0]] - lower) / width
    with np.errstate(all="ignore"):
        models, reach, front, room = _local_models(swarm, centre)
        if not np.abs(models.h).max() + np.abs(models.g).max() < 1e100:  # Huge values overflowed.
            swarm[Position][agents] += 0.01 * width * random.normal(size=(len(agents), len(width)))
            return
        weights = random.dirichlet(np.full(front.shape[1], 0.7), len(agents) * _WEIGHTINGS)
        radii = _SHORTEST * (_LONGEST / _SHORTEST) ** random.random(len(agents))
        steps = _steps(
            models, weights, radii.repeat(_WEIGHTINGS), -centre / reach, (1 - centre) / reach
        )
        predicted, g = np.hsplit(models.change(steps), [front.shape[1]])
        excess = np.maximum(g - room, 0).sum(axis=1)
        # The additive ε by which each is ahead of the front, and of the steps already chosen.
        advance = _ahead_of(front, predicted)
        for place, agent in enumerate(agents):
            own = slice(place * _WEIGHTINGS, (place + 1) * _WEIGHTINGS)
            best = own.start + np.lexsort((-advance[own], excess[own]))[0]
            swarm[Position][agent] = lower + width * (centre + reach * steps[best])
            advance = np.minimum(advance, _ahead_of(predicted[best : best + 1], predicted))


def _ahead_of(front: Array, points: Array) -> Array:
    gaps = [np.subtract.outer(known, own) for known, own in zip(front.T, points.T, strict=True)]
    return np.asarray(np.maximum.reduce(gaps).min(axis=0, initial=1e9))


model_steps = (pace_model_steps, step_on_models, keep_recent_points)
