"""Probes: systems that keep a controller's inputs up to date (Roy 2019, section 4.2).

Lengths are in box units, so that axes of different scales count alike.
"""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ..components.agent import Elite, Fitness, Memory, Position, Violation
from ..components.probes.search import (
    Activity,
    Distance,
    FitnessRange,
    RangeRefresh,
    SensedFitness,
    SensedPosition,
    SensedViolation,
)
from ..components.run import Width
from ..components.topology.links import Leader
from ..ecs import (
    Binding,
    ComponentType,
    EssaimError,
    Mut,
    Phase,
    Rows,
    SwarmView,
    System,
    WorldView,
    inline,
    kernel,
    system,
)
from ..ecs.component import define_component
from ..ecs.prefetch import prefetch_ahead


@kernel(Phase.SENSE, sums=True)
def distance_to_leader(
    rows: Rows, x: Position, memory: Memory, leader: Leader, width: Width, distance: Mut[Distance]
) -> None:
    for i in range(*rows):
        prefetch_ahead(memory, leader, i)
        t, total = leader[i], 0.0
        for d in range(len(width)):
            total += ((x[i, d] - memory[t, d]) / width[d]) ** 2
        distance[i] = math.sqrt(total / len(width))


@kernel(Phase.SENSE, sums=True)
def distance_to_elite(
    rows: Rows, x: Position, elite: Elite, width: Width, distance: Mut[Distance]
) -> None:
    for i in range(*rows):
        total = 0.0
        for d in range(len(width)):
            total += ((x[i, d] - elite[d]) / width[d]) ** 2
        distance[i] = math.sqrt(total / len(width))


class _DistanceProbe(System):
    """‖x − t‖ / diagonal, where t is the leader's memory, or with no leaders the swarm's best."""

    def bind(self, binding: Binding) -> Callable[[], object]:
        led = binding.table is not None and Leader in binding.table and Memory in binding.table
        return (distance_to_leader if led else distance_to_elite).bind(binding)


sense_distance = _DistanceProbe(
    "sense_distance", Phase.SENSE, distance_to_elite.reads, provides=[Distance]
)
sense_distance.register(__name__)


@kernel(Phase.SENSE, provides=[FitnessRange], adds=[RangeRefresh])
def measure_fitness_range(fitness: Fitness, refresh: RangeRefresh, span: Mut[FitnessRange]) -> None:
    span[1] += 1
    if span[0] > 0 and span[1] < refresh[0]:
        return
    best, worst = math.inf, -math.inf
    for value in fitness:
        if abs(value) < math.inf:
            best, worst = min(best, value), max(worst, value)
    span[0], span[1] = max(worst - best, 0.0), 0


@inline
def _loss(fitness: float, violation: float, before: float, broke: float, span: float) -> float:
    """How much worse a solution is than the one before, from -1 to 1. Violation counts first."""
    excess, excess_before = max(violation, 0.0), max(broke, 0.0)
    if excess != excess_before:
        change, span = excess - excess_before, max(excess, excess_before)
    else:
        change = 0.0 if fitness == before else fitness - before
    if change == 0 or math.isnan(before):
        return 0.0
    return change / span if abs(change) < span else math.copysign(1.0, change)


@kernel(
    Phase.SENSE,
    sums=True,
    provides=[Activity],
    adds=[SensedPosition, SensedFitness, SensedViolation],
)
def sense_activity(
    rows: Rows,
    x: Position,
    fitness: Fitness,
    violation: Violation,
    span: FitnessRange,
    width: Width,
    before: Mut[SensedPosition],
    fitness_before: Mut[SensedFitness],
    violation_before: Mut[SensedViolation],
    activity: Mut[Activity],
) -> None:
    """(f − f before) / (f worst − f best) × ‖step‖ / diagonal."""
    for i in range(*rows):
        total = 0.0
        for d in range(len(width)):
            total += ((x[i, d] - before[i, d]) / width[d]) ** 2
            before[i, d] = x[i, d]
        step = math.sqrt(total / len(width))
        loss = _loss(fitness[i], violation[i], fitness_before[i], violation_before[i], span[0])
        activity[i] = loss * (step if step < 1 else 1.0)
        fitness_before[i], violation_before[i] = fitness[i], violation[i]


def write_numbers(swarm: SwarmView, kind: ComponentType, values: Any, author: str) -> None:
    """Store what a user's function returned, or say what it should have returned."""
    column, numbers = swarm[kind], np.asarray(values)
    if numbers.dtype.kind not in "biuf" or numbers.shape not in ((), (1,), column.shape):
        each = f", or one for each of the {len(column)} agents" if len(column) > 1 else ""
        found = f"shape {numbers.shape}" if numbers.ndim else repr(values)
        raise EssaimError(f"{author} must return a number{each}; it returned {found}")
    column[...] = numbers


def probe(function: Callable[[SwarmView, WorldView], Any]) -> ComponentType:
    """Make a function into an input that rules can name. Returns the input's component.

        @probe
        def speed(swarm, world):
            return np.linalg.norm(swarm[Velocity] / world.width, axis=1)

    It runs at the start of each tick, in the swarms where something reads it.
    """
    name = getattr(function, "__name__", "")
    if not name.isidentifier():
        raise EssaimError("a probe takes its function's name, so write it with def, not lambda")
    if len(inspect.signature(function).parameters) < 2:
        raise EssaimError(f"the probe {name} must take (swarm, world)")
    kind = define_component(name)
    kind.__doc__ = function.__doc__

    @wraps(function)
    def sense(swarm: SwarmView, world: WorldView) -> None:
        write_numbers(swarm, kind, function(swarm, world), f"the probe {name}")

    sense.__name__ = f"sense_{name}"
    system(Phase.SENSE, provides=[kind], last=True)(sense)
    return kind
