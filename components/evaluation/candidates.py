"""The outstanding candidates of an asynchronous run, in an internal table for each swarm."""

import numpy as np

from ...ecs import Component, Resource, Shared


class CandidateNumber(Component, dtype=np.int64, default=-1):
    """The candidate's number in its run, or -1 for a row that is free."""


class Owner(Component, dtype=np.int64, default=-1):
    """The id of the agent that proposed the candidate."""


class OwnersTable(Shared, dtype=np.int64):
    """The index of the table that the owners are in."""


class LastMoved(Component, dtype=np.int64):
    """The tick in which the agent last had its turn."""


class CandidatesIssued(Resource, dtype=np.int64):
    """The number that the next candidate gets. A world has it only if its run is asynchronous."""


class FruitlessTicks(Resource, dtype=np.int64):
    """How many consecutive ticks have proposed no candidate when one was wanted."""


class Concurrency(Resource, dtype=np.int64):
    """The most candidates that may be outstanding at once; 0 in a synchronous run."""
