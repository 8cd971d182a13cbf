"""What the browser may ask for. Nothing that it sends reaches a scenario except through here.

A browser can send any value, whatever a menu offers, and in a scenario a text may name a file or
code. So only numbers pass, names from essaim's own lists, and rules, which are parsed.
"""

import math
import re
import reprlib
from collections.abc import Iterable
from typing import Any, NamedTuple

from ... import problems
from ...components.run import MaxEvals, Share
from ...controllers import FuzzyController
from ...ecs import EssaimError, Phase
from ...problems import Arena, ProblemError
from ...recipes.catalogue import find_recipe, list_algorithms
from ...recipes.recipe import parameters_of
from ...runtime.options import Option, options_of
from ...runtime.simulation import Simulation
from ...support.errors import suggestion
from .setup import Setup, algorithms_of

OWN = "as in the scenario"
#: A slip of the finger must not fill the machine's memory.
MOST_AGENTS = 100_000
MOST_DIMENSIONS = 1_000
MOST_RULE_TEXT = 20_000
_SHAPE_THE_RULES = ("rules", "decoding")


class Editable(NamedTuple):
    swarm: int
    controller: FuzzyController
    #: Whether the scenario added it, as opposed to the recipe.
    added: bool


def one_of(what: str, sent: object, offered: Iterable[str]) -> str:
    if sent not in (offered := list(offered)):
        raise EssaimError(f"no {what} {reprlib.repr(sent)}; {suggestion(str(sent)[:80], offered)}")
    return str(sent)


def number(what: str, sent: object) -> int | float:
    text = str(sent).strip()
    try:
        value = int(text) if text.isdecimal() and len(text) < 19 else float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise EssaimError(f"{what} must be a number, not {reprlib.repr(sent)}")
    return int(value) if abs(value) < 2**53 and value == int(value) else value


def whole(what: str, sent: object, least: int, most: int) -> int:
    text = str(sent).strip()
    if re.fullmatch(r"\d{1,3}(\.\d{3})+", text):
        raise EssaimError(f"{what} is unclear: write {text} with no point, as in 10000 or 10,000")
    grouped = re.fullmatch(r"\d{1,3}([,\s]\d{3})+", text)
    value = number(what, re.sub(r"\D", "", text) if grouped else sent)
    if not isinstance(value, int) or not least <= value <= most:
        raise EssaimError(f"{what} must be a whole number from {least} to {most:,}, not {value}")
    return value


def choose_seed(setup: Setup, sent: object) -> Setup:
    return setup.with_keys(seed=whole("the seed", sent, 0, 2**59))


def choose_budget(setup: Setup, sent: object) -> Setup:
    budget = {"max_evals": whole("the budget", sent, 1, 10**12)} if sent != "" else {}
    others = {key: value for key, value in setup.data["stop"].items() if key != "max_evals"}
    return setup.with_keys(stop=budget | others)


def built_in_name(table: dict[str, Any]) -> str | None:
    """The built-in problem that a [problem] table names."""
    own = table.keys() & {"objective", "program", "tsplib", "knapsack"}
    return problems.catalogue.known_problem(table["name"]) if "name" in table and not own else None


def choose_problem(setup: Setup, sent: object, dimensions: int) -> Setup:
    """It keeps the number of dimensions if it can."""
    name = one_of("problem", sent, [OWN, *problems.names()])
    if name in (OWN, built_in_name(setup.own_problem)):
        return setup.with_problem(setup.own_problem)
    try:
        problem = problems.get(name, min(dimensions, MOST_DIMENSIONS))
    except ProblemError:
        problem = problems.get(name)
    return setup.with_problem({"name": name, "dimensions": problem.dimensions})


def choose_dimensions(setup: Setup, sent: object) -> Setup:
    if built_in_name(table := setup.data.get("problem", {})) is None:
        raise EssaimError("your own problem keeps its variables; change them in the scenario")
    return setup.with_problem(table | {"dimensions": whole("dimensions", sent, 1, MOST_DIMENSIONS)})


