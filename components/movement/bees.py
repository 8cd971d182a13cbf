"""CBSO: four bees that search round a reference point. Row i is a trial of bee i mod 4."""

from enum import IntEnum

import numpy as np

from ...ecs import Scope, Shared
from ..agent import POINT, Fitness, Violation
from ..parameters import Parameter, Setting

BEES = 4


class Errand(IntEnum):
    """The stages of a cycle. Scouting comes once, before the first."""

    SCOUT = 0
    SCATTER = 1
    SEARCH = 2
    SAMPLE = 3


class BeeErrand(Shared, dtype=np.int8, default=Errand.SCOUT):
    """The stage of the cycle in this tick, an `Errand`."""


class RoundsSearched(Shared, dtype=np.int64):
    """How many rounds of local search this cycle has had."""


class Dance(Shared, shape=(BEES + 1, *POINT)):
    """The dance table: each bee's best point of this cycle, then the Gaussian sample."""


class DanceFitness(Fitness, scope=Scope.SWARM, shape=(BEES + 1,)):
    """The fitness of each point of the dance."""


class DanceViolation(Violation, scope=Scope.SWARM, shape=(BEES + 1,)):
    """The violation of each point of the dance."""


class Reference(Shared, shape=POINT):
    """S_ref, the reference solution that the bees set out from in this cycle."""


class ReferenceFitness(Fitness, scope=Scope.SWARM):
    """The fitness of the reference; infinite until it is known."""


class ReferenceViolation(Violation, scope=Scope.SWARM):
    """The violation of the reference."""


class Taboo(Shared, shape=("taboo", *POINT)):
    """The tabu list of the latest references. A new one overwrites the oldest."""


class TabooCount(Shared, dtype=np.int64):
    """How many references have entered the tabu list, including those since overwritten."""


class ChancesUsed(Shared, dtype=np.int64):
    """Consecutive cycles that did not improve on their reference."""


class OuterRadius(Parameter, default=0.02, low=0, high=0.5):
    """The outer radius of the widest ring, as a share of the box's width."""


class InnerRadius(Parameter, default=1e-5, low=0, high=0.5):
    """The inner radius of the narrowest ring, as a share of the box's width."""


class SearchRounds(Setting, default=10, low=1):
    """Rounds of local search in a cycle."""


class Chances(Setting, default=3, low=1):
    """MaxChances: cycles with no improvement, after which the most diverse result is taken."""


class Flip(Setting, default=2, low=1):
    """Bee 3 differs from the reference on every `flip`-th axis, and bee 4 on all the others."""
