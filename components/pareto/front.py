"""What a search of several objectives keeps. Every stored objective is one to minimise."""

from typing import NamedTuple

import numpy as np

from ...ecs import Component, Resource, Scope, Shared
from ..agent import (
    POINT,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Position,
    SitsOut,
    Violation,
)
from ..evaluation.outputs import ObjectiveVector
from ..parameters import Parameter, Setting

VECTOR = ("objectives",)


class Senses(Resource, shape=VECTOR, default=1):
    """1 for each objective that is minimised, -1 for each that is maximised."""


class ArchivePositions(Resource, shape=(0, *POINT)):
    """The feasible positions that no evaluation is known to dominate, then spare rows."""


class ArchiveObjectives(Resource, shape=(0, *VECTOR)):
    """The objective vector of each archived point."""


class ArchiveNumbers(Resource, shape=(0,), dtype=np.int64):
    """Each archived point's evaluation number, from 1; 0 if its value was given or cached."""


_ARCHIVE = ("archive_positions", "archive_objectives", "archive_numbers")


class ArchiveCount(Resource, dtype=np.int64, counts=_ARCHIVE):
    """How many rows of the archive are in use."""


class ArchiveChecked(Resource, dtype=np.int64, counts=_ARCHIVE):
    """How many of the archive's first rows are known to be dominated by no earlier point."""


class ForgottenBounds(Resource, shape=(0, *VECTOR)):
    """Objective vectors that weakly dominate every point that the full archive dropped."""


class KnownObjectives(Resource, shape=(0, *VECTOR)):
    """The objectives of the cache's points, as they were returned."""


class MemoryObjectives(Component, shape=VECTOR, default=np.nan):
    """The objective vector of the personal best."""


class EliteObjectives(Shared, shape=VECTOR, default=np.nan):
    """The objectives of the point that the swarm follows in this tick."""


class LeaderPositions(Shared, shape=("leaders", *POINT)):
    """SMPSO's archive: non-dominated points, of which the most crowded are dropped."""


class LeaderObjectives(Shared, shape=("leaders", *VECTOR), default=np.nan):
    """The objective vector of each leader."""


class LeaderFitness(Fitness, scope=Scope.SWARM, shape=("leaders",)):
    """Each leader's fitness, which falls as its crowding distance grows."""


class LeaderViolation(Violation, scope=Scope.SWARM, shape=("leaders",)):
    """Each leader's violation; infinite in a spare row."""


class LeaderCount(Shared, dtype=np.int64, counts=("leader_fitness",)):
    """How many rows of the leaders are in use."""


class Mating(Parameter, default=0.9, low=0, high=1):
    """p_c: the probability that two parents are crossed at all."""


class LeastPull(Parameter, default=1.5, low=0):
    """The lower bound of SMPSO's random coefficients c₁ and c₂."""


class MostPull(Parameter, default=2.5, low=0):
    """The upper bound of SMPSO's random coefficients c₁ and c₂."""


class Turbulence(Setting, default=6, low=0):
    """One particle in this many undergoes polynomial mutation; with 0, none does."""


class Evaluated(NamedTuple):
    """The agents' positions, with their objectives and violations."""

    position: Position
    objectives: ObjectiveVector
    violation: Violation
    idle: SitsOut


class Remembered(NamedTuple):
    position: Memory
    objectives: MemoryObjectives
    violation: MemoryViolation
    fitness: MemoryFitness


class Leaders(NamedTuple):
    position: LeaderPositions
    objectives: LeaderObjectives
    violation: LeaderViolation
    fitness: LeaderFitness


class EarlierFronts(Resource, shape=(0,)):
    """Past fronts, flattened. Each point is the evaluations spent by then, and its objectives."""
