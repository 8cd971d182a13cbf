"""The state and the parameters of FIPS, CLPSO, PSO-2S, DEPSO-2S and TRIBES."""

import numpy as np

from ...ecs import Component, Shared
from ..agent import POINT, Fitness, Violation
from ..parameters import Parameter, Setting


class OwnWeight(Parameter, low=0):
    """The weight of a fully informed particle's personal best, where an informant's is 1."""


class Exemplar(Component, shape=POINT, dtype=np.int32, default=-1, indexes=("id",)):
    """CLPSO's fᵢ(d): the row whose personal best axis d learns from; -1 until it is chosen."""


class LeastLearning(Parameter, default=0.05, low=0, high=1):
    """Pc of the first particle: its probability of learning an axis from another."""


class MostLearning(Parameter, default=0.5, low=0, high=1):
    """Pc of the last particle."""


class RefreshingGap(Parameter, default=7, low=1):
    """m, the refreshing gap: ticks with no improvement before exemplars are chosen again."""


class Subswarm(Component, dtype=np.int64):
    """The number of the agent's shell or tribe, whose members are consecutive rows."""


class ShellGeneration(Shared, dtype=np.int64):
    """How many times the shells have been evaluated."""


class ShellsMerged(Shared, dtype=np.bool_):
    """Whether the best of each shell have become the main swarm."""


class ShellGenerations(Setting, default=5, low=0):
    """How many moves the particles make in their shells."""


class ProbeStep(Setting, default=0.025, low=0):
    """The longest step of the two probes beside the best point, as a share of the box's width."""


class Greediness(Parameter, default=0.2, low=0):
    """λ of DELG: the pull towards the best of the neighbours, and of the shell."""


class DelgRadius(Parameter, default=2, low=1):
    """k, the radius of DELG's ring neighbourhood: how many rows on either side."""


class FirstBlend(Parameter, default=0.4, low=0, high=1):
    """w of DELG before the first generation. Below 0.5, mutants move away from the origin."""


class LastBlend(Parameter, default=0.8, low=0, high=1):
    """w of DELG in the last generation. Above 0.5, mutants move towards the origin."""


class PerformanceHistory(Component, shape=(2,), dtype=np.int8):
    """The particle's last two changes in performance: better (1), equal (0) or worse (-1)."""


class PreviousFitness(Fitness):
    """The fitness before the last move."""


class PreviousViolation(Violation):
    """The violation before the last move."""


class TribalWait(Shared):
    """Ticks since the tribes last adapted."""


class TribalPace(Setting, default=0.5, low=0):
    """The tribes adapt after this many ticks for each information link (NL / 2 by default)."""


class Offspring(Setting, default=1, low=0):
    """A factor on the number of particles that a bad tribe generates."""
