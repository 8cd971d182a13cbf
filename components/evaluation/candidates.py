"""The candidates that an asynchronous run has out, in an internal table for each swarm."""

import numpy as np

from ...ecs import Component, Resource, Shared


class CandidateNumber(Component, dtype=np.int64, default=-1):
    """The candidate's number in its run, or -1 for a row that is free."""


class Owner(Component, dtype=np.int64, default=-1):
    """The id of the agent that proposed it."""


class OwnersTable(Shared, dtype=np.int64):
    """The index of the table that the owners are in."""


class LastMoved(Component, dtype=np.int64):
    """The tick in which the agent last had its turn."""


class CandidatesIssued(Resource, dtype=np.int64):
    """The number that the next candidate gets. A world has it only if its run is asynchronous."""


class FruitlessTicks(Resource, dtype=np.int64):
    """How many ticks in a row were asked for a candidate, and gave none."""


class Concurrency(Resource, dtype=np.int64):
    """How many candidates an asynchronous run has room to have out; 0 in a synchronous run."""
