"""The page's settings, kept as a scenario file.

Every run is built from that file's text by the reader that `essaim run` uses, so a download
gives the run that the page shows. A Python scenario is run as it is until the page needs a file.
"""

import copy
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np
import tomli_w

from ... import problems
from ...components import run
from ...controllers import FuzzyController
from ...ecs import EssaimError
from ...problems import Arena
from ...recipes.catalogue import AUTO, find_recipe
from ...runtime.measures.measure import NamedMeasure
from ...runtime.overrides import Overrides
from ...runtime.simulation import Simulation
from ...scenarios.files.problem_table import as_table
from ...scenarios.files.scenario_file import VERSION, ScenarioFile, scenario_from
from ...scenarios.files.sections import validated
from ...scenarios.files.swarm_table import system_from
from ...scenarios.files.toml import read_toml
from ...scenarios.files.user_code import Folder
from ...scenarios.loading import find_scenario, open_scenario
from ...support.files import in_file
from ...support.fingerprint import is_built_in
from ...systems.population.migration import Migration

#: The page starts again at every change, so it must neither resume nor overwrite a run's files.
_NO_FILES = {"checkpoint": None, "log": None, "trajectory": None, "progress": False}
_FILE = re.compile(r"\s*(.+\.(?:py|json|tsp))(\s*:.*)?", re.IGNORECASE)
#: Tables whose texts are data, even if one happens to name a file.
_VERBATIM = ("arena", "args", "bounds", "guess", "name", "program", "variables")
_SYSTEMS = ("systems", "controllers")


@dataclass(frozen=True)
class Setup:
    """It never changes, so a change that fails leaves the page as it was."""

    path: Path
    arguments: Sequence[str]
    #: The scenario's keys, each in its one proper spelling.
    data: dict[str, Any]
    #: Those that it began with.
    own: dict[str, Any]
    #: What a Python scenario built when it was first run.
    scripted: Simulation | None = None
    #: Whether that script, not `data`, still says what the swarms are.
    as_scripted: bool = False
    #: While it does: a swarm's number, one of its controllers, and what takes that one's place.
    edits: Sequence[tuple[int, FuzzyController, FuzzyController]] = field(default=())

    @classmethod
    def open(cls, source: str | Path, arguments: Sequence[str] = ()) -> Self:
        path = find_scenario(source).absolute()
        simulation = open_scenario(path, arguments, Overrides(_NO_FILES)).simulation
        simulation.close()
        script = path.suffix.lower() == ".py"
        data = _data_like(simulation, path) if script else _data_in(path)
        data = {"version": VERSION} | data | {"seed": simulation.world.seed}
        return cls(path, arguments, data, data, simulation if script else None, script)

    @property
    def own_problem(self) -> dict[str, Any]:
        """Empty with an [arena]."""
        return dict(self.own.get("problem", {}))

    def build(self) -> Simulation:
        if not self.as_scripted:
            data = tomllib.loads(self.text())
            return scenario_from(data, self._folder(), Overrides(_NO_FILES))[0]
        settings = {"seed": self.data["seed"], "max_evals": self.data["stop"].get("max_evals")}
        overrides = Overrides(_NO_FILES | settings)
        simulation = open_scenario(self.path, self.arguments, overrides).simulation
        for swarm, old, new in self.edits:
            schedule, table = simulation.world.schedule, simulation.world.tables[swarm]
            own = [entry for entry in schedule.entries if entry.table is table]
            schedule.remove([entry for entry in own if _same(entry.system, old)])
            simulation.add_system(new, swarm)
        return simulation

    def text(self) -> str:
        stays = "program" in self.data.get("problem", {})
        return "# Keep this file beside the program's.\n" * stays + tomli_w.dumps(self.data)

    def _folder(self) -> Folder:
        if self.scripted is None:
            return Folder(self.path.parent)
        return _AfterScript(self.path, self.scripted)

    def with_keys(self, **keys: Any) -> Self:
        """With other top-level keys, less those that are None."""
        data = {key: value for key, value in (self.data | keys).items() if value is not None}
        return replace(self, data=data)

    def with_problem(self, table: dict[str, Any]) -> Self:
        """What was meant for the former problem goes with it, and comes back with it."""
        stop = {key: value for key, value in self.data["stop"].items() if key != "target"}
        own = self.own if table == self.own_problem else {"stop": {}}
        stop |= {key: value for key, value in own["stop"].items() if key == "target"}
        kept = {key: own.get(key) for key in ("guess", "report")}
        changed = self.with_keys(problem=table, stop=stop, **kept)
        return replace(changed, as_scripted=False)

    def with_swarm(self, place: int, table: dict[str, Any]) -> Self:
        swarms = list(self.data["swarm"])
        swarms[place] = {key: value for key, value in table.items() if value is not None}
        changed = self.with_keys(swarm=swarms)
        if self.scripted is not None and not all(map(_is_essaims, swarms)):
            changed = changed.with_keys(imports=[str(self.path)])
        return replace(changed, as_scripted=False)

    def with_controller(
        self, swarm: int, old: FuzzyController, new: FuzzyController, added: bool
    ) -> Self:
        """`new` takes the place of `old`, which is the recipe's own unless it was `added`."""
        if self.as_scripted:
            return replace(self, edits=[*self.edits, (swarm, old, new)])
        data, folder = copy.deepcopy(self.data), self._folder()
        table = data["swarm"][swarm]
        for holder, key in _places_of_systems(data, table):
            if _same(_system_or_none(holder[key], folder), old):
                holder[key] = new.to_data()
                return replace(self, data=data)
        if added:
            raise EssaimError(f"{old.name} is one of a list in your Python; name it on its own")
        table.setdefault("controllers", []).append(new.to_data())
        return replace(self, data=data)


