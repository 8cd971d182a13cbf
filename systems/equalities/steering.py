"""Setting a world up for its equalities, and the system that steers ε-level and repairs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...components import equalities as kinds
from ...components.agent import Pending, Position
from ...components.equalities import EqualityErrors, PlaneOffsets, Planes, RepairSurveys
from ...components.evaluation.candidates import Concurrency
from ...components.run import (
    AxisStep,
    BestViolation,
    EpsilonLevel,
    Evaluations,
    MaxEvals,
    Progress,
    Share,
    Spent,
)
from ...ecs import Phase, Table, World
from ...ecs.component import Internal, Resting
from ...ecs.world_system import world_system
from ...problems.outcomes import EQUALITIES, Outcomes
from ...problems.problem import Problem
from ..ranking.scoring import await_values
from . import repair
from .epsilon import follow_the_best, tighten
from .projection import keep_to_planes, planes_of, project

#: The part of the evaluations that repairs may use, and the part while nothing is feasible.
USUAL_SHARE, URGENT_SHARE = 0.05, 0.3
_SEED = (
    kinds.RepairSeed,
    kinds.RepairSeedFitness,
    kinds.RepairSeedViolation,
    kinds.RepairSeedIsNew,
)
_REPAIR = (
    *(Internal, EqualityErrors, RepairSurveys, kinds.RepairIsSurveying, kinds.RepairStride),
    *(kinds.RepairPoint, kinds.RepairResiduals, kinds.RepairSlopes),
)


def add_planes(world: World, problem: Problem, guesses: int) -> None:
    """Keep the swarms to the linear equalities, but for the first swarm's first `guesses` rows."""
    if problem.penalty is not None or not problem.constraints.parts:
        return
    planes, offsets = planes_of(problem)
    if not len(planes):
        return
    world.replace(Planes, planes)
    world.replace(PlaneOffsets, offsets)
    for table in _searching(world):
        world.schedule.install(table, [keep_to_planes])
        drawn = table[Position][guesses if table.index == 0 else 0 :]
        drawn[:] = project(drawn, world)


def take_equalities(
    world: World, problem: Problem, batch: Iterable[tuple[int, Any, int]], outcomes: Outcomes
) -> None:
    """An objective may return equalities, so only its first outcome shows how many there are."""
    count = outcomes.vector(EQUALITIES).shape[1]
    if kinds.FirstEpsilonLevel not in world:
        projected = len(world[Planes]) if Planes in world else 0
        if problem.penalty is None and count > projected and np.isfinite(outcomes.values).any():
            _set_up(world, count)
        return
    start = 0
    for index, rows, size in batch:
        table = world.tables[index]
        if EqualityErrors in table and table.sizes["residuals"] == count + 1:
            own = outcomes.take(range(start, start + size))
            table[EqualityErrors][rows] = repair.residuals_of(own, problem.equality_tolerance)
        start += size


def _set_up(world: World, equalities: int) -> None:
    world.schedule.install(None, [meet_equalities])
    if real := np.count_nonzero(world[AxisStep] == 0):
        for table in _searching(world):
            table.add(Resting)
        table = world.add_table("equality repair", {"residuals": equalities + 1})
        for kind in (*await_values.components, *_REPAIR):
            table.add(kind)
        table.spawn(int(real) + 1, {Pending: False})
        table.settle()


def _searching(world: World) -> list[Table]:
    return [table for table in world.swarms if Pending in table and len(table)]


@world_system(Phase.RECORD, adds=[EpsilonLevel, kinds.FirstEpsilonLevel, *_SEED], last=True)
def meet_equalities(world: World) -> None:
    """Tighten the ε-level, which changes every stored violation, and carry the repairs on."""
    if not (swarms := _searching(world)):
        return
    follow_the_best(world, swarms)
    # In an asynchronous run, the first agents and a repair's points come in over many ticks.
    asynchronous = Concurrency in world and world[Concurrency][0] > 0
    if not (np.isnan(world[kinds.FirstEpsilonLevel][0]) and swarms[0][Pending].any()):
        tighten(world, swarms)
    for table in world.query(EqualityErrors):
        if table[Pending].any():
            continue
        lost = world[BestViolation][0] > 0
        allowed = table[Spent][0] <= (URGENT_SHARE if lost else USUAL_SHARE) * world[Evaluations][0]
        if table[RepairSurveys][0]:
            repair.carry_on(table)
        elif allowed and world[kinds.RepairSeedIsNew][0]:
            repair.begin(table, world[kinds.RepairSeed])
            world[kinds.RepairSeedIsNew] = False
        # On a small budget, the swarms would spend what is left before a repair could end.
        next_tick = (world[Evaluations][0] + sum(map(len, swarms))) / world[MaxEvals][0]
        late = max(world[Progress][0], next_tick) > 0.5
        urgent = lost and allowed and late and table[RepairSurveys][0] > 0 and not asynchronous
        for swarm in swarms:
            if Share not in swarm:
                swarm[Resting] = urgent and not swarm.arrivals
