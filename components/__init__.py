"""Data only: the columns that agents, swarms and the world can have."""

from ..ecs import Component, Id, Shared
from ..ecs.states import State
from .agent import (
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
from .arena.animals import Radius
from .arena.boids import Alignment, Cohesion, Separation
from .arena.bookkeeping import LastPosition
from .evaluation.outputs import Equalities, Inequalities, Residuals
from .movement.cockroaches import Noise, Sight, Step
from .movement.fireflies import Absorption, Attraction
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
from .probes.search import Activity, Distance
from .run import Best, Lower, Progress, Upper, Width
from .topology.links import Leader, Neighbourhood

__all__ = [
    "Absorption",
    "Activity",
    "Alignment",
    "Attraction",
    "Best",
    "Cognitive",
    "Cohesion",
    "Component",
    "Distance",
    "Elite",
    "Equalities",
    "Fitness",
    "Id",
    "Inequalities",
    "Inertia",
    "Informants",
    "LastPosition",
    "Leader",
    "Localisation",
    "Lower",
    "MaxSpeed",
    "Memory",
    "MemoryFitness",
    "MemoryViolation",
    "MinSpeed",
    "Neighbourhood",
    "Noise",
    "Parameter",
    "Position",
    "Progress",
    "QuantumRate",
    "Radius",
    "Rank",
    "Residuals",
    "Separation",
    "Shared",
    "Sight",
    "Social",
    "State",
    "Step",
    "Upper",
    "Velocity",
    "Violation",
    "Width",
]
