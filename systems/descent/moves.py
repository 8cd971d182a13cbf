"""Agents take the points that the local search wants, and bring back their outputs.

These run in every tick, and so are kernels. The search itself runs only once it has all answers.
"""

from typing import NamedTuple

from ...components.agent import Behaviour, EliteFitness, Fitness, Move, Position
from ...components.descent import (
    Descending,
    DifferenceCoordinates,
    DifferenceOutputs,
    FreeAxes,
    Iterate,
    LocalClock,
    LocalIsDue,
    LocalLead,
    LocalShare,
    LocalSpent,
    LocalStage,
    LocalTasks,
    ModelledOutputs,
    PolishedFitness,
    Polishing,
    Stage,
    Structure,
    TrialOutputs,
    TrialPoints,
)
from ...components.evaluation.outputs import Equalities, Inequalities, Residuals
from ...components.offers import Offers
from ...components.run import Spent
from ...components.tasks import Task
from ...ecs import Array, Mut, Phase, inline, kernel
from ..maths.vectors import copy_point
from ..offers import offer
from ..tasks import OUT, WAITING, count_tasks, issue, recall_overdue, receive


class Tasks(NamedTuple):
    states: LocalTasks
    clock: LocalClock


class Answers(NamedTuple):
    differences: DifferenceOutputs
    trials: TrialOutputs
    trial_points: TrialPoints


@kernel(Phase.CONTROL, last=True, cold=True)
def offer_descent(
    descending: Descending, spent: Spent, tasks: Mut[Tasks], offers: Mut[Offers]
) -> None:
    recall_overdue(tasks.states, tasks.clock, spent[0], len(descending))
    waiting = count_tasks(tasks.states, WAITING)
    offer(offers, Move.DESCEND.value, descending, waiting, waiting)


@kernel(Phase.MOVE, cold=True)
def take_descent_tasks(
    behaviour: Behaviour,
    stage: LocalStage,
    x: Iterate,
    axes: FreeAxes,
    coordinates: DifferenceCoordinates,
    trials: TrialPoints,
    spent: Spent,
    position: Mut[Position],
    serial: Mut[Task],
    tasks: Mut[Tasks],
) -> None:
    differences = stage[0] == Stage.DIFFERENCES.value
    task, count = 0, min(len(tasks.states), len(coordinates) if differences else len(trials))
    for i in range(len(behaviour)):
        if behaviour[i] != Move.DESCEND.value:
            continue
        while task < count and tasks.states[task] != WAITING:
            task += 1
        serial[i] = issue(tasks.states, tasks.clock, task, spent[0]) if task < count else -1
        if task < count:
            copy_point(x if differences else trials[task], position[i])
            if differences:
                position[i, axes[task % len(axes)]] = coordinates[task]


@inline
def _store(row: Array, outputs: Array, place: int, count: int) -> int:
    for k in range(min(count, len(row), len(outputs) - place)):
        outputs[place + k] = row[k]
    return place + count


@kernel(Phase.REMEMBER, cold=True)
def collect_descent_tasks(
    behaviour: Behaviour,
    serial: Task,
    position: Position,
    fitness: Fitness,
    g: Inequalities,
    h: Equalities,
    r: Residuals,
    sizes: ModelledOutputs,
    stage: LocalStage,
    spent: Spent,
    used: Mut[LocalSpent],
    share: Mut[LocalShare],
    tasks: Mut[Tasks],
    answers: Mut[Answers],
) -> None:
    differences = stage[0] == Stage.DIFFERENCES.value
    outputs = answers.differences if differences else answers.trials
    width = 1 + sizes[0] + sizes[1] + sizes[2]
    for i in range(len(behaviour)):
        if behaviour[i] != Move.DESCEND.value:
            continue
        used[0] += 1
        task = receive(tasks.states, tasks.clock, serial[i])
        if task < 0 or min(sizes[0], sizes[1], sizes[2]) < 0:
            continue
        place = _store(fitness[i : i + 1], outputs, task * width, 1)
        place = _store(h[i], outputs, _store(g[i], outputs, place, sizes[0]), sizes[1])
        _store(r[i], outputs, place, sizes[2])
        if not differences and task < len(answers.trial_points):
            copy_point(position[i], answers.trial_points[task])  # A system may have moved it.
    share[0] = used[0] / max(spent[0], 1)


@inline
def is_polished(best: float, polished: float) -> bool:
    return not abs(best - polished) > 1e-11 * abs(best)


@kernel(Phase.SHARE, cold=True)
def wake_descent(
    states: LocalTasks,
    polishing: Polishing,
    lead: LocalLead,
    structure: Structure,
    best: EliteFitness,
    polished: PolishedFitness,
    due: Mut[LocalIsDue],
) -> None:
    """When no task is open; or to drop a search that trails, and polish the best point instead."""
    trails = lead[0] == 0 and structure[0] == 0
    overtaken = trails and polishing[0] >= 0.5 and not is_polished(best[0], polished[0])
    due[0] = overtaken or count_tasks(states, WAITING) + count_tasks(states, OUT) == 0