class _AfterScript(Folder):
    """A folder in which the script has been run already, with its arguments."""

    def __init__(self, script: Path, simulation: Simulation) -> None:
        super().__init__(script.parent)
        self._script, self._simulation = script, simulation

    def module(self, source: str) -> ModuleType:
        if self.path(source) != self._script:
            return super().module(source)
        module = ModuleType(self._script.stem)
        vars(module)["simulation"] = self._simulation
        return module


def _is_essaims(swarm: dict[str, Any]) -> bool:
    return is_built_in(find_recipe(swarm["algorithm"])[1].__module__)


def _same(system: object, controller: FuzzyController) -> bool:
    return isinstance(system, FuzzyController) and system.to_data() == controller.to_data()


def _places_of_systems(data: dict[str, Any], swarm: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    for listed in (table.get(key, []) for table in (swarm, data) for key in _SYSTEMS):
        yield from ((listed, place) for place in range(len(listed)))
    yield from ((swarm, key) for key in swarm if key != "algorithm")


def _system_or_none(entry: Any, folder: Folder) -> object:
    try:
        return system_from(entry, folder)
    except (EssaimError, AttributeError):  # An option may hold anything.
        return None


def _data_in(path: Path) -> dict[str, Any]:
    with in_file(path):
        scenario = validated(ScenarioFile, read_toml(path))
    data: dict[str, Any] = {"stop": {}} | scenario.model_dump(exclude_unset=True)
    data["swarm"] = [
        table.given("algorithm", "share", *_SYSTEMS) | table.all_options for table in scenario.swarm
    ] or [{}]
    data["swarm"] = [{"algorithm": "auto"} | table for table in data["swarm"]]
    # TOML's writer puts plain values before tables, which would reorder the variables.
    variables = data.get("problem", {}).get("variables") or {}
    if any(isinstance(entry, dict) for entry in variables.values()):
        variables.update({name: as_table(entry) for name, entry in variables.items()})
    return dict(_rooted(data, Folder(path.parent)))


def _rooted(value: Any, folder: Folder) -> Any:
    """With whole paths, so that the file works wherever the browser puts it."""
    if isinstance(value, dict):
        return {k: v if k in _VERBATIM else _rooted(v, folder) for k, v in value.items()}
    if isinstance(value, list):
        return [_rooted(each, folder) for each in value]
    found = _FILE.fullmatch(value) if isinstance(value, str) else None
    if found and (path := folder.path(found[1])).is_file():
        return path.as_posix() + (found[2] or "")
    return value


def algorithms_of(simulation: Simulation) -> list[str]:
    """Each swarm's recipe, whatever name it was given."""
    names = [swarm["algorithm"] for swarm in simulation._runner.identity["swarms"]]
    # A run's identity records `auto` as what it is for one objective.
    default = find_recipe("auto", simulation.world.sizes["objectives"] or 1)[0]
    named = zip(names, simulation.swarms, strict=True)
    return [default if name == AUTO != swarm.name else name for name, swarm in named]


def _data_like(simulation: Simulation, script: Path) -> dict[str, Any]:
    """A script's problem, limits, swarms and migration; not its options, nor its other systems."""
    habitat, world = simulation.habitat, simulation.world
    limits = {"max_evals": world[run.MaxEvals].item(), "max_ticks": world[run.MaxTicks].item()}
    named = zip(simulation.swarms, algorithms_of(simulation), strict=True)
    swarms = [
        {"algorithm": name, "size": len(each)} | ({} if name == each.name else {"name": each.name})
        for each, name in named
    ]
    for swarm, described in zip(swarms, simulation._runner.identity["swarms"], strict=True):
        swarm.update({"share": described["share"]} if described["share"] is not None else {})
    stop: dict[str, float] = {
        name: int(limit) for name, limit in limits.items() if np.isfinite(limit)
    }
    if np.isfinite(target := world[run.Target].item()):
        stop["target"] = target * world[run.Sense].item()
    migrations = [each.to_data() for each in simulation.systems if isinstance(each, Migration)]
    measures = [each for each in simulation.systems if isinstance(each, NamedMeasure)]
    return {
        **_habitat_table(habitat, script),
        **({"measures": [*map(_measure_table, measures)]} if measures else {}),
        "swarm": swarms,
        **({"migration": migrations[0]} if migrations and len(swarms) > 1 else {}),
        "stop": stop,
    } | ({} if all(map(_is_essaims, swarms)) else {"imports": [str(script)]})


def _habitat_table(habitat: problems.Problem | Arena, script: Path) -> dict[str, Any]:
    if isinstance(habitat, Arena):
        return {"arena": _arena_table(habitat)}
    if habitat.source and problems.get(**habitat.source).describe() == habitat.describe():
        return {"problem": habitat.source}
    return {"problem": {"objective": f"{script.as_posix()}:simulation.problem"}}


def _arena_table(arena: Arena) -> dict[str, Any]:
    described = arena.describe()
    table, extent = described["arena"], described.get("grid", {"bounds": arena.bounds.tolist()})
    return (
        table
        | {key: dict(table[key]) for key in ("places", "fields")}
        | {key: value for key, value in extent.items() if value is not None}
    )


def _measure_table(measure: NamedMeasure) -> dict[str, Any]:
    return {"name": measure.what} | {k: v for k, v in measure.settings().items() if v is not None}
