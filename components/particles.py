"""What the variants of particle swarms keep, and what tunes them."""

import numpy as np

from ..ecs import Component, Shared
from .agent import POINT, Fitness, Violation
from .parameters import Parameter, Setting


class OwnWeight(Parameter, low=0):
    """How many informants a fully informed particle's own memory counts for."""


class Exemplar(Component, shape=POINT, dtype=np.int32, default=-1, indexes=("id",)):
    """For each axis, the row whose memory the particle learns from; -1 until it is chosen."""


class LeastLearning(Parameter, default=0.05, low=0, high=1):
    """The first row's chance to learn an axis from another particle."""


class MostLearning(Parameter, default=0.5, low=0, high=1):
    """The last row's chance to learn an axis from another particle."""


class RefreshingGap(Parameter, default=7, low=1):
    """Ticks with no better memory after which a particle chooses its exemplars again."""


class Subswarm(Component, dtype=np.int64):
    """The number of the agent's shell or tribe, whose members are rows that follow one another."""


class ShellGeneration(Shared, dtype=np.int64):
    """How many times the shells have been evaluated."""


class ShellsMerged(Shared, dtype=np.bool_):
    """Whether the shells' winners have become the main swarm."""


class ShellGenerations(Setting, default=5, low=0):
    """How many moves the particles make in their shells."""


class ProbeStep(Setting, default=0.025, low=0):
    """The longest step of the two probes beside the best point, as a share of the box's width."""


class Greediness(Parameter, default=0.2, low=0):
    """λ of DELG: the pull towards the best of the neighbours, and of the shell."""


class DelgRadius(Parameter, default=2, low=1):
    """How many rows on either side are an agent's neighbours in DELG."""


class FirstBlend(Parameter, default=0.4, low=0, high=1):
    """w of DELG before the first generation. Below 0.5, mutants move away from the origin."""


class LastBlend(Parameter, default=0.8, low=0, high=1):
    """w of DELG in the last generation. Above 0.5, mutants move towards the origin."""


class TribalRecord(Component, shape=(2,), dtype=np.int8):
    """Whether the move before last, and the last, were for the better (1) or the worse (-1)."""


class TrailFitness(Fitness):
    """The fitness that the next move is judged against."""


class TrailViolation(Violation):
    """The violation that the next move is judged against."""


class TribalWait(Shared):
    """Ticks since the tribes last adapted."""


class TribalPace(Setting, default=0.5, low=0):
    """The tribes adapt after this many ticks for each link between their particles."""


class Offspring(Setting, default=1, low=0):
    """A factor on the number of particles that a failing tribe begets."""