def recipes_for(setup: Setup) -> list[str]:
    """In an arena, the scenario's own too, which need not say that they are for one."""
    if "arena" not in setup.data:
        return list_algorithms()
    own = [
        find_recipe(swarm["algorithm"])[0]
        for swarm in setup.data["swarm"]
        if ":" not in swarm["algorithm"]
    ]
    return sorted({*list_algorithms(arena=True), *own})


def choose_recipe(setup: Setup, swarm: int, sent: object) -> Setup:
    """The swarm starts from that recipe's defaults."""
    name = one_of("recipe", sent, recipes_for(setup))
    kept = {key: setup.data["swarm"][swarm].get(key) for key in ("share", "name")}
    return setup.with_swarm(swarm, {"algorithm": name, **kept})


def options_for(simulation: Simulation, swarm: int) -> list[Option]:
    """Those that a number or a name can set."""
    name, maker = find_recipe(algorithms_of(simulation)[swarm])
    shares = [table[Share].item() if Share in table else 1 for table in simulation.swarms]
    evaluations = simulation.world[MaxEvals].item() * shares[swarm] / sum(shares)
    budget = round(evaluations) if evaluations < math.inf else None
    arena = simulation.habitat if isinstance(simulation.habitat, Arena) else None
    own = parameters_of(maker)
    return [
        each
        for each in options_of(name, simulation.world.sizes["dimensions"], budget, arena)
        if isinstance(each.default, int | float | str)
        or (each.default is None and (each.name not in own or own[each.name].annotation is not Any))
    ]


def words_for(option: Option) -> list[str]:
    """The names that an option takes: its own list, or those that its explanation quotes."""
    if isinstance(option.default, bool):
        return ["true", "false"]
    if option.choices or not isinstance(option.default, str):
        return list(option.choices)
    return list(dict.fromkeys([option.default, *re.findall(r'"([\w-]+)"', option.explanation)]))


def choose_option(setup: Setup, swarm: int, option: Option, sent: object) -> Setup:
    """An empty text gives the option back to the recipe."""
    value: Any
    if option.name in _SHAPE_THE_RULES and setup.data["swarm"][swarm].get("controllers"):
        raise EssaimError(
            f"{option.name} would not reach this swarm's edited rules; undo the changes, set "
            f"{option.name}, then edit the rules"
        )
    if isinstance(sent, str) and not sent.strip():
        value = None
    elif words := words_for(option):
        word = one_of(option.name, sent, words)
        value = word == "true" if isinstance(option.default, bool) else word
    elif option.name == "size":
        value = whole("size", sent, 1, MOST_AGENTS)
    elif (flag := str(sent).strip().lower()) in ("true", "false"):
        value = flag == "true" if option.default is None else int(flag == "true")
    else:
        value = number(option.name, sent)
    return setup.with_swarm(swarm, setup.data["swarm"][swarm] | {option.name: value})


def editable_controllers(simulation: Simulation) -> list[Editable]:
    return [
        Editable(entry.table.index, entry.system, entry.added)
        for entry, _ in simulation.world.schedule.running()
        if isinstance(entry.system, FuzzyController) and entry.table is not None
    ]


def choose_rules(setup: Setup, edited: Editable, sent: object) -> Setup:
    if not isinstance(sent, str) or len(sent) > MOST_RULE_TEXT:
        raise EssaimError(f"the rules must be a text of at most {MOST_RULE_TEXT:,} characters")
    new = edited.controller.replace(rules=sent)
    return setup.with_controller(edited.swarm, edited.controller, new, edited.added)


def check_no_option_is_overruled(before: Simulation, after: Simulation) -> None:
    """An added controller wins over an option, which would then seem to do nothing."""
    for option, controller in _overruled(after) - _overruled(before):
        raise EssaimError(
            f"the option {option} and the controller {controller} would both set {option}; "
            "clear the option, or delete the rules that set it"
        )


def _overruled(simulation: Simulation) -> set[tuple[str, str]]:
    entries = simulation.world.schedule.entries
    fixed = {(entry.table, name) for entry in entries for name in entry.yielded}
    return {
        (kind.name, entry.system.name)
        for entry in entries
        if entry.added and entry.system.phase == Phase.CONTROL
        for kind in entry.system.writes
        if (entry.table, kind.name) in fixed
    }
