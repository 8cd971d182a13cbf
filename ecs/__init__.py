"""The entity-component-system: world, tables, schedule, random streams. It knows no swarm."""

from ..support.compiler import Compiled as Compiled
from ..support.compiler import inline
from ..support.errors import EssaimError
from .base import Binding as Binding
from .base import Of, Phase
from .base import System as System
from .component import COMPONENTS as COMPONENTS
from .component import Array, Component, Id, Leaving, Litter, Mut, Resource, Shared
from .component import ComponentType as ComponentType
from .component import Scope as Scope
from .component import Tick as Tick
from .function_system import system
from .kernel_function import Rows, Sensed
from .kernel_system import kernel
from .kernel_system import run_if as run_if
from .links import index_links, linked_to
from .random import Random, agent_stream, integer, normal, swarm_stream, uniform
from .space.box import Box, through_walls
from .space.cells import NOBODY, build_index, find_within, offset_found, row_found, set_view
from .space.field_grid import FieldGrid, cell_at, slope_at
from .space.lattice import Lattice, index_cells, rows_around
from .space.nearest import claim_nearest, find_nearest, shuffled
from .space.places import Place, is_in, step_to
from .space.rays import aim_ray, distance_to_wall, index_bodies, ray_to_body, ray_to_wall
from .table import Table as Table
from .views import SwarmView, WorldView
from .world import World as World

__all__ = [
    "NOBODY",
    "Array",
    "Box",
    "Component",
    "EssaimError",
    "FieldGrid",
    "Id",
    "Lattice",
    "Leaving",
    "Litter",
    "Mut",
    "Of",
    "Phase",
    "Place",
    "Random",
    "Resource",
    "Rows",
    "Sensed",
    "Shared",
    "SwarmView",
    "WorldView",
    "agent_stream",
    "aim_ray",
    "build_index",
    "cell_at",
    "claim_nearest",
    "distance_to_wall",
    "find_nearest",
    "find_within",
    "index_bodies",
    "index_cells",
    "index_links",
    "inline",
    "integer",
    "is_in",
    "kernel",
    "linked_to",
    "normal",
    "offset_found",
    "ray_to_body",
    "ray_to_wall",
    "row_found",
    "rows_around",
    "set_view",
    "shuffled",
    "slope_at",
    "step_to",
    "swarm_stream",
    "system",
    "through_walls",
    "uniform",
]
