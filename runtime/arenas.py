"""A new world for an arena: its terrain and its species."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..components.agent import Fitness
from ..ecs import EssaimError, Litter, Phase, System, Table, World
from ..ecs.links import Neighbourhood
from ..ecs.space.fields import Fields
from ..ecs.space.shapes import Places
from ..problems.arena import Arena
from ..problems.grid import Grid
from ..recipes.catalogue import AUTO, find_recipe, list_algorithms
from ..recipes.recipe import Recipe, flatten, parameters_of
from ..support.fingerprint import is_built_in
from ..systems.arena.cells import CELLS, lay_out_cells, start_in_free_cells
from ..systems.arena.edges import EDGES
from ..systems.arena.furnishing import add_field, furnish
from ..systems.arena.starts import StartIn
from ..systems.population.start import uniform_start
from ..systems.topology.graph import GivenGraph
from ..systems.topology.links import follow_links
from ..systems.topology.networks import network_for
from .blueprint import ROLES, Blueprint, naming_the_swarm
from .swarm import Swarm, respelt
from .worlds import new_world, parse_x0


def refuse_settings(given: Mapping[str, Any]) -> None:
    """Refuse any of these settings that is on, since they need an objective."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise needs_an_objective(name)


def needs_an_objective(setting: str) -> EssaimError:
    return EssaimError(
        f"an Arena has no objective, so {setting} does not apply; a run there ends by max_ticks, "
        "max_time or a callback"
    )


def _no_objective_for(name: str) -> EssaimError:
    name = "auto" if name == AUTO else name
    return EssaimError(
        f'"{name}" needs an objective, and an Arena has none; name a recipe of your own, or one '
        f"of {', '.join(list_algorithms(arena=True))}"
    )


def assemble_arena(
    arena: Arena, swarms: Sequence[Swarm], seed: int, threads: int, x0: Any = None
) -> World:
    """A new world for an arena. `x0` has the positions of the first species' first agents."""
    positions = np.empty((0, arena.dimensions)) if x0 is None else parse_x0(arena, x0)
    world = empty_arena(arena, seed, threads)
    for index, swarm in enumerate(swarms):
        refuse_settings({"share": swarm.share})
        with naming_the_swarm(index, len(swarms)):
            table, blueprint = add_species(world, arena, swarm)
        if len(positions) > blueprint.recipe.size:
            raise EssaimError(
                "x0 has more positions than the first swarm has agents; raise its size"
            )
        blueprint.populate(table, arena.space.encode(positions))
        positions = positions[:0]
    return world


def empty_arena(arena: Arena, seed: int, threads: int) -> World:
    world = new_world(arena, seed, threads)
    furnish(world, arena)
    if isinstance(arena, Grid):
        lay_out_cells(world, arena)
    return world


def add_species(world: World, arena: Arena, swarm: Swarm) -> tuple[Table, Blueprint]:
    """An empty table with the species' systems. The arena gets the places and fields it lacks."""
    name, maker = find_recipe(swarm.algorithm)
    if is_built_in(maker.__module__) and "arena" not in parameters_of(maker):
        raise _no_objective_for(name)
    given = {"dimensions": arena.dimensions, "budget": None, "variable_kinds": arena.space.kinds}
    blueprint = Blueprint(_sized_by_its_graph(swarm, maker), name, maker, given | {"arena": arena})
    recipe = blueprint.recipe
    for place, shape in recipe.places.items():
        if place not in Places(world):
            Places(world)[place] = shape
    for field, description in recipe.fields.items():
        if field not in Fields(world):
            add_field(world, field, description)
    in_places = {place: StartIn(place) for place in Places(world)}
    start = in_places.get(recipe.start) if isinstance(recipe.start, str) else None
    systems = list(flatten([start or recipe.start, recipe.systems]))
    systems = _with_network(systems, blueprint.take("topology"), recipe.size)
    choices = ROLES | {"start": {**ROLES["start"], **in_places}}
    table = blueprint.new_table(world, _confined(blueprint.with_roles(systems, choices), arena))
    if Fitness in table:
        raise _no_objective_for(name)
    table.add(Litter)
    blueprint.set_parameters(table)
    return table, blueprint


def _confined(systems: list[System], arena: Arena) -> list[System]:
    if not isinstance(arena, Grid):
        return [*systems, *EDGES]
    return [*(start_in_free_cells if s is uniform_start else s for s in systems), *CELLS]


def _sized_by_its_graph(swarm: Swarm, maker: Callable[..., Recipe]) -> Swarm:
    """The swarm with one agent for each node, if it was given a graph and no size."""
    options, parameters = respelt(swarm.options), parameters_of(maker)
    is_free = "size" in parameters and "size" not in options and "topology" not in parameters
    if not is_free or options.get("topology") is None:
        return swarm
    network = network_for(options["topology"], None)
    size = {"size": network[0].nodes} if isinstance(network[0], GivenGraph) else {}
    sized: dict[str, Any] = options | size | {"topology": network}
    return Swarm(swarm.algorithm, **sized)


def _with_network(systems: list[System], choice: Any, size: int) -> list[System]:
    """The systems, with the chosen network in place of the recipe's, after agents are placed."""
    if choice is not None:
        systems = [each for each in systems if not _lays_links(each)]
        place = max((n + 1 for n, each in enumerate(systems) if each.role == "start"), default=0)
        systems[place:place] = network_for(choice, size)
    return [each for each in systems if each is not follow_links]  # No agent has a fitness.


def _lays_links(system: System) -> bool:
    only_links = system.phase == Phase.START and system.writes == (Neighbourhood,)
    return only_links or system.role == "topology"
