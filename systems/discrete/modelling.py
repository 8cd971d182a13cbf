"""Bayesian optimisation of mixed and conditional spaces, for budgets of a few hundred."""

from collections.abc import Callable

import numpy as np

from ...components.agent import Behaviour, Fitness, Move, Position, Violation
from ...components.axes import Axes, AxisKind, Exclusions, FirstKey, Kind
from ...components.modelling import (
    MOST_OBSERVATIONS,
    FittedOn,
    Hyperparameters,
    ObservationCount,
    ObservationRow,
    Observations,
    ObservedOutcomes,
)
from ...components.run import EpsilonLevel, Lower, Upper
from ...ecs import Array, Mut, Phase, SwarmView, WorldView, kernel, system
from ...support.compiler import Compiled
from ..maths.vectors import copy_point
from ..surrogate.radial_basis import one_thread
from .gaussian_process import Posterior, fitted, prior
from .solutions import mark_active, read_solution, write_position

_AXES = (AxisKind, FirstKey, Lower, Upper, Exclusions)
#: Candidates in each round of the search for the most expected improvement.
_CANDIDATES, _ROUNDS, _PARENTS = 200, 3, 5


@Compiled
def _coordinates(positions: Array, axes: Axes) -> Array:
    """In the unit box, and rounded. An inactive number is in the middle, as its best stand-in."""
    n = positions.shape[1]
    units, solution, active = np.empty(positions.shape), np.empty(n), np.ones(n, np.bool_)
    for row in range(len(positions)):
        read_solution(positions[row], axes, solution)
        mark_active(solution, axes.exclusions, active)
        write_position(solution, axes, units[row])
        for axis in range(n):
            share = (units[row, axis] - axes.lower[axis]) / (axes.upper[axis] - axes.lower[axis])
            idle = -1.0 if axes.kind[axis] == Kind.CATEGORY.value else 0.5
            units[row, axis] = share if active[axis] else idle
    return units


def _warped(values: Array) -> Array:
    """Standardised, on a scale that turns logarithmic far above the median, to tame outliers."""
    gaps = values / 2 - values.min() / 2
    if not gaps.any():
        return np.zeros(len(values))
    logs = np.log(gaps + 3 * np.median(gaps[gaps > 0]))
    return np.asarray((logs - logs.mean()) / (logs.std() or 1.0))


def _acquisition(swarm: SwarmView, units: Array, categories: Array) -> Callable[[Array], Array]:
    """The log of the expected improvement (Jones et al. 1998) times the chance of feasibility."""
    from scipy.special import erfcx, log_ndtr

    fitness, violation = swarm[ObservedOutcomes][: len(units)].T
    known, feasible, valued = ~np.isnan(fitness), violation == 0, np.isfinite(fitness)
    refit = known.sum() >= 1.1 * swarm[FittedOn][0]
    if refit:
        swarm[FittedOn] = known.sum()

    def process(column: int, rows: Array, targets: Array) -> Posterior:
        logs = swarm[Hyperparameters][:, column]
        if refit:
            logs[:] = fitted(units[rows], targets, categories, logs)
        return Posterior(units[rows], targets, units[~known], categories, logs)

    objective = feasibility = None
    if feasible.any():
        targets = _warped(fitness[valued])
        objective, best = process(0, valued, targets), targets[feasible[valued]].min()
    if (broken := violation[known] > 0).any():
        ranks = np.searchsorted(np.sort(violation[known][broken]), violation[known]) / broken.sum()
        feasibility = process(1, known, np.where(broken, 0.5 + ranks, -1.0))

    def score(points: Array) -> Array:
        total = np.zeros(len(points))
        if objective is not None:
            mean, deviation = objective.predict(points)
            z = np.clip((best - mean) / deviation, -1e4, 30)
            # φ(z) + z Φ(z) with φ factored out, since far from the best both underflow.
            mills = np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))
            total += np.log(deviation) - z * z / 2 + np.log1p(z * mills)
        if feasibility is not None:
            mean, deviation = feasibility.predict(points)
            total += log_ndtr(-mean / deviation)
        return total

    return score


