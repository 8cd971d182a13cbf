"""Data only: the columns that agents, swarms and the world can have."""

from ..ecs import Component, Id, Shared
from .agent import (
    Behaviour,
    Elite,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Position,
    Rank,
    Velocity,
    Violation,
)
from .ants import Evaporation, GuideBreadth
from .bats import Loudness, MaxFrequency, MinFrequency, PulseRate, WalkScale
from .bees import InnerRadius, OuterRadius
from .evolution import (
    Crossover,
    CrossoverIndex,
    Mutation,
    MutationIndex,
    MutationRate,
    MutationStrength,
    Tournament,
)
from .harmony import Bandwidth, PitchRate, RecallRate
from .links import Leader, Neighbourhood
from .parameters import (
    Cognitive,
    Inertia,
    Informants,
    Localisation,
    MaxSpeed,
    MinSpeed,
    Parameter,
    QuantumRate,
    Social,
)
from .run import Best, Lower, Progress, Upper, Width

__all__ = [
    "Bandwidth",
    "Behaviour",
    "Best",
    "Cognitive",
    "Component",
    "Crossover",
    "CrossoverIndex",
    "Elite",
    "Evaporation",
    "Fitness",
    "GuideBreadth",
    "Id",
    "Inertia",
    "Informants",
    "InnerRadius",
    "Leader",
    "Localisation",
    "Loudness",
    "Lower",
    "MaxFrequency",
    "MaxSpeed",
    "Memory",
    "MemoryFitness",
    "MemoryViolation",
    "MinFrequency",
    "MinSpeed",
    "Mutation",
    "MutationIndex",
    "MutationRate",
    "MutationStrength",
    "Neighbourhood",
    "OuterRadius",
    "Parameter",
    "PitchRate",
    "Position",
    "Progress",
    "PulseRate",
    "QuantumRate",
    "Rank",
    "RecallRate",
    "Shared",
    "Social",
    "Tournament",
    "Upper",
    "Velocity",
    "Violation",
    "WalkScale",
    "Width",
]
