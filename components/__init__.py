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
    "Behaviour",
    "Best",
    "Cognitive",
    "Component",
    "Elite",
    "Fitness",
    "Id",
    "Inertia",
    "Informants",
    "Leader",
    "Localisation",
    "Lower",
    "MaxSpeed",
    "Memory",
    "MemoryFitness",
    "MemoryViolation",
    "MinSpeed",
    "Neighbourhood",
    "Parameter",
    "Position",
    "Progress",
    "QuantumRate",
    "Rank",
    "Shared",
    "Social",
    "Upper",
    "Velocity",
    "Violation",
    "Width",
]
