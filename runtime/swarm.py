"""A swarm as the user describes it: an algorithm's name, and options."""

from collections.abc import Mapping
from typing import Any

from ..ecs import EssaimError
from ..recipes.catalogue import FIRST_AUTO, recipe_name
from ..support.errors import check_nesting, known_name
from ..support.numbers import real_number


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
    """The swarm, with "auto" replaced by the recipe that it stood for in the first release."""
    is_auto = str(swarm.algorithm).strip().casefold() == "auto"
    return Swarm(FIRST_AUTO, share=swarm.share, **swarm.options) if is_auto else swarm


def respelt(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options under their proper names, in lower case and with underscores."""
    return {str(key).lower().replace("-", "_"): value for key, value in options.items()}
