"""What a recipe's options are, read from the recipe itself."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..components.agent import Pending
from ..components.evaluation.outputs import UNKNOWN_SIZES
from ..components.parameters import Parameter
from ..ecs import ComponentType, Phase, System, Table, World
from ..problems.arena import Arena
from ..recipes.catalogue import find_recipe, list_algorithms
from ..recipes.recipe import Bundle, flatten, needs_arena, parameters_of
from ..support.fingerprint import is_built_in
from .arenas import add_species, empty_arena
from .assembly import add_swarm
from .blueprint import ROLES, BadSwarm, UnknownOption, naming_the_swarm, parameters_in_use
from .swarm import Swarm

#: For listing the options of a species, some of whose defaults depend on its arena.
_USUAL_ARENA = Arena([(0, 50)] * 2)

_COMMON = {
    "size": "How many agents there are.",
    "start": "Where agents start.",
    "walls": "What happens to an agent that leaves the box.",
    "topology": "Which agents inform which.",
    "surrogate": "Whether a model screens moves before they are evaluated, for a costly objective.",
}

# A topology is several systems, so no one docstring describes it.
_TOPOLOGIES = {
    "global": "Every agent informs every other.",
    "von-neumann": "A grid that wraps round, with four neighbours each.",
    "moore": "A grid that wraps round, with eight neighbours each.",
    "random": "Each agent informs a few others, drawn once.",
    "adaptive-random": "Each agent informs a few others, drawn again when the swarm stalls.",
    "geometric": "Each agent is informed by those nearest to it.",
    "fitness": "A one-way ring over the swarm, sorted from worst to best.",
    "fdr": "On each axis, the informant is the one with the most gain for its distance.",
    "hierarchy": "A tree in which each agent hears its parent, and the good rise.",
    "growing": "A ring that gains links until all agents inform all.",
    "dcluster": "Cliques by rank, joined through the clique of the worst.",
}


@dataclass(frozen=True)
class Option:
    name: str
    #: None where the recipe works it out or has its own way, or a controller sets it.
    default: Any
    explanation: str
    #: The names that it takes, if it takes names.
    choices: tuple[str, ...] = ()
    #: The least and greatest value of a parameter, which schedules and controllers can also set.
    limits: tuple[float, float] | None = None
    #: The name of the recipe's own system that sets it on each tick.
    controller: str | None = None

    @property
    def shown_default(self) -> str:
        if self.controller or self.default is None:
            return "controlled" if self.controller else "automatic"
        is_real = isinstance(self.default, float)
        return f"{self.default:.6g}" if is_real else str(self.default).lower()


def summary(thing: object) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((getattr(thing, "__doc__", None) or "").strip().split("\n\n")[0].split())


def choices_of(role: str) -> dict[str, str]:
    """Each name that the option "topology", "walls" or "start" takes, with its summary."""
    written = _TOPOLOGIES if role == "topology" else {}
    return {
        name: written.get(name) or summary(next(flatten(bundle)))
        for name, bundle in ROLES[role].items()
    }


@contextmanager
def naming_other_algorithms() -> Iterator[None]:
    """Where an algorithm lacks an option, say which have it."""
    try:
        yield
    except BadSwarm as error:
        cause = error.cause
        if isinstance(cause, UnknownOption) and (others := algorithms_with(cause.option)):
            listed = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if others[3:] else "")
            cause.args = (
                f"{str(cause).rpartition('; ')[0]}; name an algorithm that has it "
                f"({listed}), or see `essaim list {cause.algorithm}`",
            )
        raise


@naming_other_algorithms()
@naming_the_swarm(0, among=1)
def empty_swarm(
    swarm: Swarm, dimensions: int, budget: int | None, arena: Arena | None = None
) -> Table:
    """The swarm with its systems but no agents, for listing its options outside any run."""
    if arena is None and not needs_arena(find_recipe(swarm.algorithm)[1]):
        world = World(0, {"dimensions": dimensions, **UNKNOWN_SIZES})
        return add_swarm(world, swarm, frozenset(), budget)[0]
    arena = arena or _USUAL_ARENA
    return add_species(empty_arena(arena, seed=0, threads=1), arena, swarm)[0]


def options_of(
    algorithm: str, dimensions: int = 10, budget: int | None = 100_000, arena: Arena | None = None
) -> list[Option]:
    """Some defaults depend on the problem's dimensions and on the budget."""
    maker = find_recipe(algorithm)[1]
    parameters = dict(parameters_of(maker))
    arena = arena or (_USUAL_ARENA if needs_arena(maker) else None)
    known = {"dimensions": dimensions, "budget": budget, "arena": arena}
    parameters.pop("variable_kinds", None)
    filled_in: dict[str, Any] = {key: known[key] for key in known if parameters.pop(key, None)}
    defaults = {name: each.default for name, each in parameters.items()}
    if defaults.get("size", 0) is None:
        defaults["size"] = maker(**filled_in).size
    options = {
        name: Option(name, default, _COMMON.get(name) or _mention(name, maker))
        for name, default in defaults.items()
    }

    table = empty_swarm(Swarm(algorithm), dimensions, budget, arena)
    systems = [system for _, system in table.world.schedule.running()]
    for role, choices in ROLES.items():
        if playing := [system for system in systems if system.role == role]:
            chosen = _name_among(choices, playing)
            options.setdefault(role, Option(role, chosen, _COMMON.get(role, ""), tuple(choices)))
    if Pending in table:
        options.setdefault("surrogate", Option("surrogate", False, _COMMON["surrogate"]))
    for name in parameters_in_use(table):
        kind = table.kinds[name]
        assert issubclass(kind, Parameter)
        drivers = [s.name for s in systems if s.phase == Phase.CONTROL and kind in s.writes]
        default = None if drivers else _starting_value(table, kind)
        controller = next(iter(drivers), None)
        explanation = _explanation(kind, in_arena=arena is not None)
        option = Option(name, default, explanation, (), kind.limits, controller)
        if kind.choices:
            option = Option(name, kind.choices[int(default or 0)], explanation, kind.choices)
        options.setdefault(name, option)
    return list(options.values())


def _explanation(kind: ComponentType, in_arena: bool) -> str:
    """A parameter that animals share with optimisers has a paragraph for them in its docstring."""
    for_animals = (kind.__doc__ or "").partition("In an arena:")[2]
    return " ".join(for_animals.split()) if in_arena and for_animals else summary(kind)


def _starting_value(table: Table, kind: ComponentType) -> float:
    if kind.layout.of_agent:
        return float(table.defaults.get(kind.name, kind.layout.default))
    return float(table[kind].item())


def algorithms_with(option: str) -> list[str]:
    """Those of essaim's algorithms that take an option, the shortest names first."""
    own = [name for name in list_algorithms()[1:] if is_built_in(find_recipe(name)[1].__module__)]
    having = [name for name in own if any(each.name == option for each in options_of(name))]
    return sorted(having, key=len)


def _name_among(choices: Mapping[str, Bundle], playing: list[System]) -> str | None:
    names = {system.name for system in playing}
    for name, bundle in choices.items():
        if names == {system.name for system in flatten(bundle) if system.role == playing[0].role}:
            return name
    return None


def _mention(option: str, maker: object) -> str:
    """The sentence of the recipe's docstring that names the option in backquotes."""
    sentences = re.split(r"(?<=\.) (?=[A-Z`])", " ".join((maker.__doc__ or "").split()))
    return next((sentence for sentence in sentences if f"`{option}`" in sentence), "")
