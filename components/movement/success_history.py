"""The success history and the external archive of L-SHADE."""

import numpy as np

from ...ecs import Shared
from ..parameters import Parameter, Setting

HISTORY_LENGTH = 6


class SuccessHistory(Shared, shape=(HISTORY_LENGTH, 2), default=0.5):
    """M_F and M_CR: the Lehmer means of the successful F and CR in H generations, newest first."""


class SuccessSums(Shared, shape=(2, 3)):
    """A row for F and one for CR: this generation's trials, Σ w F and Σ w F², for gains w."""


class Ancestors(Shared, shape=(0, "dimensions")):
    """The external archive: personal bests that were replaced. It keeps the differences varied."""


class AncestorCount(Shared, dtype=np.int64, counts=("ancestors",)):
    """How many rows of the archive are in use."""


class AncestorRate(Setting, default=2.6, low=0):
    """The archive's capacity, as a multiple of the population size."""


class Greed(Parameter, default=0.11, low=0, high=1):
    """p of current-to-pbest/1: x_pbest is drawn from this best share of the population."""
