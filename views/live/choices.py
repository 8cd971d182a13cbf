"""What the browser may ask for. Nothing that it sends becomes an edit except through `edited`.

A browser can send any value, whatever a menu offers, and in a scenario a text may name a file or
code. So only numbers pass, names from essaim's own lists, and rules, which are parsed.
"""

import json
import math
import re
import reprlib
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from ... import problems
from ...ecs import EssaimError
from ...problems import Arena
from ...recipes.catalogue import find_recipe, list_algorithms
from ...recipes.recipe import OWN_RECIPES, parameters_of
from ...runtime.limits import DEFAULT_EVALS_PER_DIMENSION
from ...runtime.options import Option, options_of
from ...support.errors import suggestion
from .setup import LIMITS, MOST_DIMENSIONS, OWN, Key, Setup, Value
from .source import Source

#: A slip of the finger must not fill the machine's memory.
MOST_AGENTS = 100_000
MOST_RULE_TEXT = 20_000
#: The parameters of a recipe that are no options.
_FILLED_IN = ("dimensions", "budget", "arena", "variable_kinds")
NOT_EDITABLE = (
    "This script loads its simulation, so the page can only play it. To change it here, have the "
    "script call essaim.Simulation itself."
)


def one_of(what: str, sent: str, offered: Iterable[str]) -> str:
    if sent not in (offered := list(offered)):
        raise EssaimError(f"no {what} {reprlib.repr(sent)}; {suggestion(sent[:80], offered)}")
    return sent


def number(what: str, sent: str) -> int | float:
    try:
        value = int(sent) if sent.isdecimal() and len(sent) < 19 else float(sent)
    except ValueError:
        hint = "; write decimals with a point" * bool(re.fullmatch(r"-?\d*,\d+", sent))
        raise EssaimError(f"{what} must be a number, not {reprlib.repr(sent)}{hint}") from None
    if not math.isfinite(value):
        raise EssaimError(f"{what} must be finite, not {value}; an empty field gives the default")
    return int(value) if abs(value) < 2**53 and value == int(value) else value


def whole(what: str, sent: str, least: int, most: int) -> int:
    if re.fullmatch(r"\d{1,3}(\.\d{3})+", sent):
        raise EssaimError(f"{what} is unclear: write {sent} with no point, as in 10000 or 10,000")
    grouped = re.fullmatch(r"\d{1,3}([,\s]\d{3})+", sent)
    value = number(what, re.sub(r"\D", "", sent) if grouped else sent)
    if not isinstance(value, int) or not least <= value <= most:
        raise EssaimError(f"{what} must be a whole number from {least} to {most:,}, not {value}")
    return value


def built_in_name(table: dict[str, Any]) -> str | None:
    """The built-in problem that a [problem] table names."""
    own = table.keys() & {"objective", "program", "tsplib", "knapsack"}
    return problems.catalogue.known_problem(table["name"]) if "name" in table and not own else None


def problems_for(source: Source) -> list[str]:
    if isinstance(source.habitat, Arena):
        return []
    return [OWN] * (built_in_name(source.problem) is None) + problems.names()


def recipes_for(source: Source) -> list[str]:
    """In an arena, the user's too, which need not say that they are for one."""
    if not isinstance(source.habitat, Arena):
        return list_algorithms()
    return sorted({*list_algorithms(arena=True), *OWN_RECIPES, *source.recipes})


def options_for(setup: Setup, swarm: int, recipe: str | None = None) -> list[Option]:
    """Those that a number or a name can set: of the swarm's recipe, unless another is named."""
    habitat, stop = setup.habitat, setup.stop
    usual = DEFAULT_EVALS_PER_DIMENSION * habitat.dimensions
    budget = stop.get("max_evals", None if stop.keys() & {"max_ticks", "max_time"} else usual)
    shares = [table.get("share", 1) for table in setup.source.data["swarm"]]
    budget = budget and round(budget * shares[swarm] / sum(shares))
    return _options(setup.source, recipe or setup.running(swarm), habitat.dimensions, budget)


@lru_cache(64)
def _options(source: Source, recipe: str, dimensions: int, budget: int | None) -> list[Option]:
    arena = source.habitat if isinstance(source.habitat, Arena) else None
    own = parameters_of(find_recipe(recipe)[1])
    if any(p.default is p.empty for n, p in own.items() if n not in _FILLED_IN):
        return []  # It cannot be built without the scenario's values, to be asked for its options.
    return [
        each
        for each in options_of(recipe, dimensions, budget, arena)
        if isinstance(each.default, int | float | str)
        or (each.default is None and (each.name not in own or _is_plain(own[each.name].annotation)))
    ]