def _mutants(parents: Array, axes: Axes, random: np.random.Generator) -> Array:
    """Each differs from a parent on a few axes or many, by steps small or large."""
    shape, width = (_CANDIDATES, len(axes.kind)), axes.upper - axes.lower
    children = parents[random.integers(len(parents), size=_CANDIDATES)]
    scales = 10 ** random.uniform(-2.3, -0.5, (_CANDIDATES, 1)) * width
    whole = (axes.kind == Kind.INTEGER) | (axes.kind == Kind.KEY)
    moved = children + np.maximum(scales, whole) * random.normal(size=shape)
    redrawn = (axes.kind == Kind.CATEGORY) | (random.random(shape) < 0.1)
    moved = np.where(redrawn, random.uniform(axes.lower, axes.upper, shape), moved)
    changed = random.random(shape) < shape[1] ** -random.random((_CANDIDATES, 1))
    return np.asarray(np.clip(np.where(changed, moved, children), axes.lower, axes.upper))


def _most_promising(swarm: SwarmView, axes: Axes) -> Array:
    seen, random = swarm[Observations][: swarm[ObservationCount][0]], swarm.random
    units = _coordinates(seen, axes)
    score = _acquisition(swarm, units, axes.kind == Kind.CATEGORY)
    taken = {row.tobytes() for row in units}
    parents = seen[np.lexsort(swarm[ObservedOutcomes][: len(seen)].T)[:_PARENTS]]
    kept = random.uniform(axes.lower, axes.upper, (_CANDIDATES, len(axes.kind)))
    for _ in range(_ROUNDS):
        candidates = np.vstack([kept, _mutants(parents, axes, random)] if len(parents) else [kept])
        points = _coordinates(candidates, axes)
        scores = np.where([row.tobytes() in taken for row in points], -np.inf, score(points))
        parents = kept = candidates[np.argsort(-scores, kind="stable")[:_PARENTS]]
    return np.asarray(kept[0])


@system(
    Phase.MOVE,
    reads=[Behaviour, ObservedOutcomes, *_AXES],
    writes=[Position, Observations, ObservationCount, ObservationRow, Hyperparameters, FittedOn],
)
def try_expected_improvement(swarm: SwarmView, world: WorldView) -> None:
    count = swarm[ObservationCount]
    agents = np.flatnonzero(swarm[Behaviour] == Move.MODEL)[: MOST_OBSERVATIONS - count[0]]
    if not len(agents):
        return
    axes = Axes(*(world[kind] for kind in _AXES))  # type: ignore[arg-type]
    with one_thread():
        for agent in agents:
            swarm[Position][agent] = swarm[Observations][count[0]] = _most_promising(swarm, axes)
            swarm[ObservationRow][agent] = count[0]
            count += 1


@system(Phase.START, writes=[Hyperparameters])
def start_from_priors(swarm: SwarmView, world: WorldView) -> None:
    if not len(swarm[Hyperparameters]):
        means, _ = prior(swarm.sizes["dimensions"])
        swarm.replace(Hyperparameters, np.column_stack([means, means]))


@kernel(Phase.REMEMBER)
def observe_values(
    behaviour: Behaviour,
    position: Position,
    fitness: Fitness,
    violation: Violation,
    kept_row: ObservationRow,
    epsilon: EpsilonLevel,
    observations: Mut[Observations],
    outcomes: Mut[ObservedOutcomes],
    count: Mut[ObservationCount],
) -> None:
    """The process learns from every behaviour."""
    for i in range(len(position)):
        row = kept_row[i] if behaviour[i] == Move.MODEL.value else count[0]
        if behaviour[i] != Move.REST.value and 0 <= row < len(observations):
            copy_point(position[i], observations[row])
            outcomes[row, 0], outcomes[row, 1] = fitness[i], max(violation[i] + epsilon[0], 0.0)
            count[0] = max(count[0], row + 1)
