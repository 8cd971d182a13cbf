"""The scenario as its author wrote it, which the viewer's edits start from."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import tomli_w

from ... import problems
from ...ecs import Phase
from ...recipes.catalogue import AUTO, find_recipe
from ...runtime.limits import Limits
from ...runtime.overrides import Overrides
from ...runtime.simulation import Simulation
from ...scenarios.examples import description
from ...scenarios.files.problem_table import as_table
from ...scenarios.files.scenario_file import VERSION, ScenarioFile, scenario_from
from ...scenarios.files.script import Script, lists_of_systems, plain_options, run_script, swarms_of
from ...scenarios.files.sections import validated
from ...scenarios.files.toml import read_toml
from ...scenarios.files.user_code import Folder
from ...scenarios.loading import find_scenario, open_scenario
from ...support.files import in_file

SYSTEMS = ("systems", "controllers")
#: The page starts again at every change, so it must neither resume nor overwrite a run's files.
_NO_FILES = Overrides({"checkpoint": None, "log": None, "trajectory": None, "progress": False})
_OUTPUTS = (("checkpoint", "file"), ("log", "evaluations"), ("log", "trajectory"))


class Source:
    """`data` has the keys of a scenario file that gives its run from any folder."""

    def __init__(self, scenario: str | Path, arguments: Sequence[str] = ()) -> None:
        self.path, self._arguments = find_scenario(scenario).absolute(), list(arguments)
        self._read_at = self._times_saved()
        self._newer: Source | None = None
        self.description = description(self.path)
        #: Whether the page can change it, which it cannot if a script loads its simulation.
        self.is_editable = True
        #: By swarm, the options that a script sets to objects.
        self.objects: dict[int, set[str]] = {}
        #: The names of the systems, controllers and measures that it adds to its recipes.
        self.own_systems: set[str] = set()
        is_script = self.path.suffix.lower() == ".py"
        simulation, data = self._from_script() if is_script else self._from_toml()
        simulation.close()
        self.data: dict[str, Any] = {"version": VERSION, "seed": simulation.world.seed} | data
        self.habitat, self.overruled = simulation.habitat, overruled_options(simulation)
        #: The [problem] table; empty for an arena, or for a script's own problem.
        self.problem: dict[str, Any] = data.get("problem") or _built_in(simulation)
        #: Each swarm's recipe, by its proper name or as "auto".
        self.recipes = [
            _recipe_of(table, simulation, place) for place, table in enumerate(data["swarm"])
        ]

    def current(self) -> "Source":
        """Itself, or the scenario read anew if it or a Python file beside it has been saved."""
        if self._read_at == self._times_saved():
            return self
        self._newer = self._newer.current() if self._newer else Source(self.path, self._arguments)
        return self._newer

    def _times_saved(self) -> dict[Path, int]:
        files = {self.path, *self.path.parent.glob("*.py")}
        return {file: file.stat().st_mtime_ns for file in files if file.exists()}

    def build(self, data: dict[str, Any]) -> Simulation:
        """From the text of a file, by the reader of `essaim run`, so a download gives this run."""
        if not self.is_editable:
            return self._run(self.path, self._arguments).simulation
        parsed = tomllib.loads(tomli_w.dumps(data))
        return scenario_from(parsed, Folder(self.path.parent), _NO_FILES)[0]

    def _run(self, script: Path, arguments: Sequence[str]) -> Script:
        return run_script(script, arguments, _NO_FILES, lambda call, number: call)

    def _from_script(self) -> tuple[Simulation, dict[str, Any]]:
        script = self._run(self.path, self._arguments)
        table: dict[str, Any] = {"file": self.path.as_posix()}
        table |= {"arguments": self._arguments} if self._arguments else {}
        table |= {"call": script.number} if script.number > 1 else {}
        return script.simulation, {"script": table} | self._spelt_out(script)

    def _spelt_out(self, script: Script) -> dict[str, Any]:
        """The script's limits and swarms, as a file's tables."""
        if script.call is None:
            self.is_editable = False
            return {"stop": {}, "swarm": []}
        limits, tables = Limits(**{name: script.call.get(name) for name in vars(Limits())}), []
        lists = lists_of_systems(script.call | {"algorithm": swarms_of(script.call)})
        self.own_systems |= {system.name for systems in lists for system in systems}
        for place, swarm in enumerate(swarms_of(script.call)):
            plain, share = plain_options(swarm), {"share": swarm.share} if swarm.share else {}
            self.objects[place] = swarm.options.keys() - plain.keys()
            tables.append({"algorithm": swarm.algorithm, **share, **plain})
        return {"stop": {k: v for k, v in vars(limits).items() if v is not None}, "swarm": tables}

    def _from_toml(self) -> tuple[Simulation, dict[str, Any]]:
        if self._arguments:
            open_scenario(self.path, self._arguments)  # It says why it takes none.
        given, folder = read_toml(self.path), _Watched(self.path.parent)
        with in_file(self.path):
            simulation = scenario_from(given, folder, _NO_FILES)[0]
            scenario = validated(ScenarioFile, given)
            inputs = Folder(folder.path(scenario.folder)) if scenario.folder else folder
            self.own_systems |= {system.name for system in scenario.own_systems(inputs)}
        data, rest = _spelt_properly(scenario), {"stop": {}, "swarm": [{"algorithm": "auto"}]}
        if folder.is_used or "program" in data.get("problem", {}):
            data["folder"] = folder.path(scenario.folder or "").as_posix()
        if scenario.script is not None:
            script = Folder(data["folder"]).path(scenario.script.file)
            rest = self._spelt_out(self._run(script, scenario.script.arguments))
        return simulation, rest | data


class _Watched(Folder):
    """Notes whether a scenario needs anything from its folder."""

    is_used = False

    def path(self, name: str) -> Path:
        self.is_used = True
        return super().path(name)

    def module(self, source: str) -> ModuleType:
        self.is_used = True
        return super().module(source)


def _spelt_properly(scenario: ScenarioFile) -> dict[str, Any]:
    """The file's keys, each in its one proper spelling."""
    data: dict[str, Any] = scenario.model_dump(exclude_unset=True, exclude={"version", "swarm"})
    swarms = [
        {"algorithm": table.algorithm} | table.given("share", *SYSTEMS) | table.all_options
        for table in scenario.swarm
    ]
    # TOML's writer puts plain values before tables, which would reorder the variables.
    variables = data.get("problem", {}).get("variables") or {}
    if any(isinstance(entry, dict) for entry in variables.values()):
        variables.update({name: as_table(entry) for name, entry in variables.items()})
    for table, key in _OUTPUTS:  # A download writes beside itself, not over the source's run.
        if key in data.get(table, {}):
            data[table][key] = Path(data[table][key]).name
    return data | ({"swarm": swarms} if swarms else {})


def _built_in(simulation: Simulation) -> dict[str, Any]:
    problem = simulation.problem
    if problem is None or not problem.source:
        return {}
    return problem.source if problems.get(**problem.source).describe() == problem.describe() else {}


def _recipe_of(table: dict[str, Any], simulation: Simulation, place: int) -> str:
    """The run knows the name of a recipe that the file gives as "model.py:fish"."""
    name: str = simulation._runner.identity["swarms"][place]["algorithm"]
    is_auto = name == AUTO and table["algorithm"].strip().casefold() != AUTO
    return "auto" if is_auto else find_recipe(name)[0]


def overruled_options(simulation: Simulation) -> set[tuple[str, str]]:
    """Each option that an added controller wins over, with that controller's name."""
    entries = simulation.world.schedule.entries
    fixed = {(entry.table, name) for entry in entries for name in entry.yielded}
    return {
        (kind.name, entry.system.name)
        for entry in entries
        if entry.added and entry.system.phase == Phase.CONTROL
        for kind in entry.system.writes
        if (entry.table, kind.name) in fixed
    }