def _is_plain(annotation: object) -> bool:
    return bool(re.search(r"\b(int|float|bool|str|_empty)\b", str(annotation)))


def words_for(option: Option) -> list[str]:
    """The names that an option takes: its own list, or those that its explanation quotes."""
    if isinstance(option.default, bool):
        return ["true", "false"]
    if option.choices or not isinstance(option.default, str):
        return list(option.choices)
    return list(dict.fromkeys([option.default, *re.findall(r'"([\w-]+)"', option.explanation)]))


def is_set_to_an_object(setup: Setup, swarm: int, option: str) -> bool:
    """Whether the scenario sets it to something that no field can show, such as a schedule."""
    own = setup.unedited_swarm(swarm).get(option)
    if own is None:
        return setup.has_own_recipe(swarm) and option in setup.source.objects.get(swarm, ())
    return not (isinstance(own, int | float) or re.fullmatch(r"[\w -]+", str(own)))


def edited(setup: Setup, key: Key, sent: str) -> Setup:
    """The setup with one more edit. Only building its run shows that the edit fits."""
    if not setup.source.is_editable:
        raise EssaimError(NOT_EDITABLE)
    text, swarms = sent.strip(), range(len(setup.source.recipes))
    match key:
        case ("seed",):
            return setup.with_edit(key, whole("the seed", text, 0, 2**59))
        case (limit,) if limit in LIMITS:
            return setup.with_edit(key, whole(limit, text, 1, 10**12) if text else None)
        case ("problem",):
            name = one_of("problem", text, problems_for(setup.source))
            is_own = name in (OWN, built_in_name(setup.source.problem))
            return setup.without_edit(key) if is_own else setup.with_edit(key, name)
        case ("dimensions", *whose) if whose in ([], [OWN]):
            if whose and built_in_name(setup.source.problem) is None:
                raise EssaimError("your own problem keeps its variables")
            return setup.with_edit(key, whole("dimensions", text, 1, MOST_DIMENSIONS))
        case ("recipe", int(swarm)) if swarm in swarms:
            name = one_of("recipe", text, recipes_for(setup.source))
            is_own = name == setup.source.recipes[swarm]
            return setup.without_edit(key) if is_own else setup.with_edit(key, name)
        case ("option", int(swarm), str(recipe), str(name)) if swarm in swarms:
            recipe = one_of("recipe", recipe, recipes_for(setup.source))
            options = {each.name: each for each in options_for(setup, swarm, recipe)}
            option = options[one_of("option", name, options)]
            if not text and is_set_to_an_object(setup, swarm, name):
                return setup.without_edit(key)
            return setup.with_edit(key, _value_of(option, text) if text else None)
        case ("rules", int(), str(), str()):
            if not 0 < len(text) <= MOST_RULE_TEXT:
                raise EssaimError(f"write at least one rule, in {MOST_RULE_TEXT:,} characters")
            return setup.with_edit(key, text)
    raise EssaimError(f"the page has no setting {reprlib.repr(key)}")


def with_dimensions(setup: Setup, sent: str) -> Setup:
    """A number that is typed must suit the problem that is shown."""
    changed = edited(setup, ("dimensions", *[OWN] * setup.has_own_problem), sent)
    problems.get(changed.problem["name"], whole("dimensions", sent.strip(), 1, MOST_DIMENSIONS))
    return changed


def _value_of(option: Option, text: str) -> Value:
    if words := words_for(option):
        word = one_of(option.name, text, words)
        return word == "true" if isinstance(option.default, bool) else word
    if option.name == "size":
        return whole("size", text, 1, MOST_AGENTS)
    if (flag := text.lower()) in ("true", "false"):
        return flag == "true" if option.default is None else int(flag == "true")
    return number(option.name, text)


def as_text(value: Value) -> str:
    """What would be typed for it."""
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def stored(setup: Setup) -> str:
    """The edits, as a tab keeps them through a reload."""
    return json.dumps([[key, as_text(value)] for key, value in setup.edits.items()])


def restored(
    source: Source, text: str, check: Callable[[Setup], object]
) -> tuple[Setup, list[str]]:
    """From what was `stored`, with why each edit that `edited` or `check` refuses is dropped."""
    setup, reasons = Setup(source), []
    # Which options there are depends on the rest.
    for key, sent in sorted(json.loads(text), key=lambda edit: edit[0][0] in ("option", "rules")):
        try:
            check(changed := edited(setup, tuple(key), str(sent)))
            setup = changed
        except EssaimError as error:
            reasons.append(str(error))
    return setup, reasons
