"""From a swarm's recipe and options to a table with its systems."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from ..components.agent import Position
from ..components.parameters import Parameter
from ..components.portfolio import Weight
from ..components.topology.links import Leader, Neighbourhood
from ..controllers import controller_for
from ..ecs import Array, EssaimError, Phase, System, Table, World
from ..ecs.component import BUILT_IN_COMPONENTS, COMPONENTS
from ..recipes.recipe import Bundle, Recipe, flatten, parameters_of
from ..support.errors import known_name, look_up
from ..support.fingerprint import is_built_in
from ..support.numbers import real_number, whole_number
from ..systems.movement.walls import WALLS, clamp
from ..systems.population.start import STARTS
from ..systems.topology import TOPOLOGIES, own_topology
from ..systems.topology.everyone import global_best
from ..systems.topology.links import follow_links
from .swarm import Swarm, respelt

#: Options that swap the systems with a role for others, and the names that each takes.
ROLES: dict[str, Mapping[str, Bundle]] = {"start": STARTS, "walls": WALLS, "topology": TOPOLOGIES}
#: What pycma, scipy and pymoo call some options.
_OTHER_NAMES = {
    **dict.fromkeys(("popsize", "pop_size", "population_size", "swarmsize", "lambda"), "size"),
    **dict.fromkeys(("sigma0", "sigma"), "spread"),
    "incpopsize": "brood_growth",
    "recombination": "crossover",
}


class UnknownOption(EssaimError):
    def __init__(self, message: str, algorithm: str = "", option: str = "") -> None:
        super().__init__(message)
        self.algorithm, self.option = algorithm, option


class BadSwarm(EssaimError):
    """Why the swarm at `index` cannot be made."""

    def __init__(self, index: int, among: int, cause: EssaimError) -> None:
        super().__init__(index, among, cause)
        self.index, self.among, self.cause = index, among, cause

    def __str__(self) -> str:
        return f"swarm[{self.index}]: " * (self.among > 1) + str(self.cause)


class Blueprint:
    """Builds a swarm's table in stages, each of which consumes the options that it knows.

    `given` has what a recipe's function may ask for besides its options, such as "dimensions".
    """

    def __init__(
        self, swarm: Swarm, name: str, maker: Callable[..., Recipe], given: dict[str, Any]
    ) -> None:
        self.name, self._is_ours = name, is_built_in(maker.__module__)
        self._options = respelt(swarm.options)
        self._declared = [each for each in parameters_of(maker) if each not in given]
        own = {key: self._options.pop(key) for key in self._declared if key in self._options}
        self.recipe = _make(maker, own, given)
        if self.recipe.size:
            whole_number(f"the size of {name}", self.recipe.size, self.recipe.least_size)
        #: The starting values of single agents, by parameter.
        self.individual: dict[str, Any] = {}

    def flag(self, option: str) -> bool:
        self._declared.append(option)
        return bool(_as_annotated(option, self._options.pop(option, False), bool))

    def take(self, option: str) -> Any:
        """Consume an option and return its value; None if it is not given."""
        self._declared.append(option)
        return self._options.pop(option, None)

    def with_roles(
        self, systems: list[System], choices: Mapping[str, Mapping[str, Bundle]]
    ) -> list[System]:
        """The systems, with the start, the walls and the topology that the options choose."""
        systems = [*systems, *_missing_topology(systems)]
        roles = [role for role in choices if any(system.role == role for system in systems)]
        self._declared += roles
        for role in roles:
            if role in self._options:
                choice = self._options.pop(role)
                systems = _with_role(systems, role, choice, choices[role], self.recipe.size)
        return systems

    def new_table(self, world: World, systems: Sequence[System]) -> Table:
        sizes = {**self.recipe.sizes, "objectives": world.sizes["objectives"] or 1}
        table = world.add_table(_species_name(self._options.pop("name", self.name)), sizes)
        if self._is_ours:  # Its rules mean essaim's probes, whatever the user has.
            table.vocabulary = ChainMap(BUILT_IN_COMPONENTS, COMPONENTS)
        world.schedule.install(table, systems)
        table.vocabulary = COMPONENTS
        return table

    def set_parameters(self, table: Table) -> None:
        """Set the parameters from the recipe's values, and then from the remaining options."""
        schedule = table.world.schedule
        for kind, value in self.recipe.values.items():
            if controller := controller_for(kind, value) if issubclass(kind, Parameter) else None:
                schedule.install(table, [controller])
            else:
                (table.world if kind.layout.of_world else table).add(kind, value)
        earlier = {entry for entry in schedule.entries if entry.table is table}
        for system in flatten(self._options.pop("systems", ())):
            schedule.add(system, [table], earlier)
        self._declared += parameters_in_use(table)
        for key, value in self._options.items():
            option = _known_option(self.name, key, self._declared)
            if (column := _set_parameter(table, option, value, self.recipe.size)) is not None:
                self.individual[option] = column

    def populate(self, table: Table, positions: Array) -> None:
        """Spawn the agents together, so that they share one Latin hypercube."""
        given, values = len(positions), self.individual
        with table.world.deferring():
            table.spawn(given, {Position: positions} | {k: v[:given] for k, v in values.items()})
            table.spawn(self.recipe.size - given, {k: v[given:] for k, v in values.items()})


@contextmanager
def naming_the_swarm(index: int, among: int) -> Iterator[None]:
    try:
        yield
    except EssaimError as error:
        raise BadSwarm(index, among, error) from error.__cause__


def parameters_in_use(table: Table) -> list[str]:
    """The parameters that a system reads, and all of the user's, whose readers may come later."""
    systems = [e.system for e in table.world.schedule.entries if e.table in (table, None)]
    used = {k for s in systems for k in (s.reads if s.phase == Phase.CONTROL else s.components)}
    used |= {kind for kind in table.kinds.values() if issubclass(kind, Weight)}  # The scheduler's.
    return [
        name
        for name, kind in table.kinds.items()
        if issubclass(kind, Parameter) and (kind in used or not is_built_in(kind.__module__))
    ]


def _species_name(name: object) -> str:
    if not (isinstance(name, str) and name and "." not in name):
        raise EssaimError(f"a swarm's name must be text with no full stop, not {name!r}")
    return name


def drop_other_walls(world: World, added: Sequence[System], tables: Sequence[Table]) -> None:
    """Remove a swarm's own bound handling when another is added, or the new one would never act."""
    walls = [e for e in world.schedule.entries if e.system.role == "walls" and e.table in tables]
    changed = [e.table for e in walls if e.system in added and e.system in WALLS.values()]
    if old := [e for e in walls if e.table in changed and e.system not in added]:
        world.schedule.remove(old)


def _missing_topology(systems: Sequence[System]) -> Sequence[System]:
    """The systems to add if a recipe reads `Leader` and nothing in it sets that."""
    if any(Leader in s.writes for s in systems) or not any(Leader in s.reads for s in systems):
        return ()
    return [follow_links] if any(Neighbourhood in s.writes for s in systems) else global_best


def _known_option(algorithm: str, key: str, known: Sequence[str]) -> str:
    try:
        return known_name(f"{algorithm} option", key, known)
    except EssaimError as error:
        if (ours := _OTHER_NAMES.get(key)) in known:
            raise EssaimError(f'no {algorithm} option "{key}"; did you mean "{ours}"?') from None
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
    """Whether a system has a role. One that only writes links counts as a topology."""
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
