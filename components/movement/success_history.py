"""What differential moves remember of their successes."""

import numpy as np

from ...ecs import Shared
from ..parameters import Parameter, Setting

HISTORY_LENGTH = 6


class MutationHistory(Shared, shape=(HISTORY_LENGTH,), default=0.5):
    """M_F: the Lehmer mean of the successful F in each of the last H generations."""


class CrossoverHistory(Shared, shape=(HISTORY_LENGTH,), default=0.5):
    """M_CR: the same for the successful CR."""


class HistoryCursor(Shared, dtype=np.int64):
    """k: how many generations have been written to the success history."""


class Trials(Shared, dtype=np.int64):
    """Trial vectors made in this generation, which has one for each agent."""


class SuccessSums(Shared, shape=(2, 2)):
    """This generation's sums of w F, w F², w CR and w CR², where w is a success's improvement."""


class Archive(Shared, name="ancestors", shape=(0, "dimensions")):
    """The external archive: personal bests that were replaced. It keeps the differences varied."""


class ArchiveSize(Shared, name="ancestor_count", dtype=np.int64, counts=("ancestors",)):
    """How many rows of the archive are in use."""


class ArchiveRate(Setting, name="ancestor_rate", default=2.6, low=0):
    """The archive's capacity, as a multiple of the population size."""


class Greed(Parameter, default=0.11, low=0, high=1):
    """p of current-to-pbest/1: x_pbest is drawn from this best share of the population."""
