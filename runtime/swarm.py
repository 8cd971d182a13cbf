"""From an algorithm's name and options to a table with its systems."""

from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ..components.agent import Fitness
from ..components.parameters import Parameter
from ..components.topology.links import Leader, Neighbourhood
from ..controllers import controller_for
from ..ecs import EssaimError, Litter, System, Table, World
from ..ecs.component import BUILT_IN_COMPONENTS, COMPONENTS
from ..problems.arena import Arena
from ..recipes.catalogue import FIRST_AUTO, find_recipe, recipe_name
from ..recipes.recipe import VARIABLE_KINDS, Bundle, Recipe, flatten, needs_arena, parameters_of
from ..support.errors import check_nesting, known_name, look_up
from ..support.fingerprint import is_built_in
from ..support.numbers import real_number, whole_number
from ..systems.arena.edges import EDGES
from ..systems.movement.walls import WALLS, clamp
from ..systems.pareto.fitting import refuse_single_valued, with_pareto_ranking
from ..systems.population.start import STARTS
from ..systems.ranking.scoring import await_values
from ..systems.surrogate.preselection import with_surrogate
from ..systems.topology import TOPOLOGIES, own_topology
from ..systems.topology.everyone import global_best
from ..systems.topology.links import follow_links
from .arenas import moved_in, refuse_optimiser, starts_in

#: Options that swap the systems with a role for others, and the names that each takes.
ROLES: dict[str, Mapping[str, Bundle]] = {"start": STARTS, "walls": WALLS, "topology": TOPOLOGIES}


class UnknownOption(EssaimError):
    def __init__(self, message: str, algorithm: str = "", option: str = "") -> None:
        super().__init__(message)
        self.algorithm, self.option = algorithm, option


class Swarm:
    """One swarm of a simulation: `Swarm("pso", size=30, topology="ring")`.

    `share` is its part of the budget, relative to the other swarms'. With no shares, every swarm
    moves in every tick. The option `systems` adds systems to this swarm alone, and `name` is
    what it is known by, if not by its algorithm.
    """

    def __init__(self, algorithm: str = "auto", *, share: float | None = None, **options: Any):
        self.algorithm = recipe_name(algorithm) or algorithm
        self.share = None if share is None else real_number("share", share, above=0)
        for option, value in options.items():
            check_nesting(f'the option "{option}"', value)
        self.options = options

    def __repr__(self) -> str:
        settings = self.options if self.share is None else {"share": self.share, **self.options}
        listed = "".join(f", {name}={value!r}" for name, value in settings.items())
        return f"Swarm({self.algorithm!r}{listed})"


def listed_swarms(algorithm: Any, options: Mapping[str, Any] | None) -> list[Swarm]:
    """A swarm for each algorithm that is given. Its own options win over the common ones.

    A common option such as "wolves.size" is for that species alone.
    """
    if options is not None and not isinstance(options, Mapping):
        raise EssaimError(f'options must be a dict such as {{"size": 40}}, not {options!r}')
    listed = algorithm if isinstance(algorithm, list | tuple) else [algorithm]
    if not listed:
        raise EssaimError("an algorithm needs a swarm; give a recipe's name")
    swarms = [each if isinstance(each, Swarm) else Swarm(each) for each in listed]
    species = [str(each.options.get("name", each.algorithm)) for each in swarms]
    given: list[dict[str, Any]] = [{} for _ in swarms]
    for key, value in sorted((options or {}).items(), key=lambda item: "." in str(item[0])):
        owner, _, option = str(key).rpartition(".")
        owner = owner and known_name("species", owner, species)
        for name, own in zip(species, given, strict=True):
            own |= {option: value} if owner in ("", name) else {}
    pairs = zip(swarms, given, strict=True)
    return [Swarm(s.algorithm, share=s.share, **(common | s.options)) for s, common in pairs]


def with_first_auto(swarm: Swarm) -> Swarm:
    """The swarm as the first release took it."""
    is_auto = str(swarm.algorithm).strip().casefold() == "auto"
    return Swarm(FIRST_AUTO, share=swarm.share, **swarm.options) if is_auto else swarm


