"""A solution on its way from one swarm to another."""

from ...ecs import Scope, Shared
from ..agent import POINT, Fitness, Violation


class Migrant(Shared, shape=POINT):
    """The best point that was sent to the swarm since it last moved."""


class MigrantFitness(Fitness, scope=Scope.SWARM):
    """The fitness of that point; infinite while none waits."""


class MigrantViolation(Violation, scope=Scope.SWARM):
    """The violation of that point; infinite while none waits."""
