"""A whole scenario in TOML, and the simulation that it describes."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from ...ecs import EssaimError, System
from ...problems import Arena, Problem
from ...problems.point_tables import names_a_file
from ...recipes.recipe import flatten
from ...runtime.blueprint import BadSwarm, UnknownOption
from ...runtime.evaluation.cluster import dask_client, is_dask_client
from ...runtime.evaluation.pool import checked_workers
from ...runtime.limits import Limits
from ...runtime.overrides import Call, Overrides, as_written
from ...runtime.settings import Settings, writable
from ...runtime.simulation import Simulation
from ...runtime.swarm import Swarm
from ...support.errors import known_name
from ...systems.population.migration import Migration
from .arena_table import ArenaTable, MeasureTable
from .problem_table import ProblemTable
from .script import Report, Script, in_place_of, lists_of_systems, run_script, swarms_of
from .sections import BadKey, Count, Positive, Section, Several, Whole, home_of, under, validated
from .swarm_table import SwarmTable, WithSystems, import_all, replace_namesake
from .user_code import Folder, is_reference

VERSION = 2


class GuessTable(Section):
    x0: Any
    f0: Several[float] | None = None
    x_scale: Any = None

    def settings(self, folder: Folder, problem: Problem | Arena) -> dict[str, Any]:
        x0 = folder.path(self.x0) if names_a_file(self.x0, problem.space.variables) else self.x0
        with under("guess.x0"):
            problem.space.parse(x0)
        if self.x_scale is not None and getattr(problem, "x_scale", None) is None:
            raise BadKey("guess.x_scale", "needs an x0 and a problem that this file spells out")
        return self.given("f0") | {"x0": x0}


class MigrationTable(Section):
    every: Count = 10
    route: str = "all"


class StopTable(Section):
    max_evals: Count | None = None
    max_ticks: Count | None = None
    max_time: Positive | None = None
    target: float | None = None
    patience: Count | None = None
    callback: str | None = None
    until: str | None = None

    def settings(self, folder: Folder) -> dict[str, Any]:
        limits = self.given(*vars(Limits()))
        Limits(**limits)
        for key, name in self.given("callback", "until").items():
            with under(key):
                limits[key] = folder.function(name)
        return limits


class EvaluationTable(Section):
    workers: Any = None
    scheduler: str | None = None
    timeout: Positive | None = None
    retries: Whole = 0
    on_error: str = "raise"
    cache: bool = False
    asynchronous: bool = False
    noisy: bool | None = None
    threads: Count | None = None

    def settings(self) -> dict[str, Any]:
        """The settings of evaluation, less the workers, which may need a connection."""
        with under("on_error"):
            Settings(on_error=self.on_error)
        settings = self.given("retries", "on_error", "cache", "threads", "asynchronous", "noisy")
        return settings | ({"eval_timeout": self.timeout} if self.timeout else {})

    def resolved_workers(self, folder: Folder) -> Any:
        if self.scheduler is not None:
            if self.workers is not None:
                raise EssaimError("give workers or a scheduler, but not both")
            with under("scheduler"):
                return dask_client(self.scheduler)
        with under("workers"):
            workers = folder.get(self.workers) if is_reference(self.workers) else self.workers
            return None if workers is None else checked_workers(workers)


class CheckpointTable(Section):
    file: str | None = None
    every: Annotated[float, Field(ge=0)] = 60.0
    verify: Literal["always", "edits", "never"] = "always"


class LogTable(Section):
    evaluations: str | None = None
    trajectory: str | None = None
    trajectory_every: Count = 1
    progress: bool = False


class ScriptTable(Section):
    file: str
    arguments: Several[str] = []
    #: Which of its calls of `Simulation` makes `simulation`.
    call: Count = 1


class ScenarioFile(WithSystems):
    version_key = "version"

    version: Count = VERSION
    seed: Whole | None = None
    folder: str | None = None
    script: ScriptTable | None = None
    without: Several[str] = []
    imports: Several[str] = []
    report: str | None = None
    problem: ProblemTable | None = None
    arena: ArenaTable | None = None
    measures: Several[MeasureTable] = []
    guess: GuessTable | None = None
    swarm: Several[SwarmTable] = []
    migration: MigrationTable | None = None
    stop: StopTable = Field(default_factory=StopTable)
    evaluation: EvaluationTable = Field(default_factory=EvaluationTable)
    checkpoint: CheckpointTable = Field(default_factory=CheckpointTable)
    log: LogTable = Field(default_factory=LogTable)

    def build(self, home: Folder, overrides: Overrides) -> tuple[Simulation, Report | None]:
        """`home` is the file's own folder, where the run's files go."""
        folder = home if self.folder is None else self._other_folder(home, self.folder)
        with under("report"):
            report = None if self.report is None else folder.function(self.report)
        if self.script is None:
            return self._simulation(folder, home, overrides), report
        script = self._amended(self.script, folder, home, overrides)
        return script.simulation, report or (None if self._has_a_habitat else script.report)

    @property
    def _has_a_habitat(self) -> bool:
        return self.problem is not None or self.arena is not None

    def _other_folder(self, home: Folder, name: str) -> Folder:
        if not home.path(name).is_dir():
            raise BadKey("folder", f"{home.path(name)} is not a folder")
        return Folder(home.path(name))

    def _simulation(self, folder: Folder, home: Folder, overrides: Overrides) -> Simulation:
        import_all(self.imports, folder)
        problem = self._problem(folder)
        settings = overrides.applied_to(self._settings(folder, problem) | self._outputs(home))
        swarms = self._swarms(folder)
        settings.setdefault("systems", self._systems(folder))
        if "workers" not in settings:
            settings["workers"] = self._workers(folder)
        folder.show_to_workers(problem)
        if is_dask_client(settings["workers"]):
            folder.send_by_value(problem)
        call: Call = settings | {"problem": problem, "algorithm": swarms}
        self._leave_out(lists_of_systems(call))
        try:
            return as_written(Simulation)(**call)
        except BadSwarm as error:
            key, cause = f"swarm[{error.index}]", error.cause
            if isinstance(cause, UnknownOption) and (table := home_of(cause.option, type(self))):
                raise BadKey(f"{key}.{cause.option}", f"no such option; {table}") from None
            raise BadKey(key, str(cause)) from error.__cause__

    def _amended(
        self, table: ScriptTable, folder: Folder, home: Folder, overrides: Overrides
    ) -> Script:
        """The script's simulation, with what this file gives in place of its own."""
        systems: dict[int | None, list[System]] = {}

        def amend(call: Call, number: int) -> Call:
            if number != table.call:
                return call
            import_all(self.imports, folder)
            call = call | {"algorithm": swarms_of(call), "options": None}
            if self._has_a_habitat:
                call |= {"problem": self._problem(folder), "x0": None, "f0": None}
            if "stop" in self.model_fields_set:
                call |= vars(Limits())
            if (
                self.evaluation.given("workers", "scheduler")
                and "workers" not in overrides.settings
            ):
                call["workers"] = self._workers(folder)
            if self.swarm:
                swarms = self._swarms(folder)
                for place, swarm in enumerate(swarms):
                    systems[place] = list(flatten(swarm.options.pop("systems", ())))
                call["algorithm"] = in_place_of(call["algorithm"], swarms)
            systems[None] = list(flatten(self._systems(folder)))
            call |= self._settings(folder, call["problem"]) | self._outputs(home)
            self._leave_out([*lists_of_systems(call), *systems.values()])
            for owner, added in systems.items():
                options = {} if owner is None else call["algorithm"][owner].options
                lists = [options.get("systems", []), call["systems"], call["measures"]]
                added[:] = [each for each in added if not replace_namesake(lists, each)]
            return call

        script = run_script(folder.path(table.file), table.arguments, overrides, amend, folder)
        if script.call is None:
            raise BadKey("script", "its simulation is loaded, so this file cannot change it")
        if script.number != table.call:
            raise BadKey("script.call", f"the script's simulation is its call {script.number}")
        # The rest come after those that the script adds later, and so can replace those too.
        for swarm in sorted(systems, key=lambda place: place is not None):
            script.simulation.add_system(systems[swarm], swarm)
        return script

    def _leave_out(self, lists: list[list[System]]) -> None:
        with under("without"):
            names = [system.name for systems in lists for system in systems]
            unwanted = {known_name("system", name, names) for name in self.without}
        for systems in lists:
            systems[:] = [system for system in systems if system.name not in unwanted]

    def own_systems(self, folder: Folder) -> list[System]:
        """The systems, controllers and measures that it lists, for all swarms or for one."""
        of_swarms = [list(table.build_systems(folder).values()) for table in self.swarm]
        return list(flatten([self._systems(folder), of_swarms]))

    def _workers(self, folder: Folder) -> Any:
        with under("evaluation"):
            return self.evaluation.resolved_workers(folder)

    def _problem(self, folder: Folder) -> Problem | Arena:
        if self.arena is not None:
            if self.problem is not None:
                raise EssaimError("give a [problem] or an [arena], but not both")
            with under("arena"):
                return self.arena.build()
        if self.problem is None:
            raise BadKey("problem", "this is missing")
        with under("problem"):
            start = {} if self.guess is None else self.guess.given("x0", "x_scale")
            # A file of guesses is read once the variables are known.
            return self.problem.build(folder, **{} if isinstance(start.get("x0"), str) else start)

    def _settings(self, folder: Folder, problem: Problem | Arena) -> dict[str, Any]:
        settings = self.given("seed") | self.checkpoint.given("verify")
        if self.checkpoint.given("every"):
            settings["checkpoint_every"] = self.checkpoint.every
        settings |= self.log.given("trajectory_every", "progress")
        with under("stop"):
            settings |= self.stop.settings(folder)
        with under("evaluation"):
            settings |= self.evaluation.settings()
        if self.guess is not None:
            settings |= self.guess.settings(folder, problem)
        return settings

    def _outputs(self, home: Folder) -> dict[str, Any]:
        files = {
            "checkpoint": ("checkpoint.file", self.checkpoint.file),
            "log": ("log.evaluations", self.log.evaluations),
            "trajectory": ("log.trajectory", self.log.trajectory),
        }
        return {
            setting: writable(key, home.path(name))
            for setting, (key, name) in files.items()
            if name is not None
        }

    def _swarms(self, folder: Folder) -> list[Swarm]:
        swarms = []
        for index, table in enumerate(self.swarm or [SwarmTable()]):
            with under(f"swarm[{index}]"):
                swarms.append(table.build(folder))
        return swarms

    def _systems(self, folder: Folder) -> list[list[System]]:
        systems = list(self.build_systems(folder).values())
        for index, table in enumerate(self.measures):
            with under(f"measure[{index}]"):
                systems.append([table.build(folder)])
        if self.migration is not None:
            with under("migration"):
                if len(self.swarm) < 2:
                    raise EssaimError("needs two [[swarm]] tables or more")
                systems.append([Migration(**self.migration.given())])
        return systems


def scenario_from(
    data: Mapping[str, Any], folder: Folder, overrides: Overrides | None = None
) -> tuple[Simulation, Report | None]:
    """The simulation and the report of a scenario that has been parsed."""
    if isinstance(version := data.get("version"), int) and version > VERSION:
        raise BadKey("version", f"this essaim reads version {VERSION}; a later one reads {version}")
    scenario = validated(ScenarioFile, data)
    with under(""):
        return scenario.build(folder, overrides or Overrides())