def respelt(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options under their proper names, in lower case and with underscores."""
    return {str(key).lower().replace("-", "_"): value for key, value in options.items()}


def build_swarm(
    world: World, swarm: Swarm, kinds: frozenset[str], budget: int | None, arena: Arena | None
) -> tuple[Table, Recipe, dict[str, Any]]:
    """An empty table with its systems, its recipe, and the starting values of single agents."""
    objectives = world.sizes["objectives"] or 1
    name, maker = find_recipe(swarm.algorithm, objectives)
    options = respelt(swarm.options)
    filled_in: dict[str, Any] = {"dimensions": world.sizes["dimensions"], "budget": budget}
    filled_in["variable_kinds"] = kinds or VARIABLE_KINDS
    if arena is not None:
        filled_in["arena"] = arena
    elif needs_arena(maker) and "arena" not in options:
        raise EssaimError(f'"{name}" optimises nothing: run it in an essaim.Arena([(0, 50)] * 2)')
    own = [each for each in parameters_of(maker) if each not in filled_in]
    recipe = _make(maker, {key: options.pop(key) for key in own if key in options}, filled_in)
    if arena is not None:
        recipe = moved_in(world, name, maker, recipe)
    if recipe.size or arena is None:  # A species may start with no agents.
        whole_number(f"the size of {name}", recipe.size, recipe.least_size)
    if unhandled := sorted(kinds - set(recipe.kinds)):
        raise EssaimError(
            f"{name} cannot search {unhandled[0]} variables, only {', '.join(sorted(recipe.kinds))}"
            ' ones; "auto" takes every kind'
        )
    systems = list(flatten([recipe.start, recipe.systems]))
    if arena is not None:
        systems += EDGES
    elif not any(system.role == "walls" for system in systems):
        systems.append(clamp)
    systems += _missing_topology(systems)
    roles = [role for role in ROLES if any(system.role == role for system in systems)]
    for role in roles:
        if role in options:
            names = {**ROLES[role], **(starts_in(world) if role == "start" else {})}
            systems = _with_role(systems, role, options.pop(role), names, recipe.size)
    if recipe.optimises:
        systems.insert(0, await_values)
        own.append("surrogate")
        if _as_annotated("surrogate", options.pop("surrogate", False), bool):
            systems = with_surrogate(systems)
        systems = with_pareto_ranking(systems, objectives)

    sizes = {**recipe.sizes, "objectives": objectives}
    table = world.add_table(_species_name(options.pop("name", name)), sizes)
    if is_built_in(maker.__module__):  # Its rules mean essaim's probes, whatever the user has.
        table.vocabulary = ChainMap(BUILT_IN_COMPONENTS, COMPONENTS)
    world.schedule.install(table, systems)
    table.vocabulary = COMPONENTS
    if arena is not None:
        if Fitness in table:
            raise refuse_optimiser(name)
        table.add(Litter)
    for kind, value in recipe.values.items():
        if controller := controller_for(kind, value) if issubclass(kind, Parameter) else None:
            world.schedule.install(table, [controller])
        else:
            table.add(kind, value)
    for system in flatten(options.pop("systems", ())):
        world.schedule.add(system, [table])
    parameters = [name for name, kind in table.kinds.items() if issubclass(kind, Parameter)]
    individual = {}
    for key, value in options.items():
        option = _known_option(name, key, [*own, *roles, *parameters])
        if (column := _set_parameter(table, option, value, recipe.size)) is not None:
            individual[option] = column
    if objectives > 1:
        refuse_single_valued(name, (e.system for e in world.schedule.entries if e.table is table))
    return table, recipe, individual


def _species_name(name: object) -> str:
    if not (isinstance(name, str) and name and "." not in name):
        raise EssaimError(f"a swarm's name must be text with no full stop, not {name!r}")
    return name


def drop_other_walls(world: World, added: Sequence[System], tables: Sequence[Table]) -> None:
    """Walls that were added would never see an agent outside the box, after the swarm's own."""
    walls = [e for e in world.schedule.entries if e.system.role == "walls" and e.table in tables]
    changed = [e.table for e in walls if e.system in added and e.system in WALLS.values()]
    if old := [e for e in walls if e.table in changed and e.system not in added]:
        world.schedule.remove(old)


def _missing_topology(systems: Sequence[System]) -> Sequence[System]:
    """What sets the leaders that a recipe follows, if it lists only links, or not even those."""
    if any(Leader in s.writes for s in systems) or not any(Leader in s.reads for s in systems):
        return ()
    return [follow_links] if any(Neighbourhood in s.writes for s in systems) else global_best


def _known_option(algorithm: str, key: str, known: Sequence[str]) -> str:
    try:
        return known_name(f"{algorithm} option", key, known)
    except EssaimError as error:
        raise UnknownOption(str(error), algorithm, key) from None


def _make(maker: Callable[..., Recipe], given: dict[str, Any], known: dict[str, Any]) -> Recipe:
    parameters, least = parameters_of(maker), int("arena" not in known)
    for key, value in given.items():
        given[key] = _as_annotated(key, value, parameters[key].annotation, least * (key == "size"))
    recipe = maker(**given, **{key: value for key, value in known.items() if key in parameters})
    if not isinstance(recipe, Recipe):
        raise EssaimError(f"{maker.__name__} must return a Recipe, not {recipe!r}")
    return replace(recipe, size=whole_number("size", recipe.size, least))


def _as_annotated(option: str, value: Any, annotation: Any, least: int = 0) -> Any:
    """Check an option whose recipe says that it is an int, a float or a bool."""
    types = set(get_args(annotation) or [annotation])
    if value is None and type(None) in types:
        return None
    types.discard(type(None))
    if types == {int}:
        return whole_number(option, value, least)
    if types == {float}:
        return real_number(option, value)
    if types == {bool} and not isinstance(value, bool | np.bool_):
        raise EssaimError(f"{option} must be true or false, not {value!r}")
    return value


def _with_role(
    systems: Sequence[System], role: str, choice: Any, names: Mapping[str, Bundle], size: int
) -> list[System]:
    if isinstance(choice, str):
        choice = look_up(role, choice, names)
    elif role == "topology":
        choice = own_topology(choice, size)
    chosen = list(flatten(choice))
    if role == "walls" and not any(system.role == role for system in chosen):
        chosen.append(clamp)  # Whatever the user's walls do, the objective stays inside the box.
    first = next(place for place, system in enumerate(systems) if system.role == role)
    before = [system for system in systems[:first] if not _plays(system, role)]
    return before + chosen + [system for system in systems[first:] if not _plays(system, role)]


def _plays(system: System, role: str) -> bool:
    """A user's system that only lays links need not say that it is a topology."""
    return system.role == role or (role == "topology" and system.writes == (Neighbourhood,))


def _set_parameter(table: Table, name: str, value: Any, size: int) -> Any:
    """Fix a parameter or put it under control. Returns values that differ from agent to agent."""
    kind, schedule = table.kinds[name], table.world.schedule
    assert issubclass(kind, Parameter)
    if kind.choices:
        value = kind.choices.index(known_name(name, value, kind.choices))
    if (controller := controller_for(kind, value)) is not None:
        schedule.add(controller, [table])
        return None
    numbers, (low, high) = np.asarray(value), kind.limits
    shapes = [()] if kind.layout.scope != "agent" else [(), (size,)]
    if numbers.dtype.kind not in "biuf" or numbers.shape not in shapes:
        each = f", one for each of the {size} agents" if len(shapes) > 1 else ""
        raise EssaimError(f"{name} must be a number{each}, a schedule or a controller: {value!r}")
    if not ((numbers >= low) & (numbers <= high)).all():
        raise EssaimError(f"{name} must be from {low:g} to {high:g}, not {value!r}")
    schedule.fix(table, name)
    table.add(kind, numbers.mean())
    return numbers if numbers.ndim else None
