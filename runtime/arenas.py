"""How a run in an arena differs from one on a problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..ecs import EssaimError, World
from ..ecs.space.fields import Fields
from ..ecs.space.shapes import Places
from ..problems.arena import Arena
from ..recipes.catalogue import AUTO, list_algorithms
from ..recipes.recipe import Bundle, Recipe, parameters_of
from ..support.fingerprint import is_built_in
from ..systems.arena.furnishing import add_field
from ..systems.arena.starts import StartIn


def stand_in() -> Arena:
    """For listing a recipe's options, where no arena is given."""
    return Arena([(0, 50)] * 2)


def refuse_settings(given: Mapping[str, Any]) -> None:
    """`given` are settings that only make sense with an objective."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise EssaimError(
                f"an Arena has no objective, so {name} does not apply; a run there ends by "
                "max_ticks, max_time or a callback"
            )


def refuse_optimiser(name: str) -> EssaimError:
    name = "auto" if name == AUTO else name
    return EssaimError(
        f'"{name}" needs an objective, and an Arena has none; name a recipe of your own, or one '
        f"of {', '.join(list_algorithms(arena=True))}"
    )


def moved_in(world: World, name: str, maker: Any, recipe: Recipe) -> Recipe:
    """The recipe as it is in an arena, which gets the places and fields that it lacks."""
    knows_arenas = "arena" in parameters_of(maker)
    if recipe.optimises and is_built_in(maker.__module__) and not knows_arenas:
        raise refuse_optimiser(name)
    for place, shape in recipe.places.items():
        if place not in Places(world):
            Places(world)[place] = shape
    for field, description in recipe.fields.items():
        if field not in Fields(world):
            add_field(world, field, description)
    start = starts_in(world).get(recipe.start) if isinstance(recipe.start, str) else None
    return replace(recipe, start=start or recipe.start, optimises=False)


def starts_in(world: World) -> dict[str, Bundle]:
    return {name: StartIn(name) for name in Places(world)}
