"""The [[swarm]] table, and the systems and controllers that a file names."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ...controllers.files import controller_from_data, is_controller_file, load_controller
from ...controllers.foreign import translated
from ...controllers.fuzzy import FuzzyController
from ...ecs import EssaimError, System
from ...ecs.plugins import blaming_plugins, plugin_systems
from ...recipes.catalogue import find_recipe, recipe_name
from ...recipes.recipe import flatten, recipe
from ...runtime.swarm import Swarm
from ...support.errors import suggestion
from .sections import Positive, Section, Several, plain_key, under
from .user_code import Folder, is_reference


class WithSystems(Section):
    """A table that may add systems. Its two keys, `systems` and `controllers`, are synonyms."""

    systems: Several[Any] = []
    controllers: Several[Any] = []

    def build_systems(self, folder: Folder) -> dict[str, list[System]]:
        """The systems under each key. Rules with a `name` take the place of earlier ones of it."""
        built: dict[str, list[System]] = {}
        for name, entries in {"systems": self.systems, "controller": self.controllers}.items():
            for index, entry in enumerate(entries):
                with under(key := f"{name}[{index}]"):
                    systems = list(flatten(system_from(entry, folder)))
                is_named = isinstance(entry, Mapping) and "name" in entry
                if not (is_named and replace_namesake(built.values(), systems[0])):
                    built[key] = systems
        return built


def replace_namesake(lists: Iterable[list[System]], new: System) -> bool:
    """Says whether there was one."""
    for systems in lists:
        for place, old in enumerate(systems):
            if old.identity == new.identity:
                systems[place] = new
                return True
    return False


class SwarmTable(WithSystems):
    """Any key that is not listed here is an option of the algorithm."""

    model_config = ConfigDict(extra="allow")

    algorithm: str = "auto"
    share: Annotated[Positive, Field(allow_inf_nan=False)] | None = None
    options: dict[str, Any] = {}

    @property
    def all_options(self) -> dict[str, Any]:
        return {plain_key(k): v for k, v in self.options.items()} | (self.model_extra or {})

    def build(self, folder: Folder) -> Swarm:
        with under("algorithm"):
            swarm = Swarm(algorithm_from(self.algorithm, folder), share=self.share)
        for key, value in self.all_options.items():
            with under(key):
                swarm.options[key] = option_from(value, folder)
        if systems := self.build_systems(folder):
            swarm.options["systems"] = list(systems.values())
        return swarm


def import_all(sources: Sequence[str], folder: Folder) -> None:
    """Run what a file lists under `imports`, which registers its recipes and probes."""
    for index, source in enumerate(sources):
        with under(f"imports[{index}]"):
            folder.module(source)


def algorithm_from(text: str, folder: Folder) -> str:
    if not is_reference(text):
        find_recipe(text)
        return text
    maker = folder.function(text)
    if (name := recipe_name(maker)) is None:
        recipe(name := getattr(maker, "__name__", text))(maker)
    return name


def option_from(value: Any, folder: Folder) -> Any:
    if is_reference(value):
        return folder.get(value)
    if is_controller_file(value):
        return system_from(value, folder)
    if isinstance(value, Mapping):
        if value and all(key.isdecimal() for key in value):  # A graph: each agent's informants.
            return {int(key): informants for key, informants in value.items()}
        if {"kind", "rules", "file"} & set(map(plain_key, value)):
            return system_from(value, folder)
    return value


def system_from(entry: Any, folder: Folder) -> Any:
    """What "file.py:name", the path of a controller's file, or a controller's table stands for."""
    if isinstance(entry, Mapping):
        table = {plain_key(key): value for key, value in entry.items()}
        if "file" not in table:
            return controller_from_data({"kind": "fuzzy"} | table)
        entry, names = table.pop("file"), table.pop("names", None)
        if table:
            raise EssaimError(f"a controller's file says it all; leave out {', '.join(table)}")
        if names is not None:
            if not isinstance(controller := system_from(entry, folder), FuzzyController):
                raise EssaimError("names renames the variables of fuzzy rules; leave it out")
            return controller.renamed(names)
    if is_reference(entry):
        return translated(folder.get(entry))
    if is_controller_file(entry):
        return load_controller(folder.path(entry))
    installed = [name for name, _ in plugin_systems()]
    if entry in installed:
        return entry
    hint = f"; for a plugin's, {suggestion(entry, installed)}" if installed else ""
    raise blaming_plugins(
        f'must be "file.py:name", a controller\'s file or a table of rules, not {entry!r}' + hint
    )
