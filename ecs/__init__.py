"""The entity-component-system: world, tables, schedule, random streams. It knows no swarm."""

from .base import Binding as Binding
from .base import Phase, System
from .compiler import Compiled as Compiled
from .compiler import inline
from .component import COMPONENTS as COMPONENTS
from .component import Array as Array
from .component import Component, Id, Mut, Resource, Shared
from .component import Kind as Kind
from .component import Scope as Scope
from .component import Tick as Tick
from .errors import EssaimError
from .function_system import SwarmView, WorldView, system
from .kernel_system import Rows, kernel
from .random import Random, agent_stream, integer, normal, swarm_stream, uniform
from .table import Table as Table
from .world import World as World

__all__ = [
    "Component",
    "EssaimError",
    "Id",
    "Mut",
    "Phase",
    "Random",
    "Resource",
    "Rows",
    "Shared",
    "SwarmView",
    "System",
    "WorldView",
    "agent_stream",
    "inline",
    "integer",
    "kernel",
    "normal",
    "swarm_stream",
    "system",
    "uniform",
]
