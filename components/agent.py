"""What an agent is: where it stands, how good that is, and the best that it has seen."""

from enum import IntEnum

import numpy as np

from ..ecs import Component, Scope, Shared

POINT = ("dimensions",)


class Position(Component, shape=POINT):
    """The point that the agent proposes for evaluation."""


class Velocity(Component, shape=POINT):
    """The agent's velocity: its step in a tick."""


class Fitness(Component, default=np.inf):
    """The objective's value at the position, negated if it is maximised; infinite on failure."""


class Violation(Component, default=np.inf):
    """How far the position breaks the constraints: 0 or less is feasible.

    Any other stored violation is a subclass, so that all are shifted when the ε-level falls.
    """


class Pending(Component, dtype=np.bool_, default=True):
    """Whether the position awaits its value. A system clears it to spare the evaluation."""


class SitsOut(Component, dtype=np.bool_):
    """In an asynchronous run: whether the agent skips the current half of the tick.

    It skips the moves if it is not its turn, and the updates if it has no new value.
    """


class Origin(IntEnum):
    """Where a value came from."""

    NOWHERE = 0
    OBJECTIVE = 1
    RECALLED = 2
    #: The point breaks a constraint with `keep_feasible`, and so has no value.
    BARRED = 3


class Unscored(Component, dtype=np.int8):
    """The `Origin` of a value that has just arrived, and is still raw in the fitness column."""


class Ticket(Component, dtype=np.int32, default=-1):
    """The index of the agent's point in the batch that was last asked for, or -1."""


class Rank(Component, dtype=np.int64):
    """The rank of the agent's position in its swarm: 0 is the best."""


class Order(Component, dtype=np.int64, indexes=("id",)):
    """The rows, sorted from the best position to the worst."""


class Memory(Component, shape=POINT):
    """The personal best: the best point that the agent has visited."""


class MemoryFitness(Fitness):
    """The fitness of the personal best."""


class MemoryViolation(Violation):
    """The constraint violation of the personal best."""


class MemoryRank(Rank):
    """The rank of the agent's personal best in its swarm: 0 is the best."""


class MemoryOrder(Order):
    """The rows, sorted from the best personal best to the worst."""


class Failures(Component, dtype=np.int32):
    """Ticks since the agent last improved its personal best: 0 if it just did."""


class Elite(Shared, shape=POINT):
    """The global best: the best point that the swarm has evaluated."""


class EliteFitness(Fitness, scope=Scope.SWARM):
    """The fitness of the swarm's best point."""


class EliteViolation(Violation, scope=Scope.SWARM):
    """The violation of the swarm's best point."""


class Stall(Shared, dtype=np.int64):
    """Ticks since the global best last improved: 0 if it just did."""


class Move(IntEnum):
    """The movements that an agent can choose among."""

    ANY = 0
    FLY = 1
    JUMP = 2
    SAMPLE = 3
    DIFFER = 4
    SCAN = 5
    REST = 6
    DESCEND = 7
    SCREEN = 8
    ANNEAL = 10
    MODEL = 11
    BREED = 12
    RECOMBINE = 13
    MUTATE = 14
    BLEND = 15
    PERTURB = 16
    FIT = 17
    #: No move: the agent was put on a point that came from elsewhere.
    GIVEN = 19


class Behaviour(Component, dtype=np.int8, default=Move.ANY):
    """The `Move` that the agent makes this tick. With ANY it makes every move of its recipe."""
