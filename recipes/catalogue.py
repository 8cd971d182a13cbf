"""Finding recipes by name: the user's and the plugins' first, and then the built-in ones."""

import warnings
from collections import ChainMap
from collections.abc import Callable

from ..ecs import EssaimError
from ..ecs.plugins import blaming_plugins, load_plugins
from ..support.errors import known_name
from . import built_in as built_in
from .recipe import BUILT_IN_RECIPES, OWN_RECIPES, Recipe, needs_arena, parameters_of

AUTO = "portfolio"
#: What "auto" stood for in the first release. Runs that it began go on with that.
FIRST_AUTO = "proactive"
AUTO_FOR_FRONTS = "pareto-portfolio"

_RECIPES = ChainMap(OWN_RECIPES, BUILT_IN_RECIPES)


def list_algorithms(arena: bool = False) -> list[str]:
    """The names of the recipes that run on a problem, or with `arena=True` in an arena."""
    for failure in load_plugins().failures:
        warnings.warn(f"essaim cannot load {failure}", stacklevel=2)
    if arena:
        return sorted(n for n, m in _RECIPES.items() if "arena" in parameters_of(m))
    return ["auto", *sorted(n for n, m in _RECIPES.items() if n != "auto" and not needs_arena(m))]


def find_recipe(name: object, objectives: int = 1) -> tuple[str, Callable[..., Recipe]]:
    """The registered name that `name` stands for, and the function that makes its recipe."""
    if callable(name) or isinstance(name, Recipe):
        raise EssaimError(
            "an algorithm needs a name: decorate a function that returns the Recipe with "
            '@essaim.recipe("my-pso"), and give that name. A Method goes among the Recipe\'s '
            'systems; or with options={"systems": ...} it joins the default algorithm'
        )
    load_plugins()
    try:
        found = known_name("algorithm", name, ["auto", *(BUILT_IN_RECIPES | OWN_RECIPES)])
    except EssaimError as error:
        raise blaming_plugins(error) from None
    if found in _RECIPES:
        return found, _RECIPES[found]
    found = AUTO if objectives == 1 else AUTO_FOR_FRONTS
    return found, BUILT_IN_RECIPES[found]


def recipe_name(maker: object) -> str | None:
    """The name under which a function is registered as a recipe, if it is one."""
    named = _RECIPES.items() if callable(maker) else ()
    return next((name for name, known in named if known is maker), None)
