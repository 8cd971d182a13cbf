"""Raw values become fitness, and the best of them is recorded."""

import math

from ...components.agent import Fitness, Origin, Pending, Position, SitsOut, Unscored, Violation
from ...components.run import (
    BarredPoints,
    Best,
    BestFitness,
    BestViolation,
    EpsilonLevel,
    Evaluations,
    FailedConstraints,
    FailedEvaluations,
    ImprovementCount,
    Improvements,
    LastEvaluation,
    LastImprovement,
    Penalty,
    Sense,
    Spent,
)
from ...ecs import Mut, Phase, Tick, kernel
from ..maths.vectors import copy_point
from .comparison import better


@kernel(Phase.SENSE, adds=[Position, Fitness, Violation, Unscored, Spent])
def await_values(idle: SitsOut, pending: Mut[Pending]) -> None:
    """Every agent that moves is evaluated, unless a later system says otherwise."""
    for i in range(len(pending)):
        pending[i] = not idle[i]


@kernel(Phase.EVALUATE)
def record_values(
    unscored: Unscored,
    position: Position,
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    sense: Sense,
    tick: Tick,
    spent: Mut[Spent],
    evaluations: Mut[Evaluations],
    failed: Mut[FailedEvaluations],
    failed_constraints: Mut[FailedConstraints],
    barred: Mut[BarredPoints],
    last_evaluation: Mut[LastEvaluation],
    best: Mut[Best],
    best_fitness: Mut[BestFitness],
    best_violation: Mut[BestViolation],
    improvements: Mut[Improvements],
    recorded: Mut[ImprovementCount],
    last_improvement: Mut[LastImprovement],
) -> None:
    """Count the values that came in, give them their sign, and note each new best."""
    count, before = evaluations[0], evaluations[0]
    for i in range(len(unscored)):
        if unscored[i] == Origin.NOWHERE.value:
            continue
        if unscored[i] == Origin.BARRED.value:
            fitness[i] = math.inf
            barred[0] += 1
            continue
        evaluated = unscored[i] == Origin.OBJECTIVE.value
        count += evaluated
        fitness[i] *= sense[0]
        if not (abs(fitness[i]) < math.inf and violation[i] < math.inf):
            failed_constraints[0] += evaluated and abs(fitness[i]) < math.inf
            fitness[i], violation[i] = math.inf, math.inf
            failed[0] += evaluated
        if better(fitness[i], violation[i], best_fitness[0], best_violation[0]):
            copy_point(position[i], best)
            best_fitness[0], best_violation[0] = fitness[i], violation[i]
            row = improvements[recorded[0]]
            row[0], row[1], row[2] = count, fitness[i], violation[i]
            recorded[0] += 1
            last_improvement[0] = tick[0]
    if count > before:
        evaluations[0], last_evaluation[0] = count, tick[0]
        spent[0] += count - before


@kernel(Phase.EVALUATE)
def score_values(
    unscored: Mut[Unscored],
    pending: Mut[Pending],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    penalty: Penalty,
    epsilon: EpsilonLevel,
) -> None:
    """Apply the penalty or the ε-level to the values that have just arrived."""
    for i in range(len(unscored)):  # With no branch, this vectorises.
        came = unscored[i] != Origin.NOWHERE.value
        penalised = came & (penalty[0] >= 0) & (violation[i] < math.inf)
        fitness[i] = fitness[i] + penalty[0] * violation[i] if penalised else fitness[i]
        violation[i] = 0.0 if penalised else violation[i] - came * epsilon[0]
        unscored[i], pending[i] = Origin.NOWHERE.value, pending[i] & (not came)
