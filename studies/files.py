"""Study files. Their [[problem]] and [[algorithm]] tables extend those of a scenario file."""

import inspect
import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, model_validator

from .. import problems
from ..problems import Arena
from ..recipes.catalogue import recipe_name
from ..scenarios.files.arena_table import ArenaTable, MeasureTable
from ..scenarios.files.problem_table import ProblemTable
from ..scenarios.files.sections import (
    BadKey,
    Count,
    Section,
    Several,
    Whole,
    build_each,
    plain_key,
    under,
    validated,
)
from ..scenarios.files.swarm_table import SwarmTable, algorithm_from, import_all, option_from
from ..scenarios.files.user_code import Folder, is_reference
from ..support.errors import EssaimError, known_name, suggestion
from .algorithms import Algorithm, Method
from .cases import Case
from .published import Published
from .results import clean_label

FORMAT = 2
MOST_PROBLEMS = 100_000
_BUDGET = ("max_evals", "evals_per_dimension", "tolerance")
#: The keys of a problem that may be lists, and then give a problem for each value.
_PROBLEM_AXES = ("name", "dimensions", "instance", "shift_seed", "rotation_seed")


class AlgorithmTable(SwarmTable):
    """Any key that is not listed here is an option of the algorithm."""

    name: str | None = None
    label: str | None = None
    grid: dict[str, Any] = {}
    swarms: Several[SwarmTable] = []
    version: str | int | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    def build_algorithm(self, folder: Folder) -> Algorithm:
        if len(self.given("name", "algorithm", "swarms")) != 1:
            raise EssaimError('give one name = "pso", or else [[algorithm.swarm]] tables')
        if self.share is not None:
            raise BadKey("share", "belongs in each [[algorithm.swarm]] of a mixed algorithm")
        method: Method
        if self.swarms:
            method = build_each("swarm", self.swarms, lambda each: _mixed_swarm(each, folder))
        else:
            with under("name"):
                method = method_from(self.algorithm if self.name is None else self.name, folder)
        options = {}
        for key, value in self.all_options.items():
            if key in (*_BUDGET, "seeds", "problems"):
                raise BadKey(key, "is the same for all algorithms; put it above the first [table]")
            with under(key):
                options[key] = option_from(value, folder)
        grid = {}
        for key, values in self.grid.items():
            with under(f"grid.{key}"):
                grid[plain_key(key)] = _each_option(values, folder)
        systems = list(self.build_systems(folder).values())
        algorithm = Algorithm(method, options=options, grid=grid, systems=systems)
        algorithm.expanded()
        return replace(algorithm, label=self.label, version=self.version)


def _mixed_swarm(table: SwarmTable, folder: Folder) -> Any:
    if table.systems or table.controllers:
        raise EssaimError("put systems and controllers in the [[algorithm]] itself")
    return table.build(folder)


def method_from(text: str, folder: Folder) -> Method:
    """A recipe's name; or for "file.py:name", a recipe's name or another library's optimiser."""
    if is_reference(text):
        function = folder.function(text)
        if recipe_name(function) is None and _takes_an_objective(function):
            return function
    return algorithm_from(text, folder)


def _takes_an_objective(function: Any) -> bool:
    """A recipe can be called with its dimensions and budget alone; an optimiser cannot."""
    parameters = inspect.signature(function).parameters
    needed = {name for name, each in parameters.items() if each.default is each.empty}
    return bool(needed - {"dimensions", "budget", "size", "arena"})


def _each_option(values: Any, folder: Folder) -> Any:
    if isinstance(values, dict):
        return {name: option_from(value, folder) for name, value in values.items()}
    return [option_from(each, folder) for each in values] if isinstance(values, list) else values


class CaseTable(ProblemTable):
    label: str | None = None
    max_evals: Count | None = None
    evals_per_dimension: Count | None = None
    target: float | None = None
    tolerance: float | None = None
    version: str | int | None = None
    options: dict[str, Any] = {}
    patience: Count | None = None
    ideal: list[float] | None = None
    nadir: list[float] | None = None

    def case(self, folder: Folder) -> Case:
        options = {}
        for key, value in self.options.items():
            with under(f"options.{key}"):
                options[plain_key(key)] = option_from(value, folder)
        given = self.given("label", "target", "version", "patience", "ideal", "nadir", *_BUDGET)
        return Case(self.build(folder), options=options, **given)


def cases_from(entry: Any, folder: Folder, dimensions: list[int]) -> Iterator[Case]:
    table = {"name": entry} if isinstance(entry, str) else entry
    if not isinstance(table, dict):
        raise EssaimError(f'must be a name in "quotes" or a table, not {entry!r}')
    axes = {}
    for key, value in table.items():
        name = next((n for n in _PROBLEM_AXES if n.rstrip("s") == plain_key(key).rstrip("s")), None)
        if name is not None:
            values = value if isinstance(value, list) else [value]
            axes[key] = [n for each in values for n in _named(each)] if name == "name" else values
            if not values:
                raise BadKey(name, "is an empty list")
    if math.prod(map(len, axes.values())) > MOST_PROBLEMS:
        raise EssaimError(f"its lists may have {MOST_PROBLEMS:,} combinations at most")
    for point in product(*axes.values()):
        one = validated(CaseTable, table | dict(zip(axes, point, strict=True)))
        sizes = [] if one.dimensions is not None or not _has_any_size(one) else dimensions
        for sized in [one.model_copy(update={"dimensions": size}) for size in sizes] or [one]:
            yield sized.case(folder)


def _named(name: Any) -> list[Any]:
    """The built-in problems that a name with *, ? or [...] stands for."""
    if not (isinstance(name, str) and re.search(r"[*?[]", name)):
        return [name]
    pattern = plain_key(name).replace("_", "-")
    if not (found := [each for each in problems.names() if fnmatch(each, pattern)]):
        raise BadKey("name", f'no problem matches "{name}"; essaim list problems shows them')
    return found


def _has_any_size(table: CaseTable) -> bool:
    """Whether the study's dimensions apply: to a built-in problem, or to one pair of bounds."""
    if table.bounds is not None and any(isinstance(each, list | dict) for each in table.bounds):
        return False
    if table.given("objective", "program", "tsplib", "knapsack", "variables"):
        return table.bounds is not None
    name = str(table.name)
    try:
        usual = problems.get(name).dimensions
        return problems.get(name, 2 * usual).dimensions != usual
    except problems.ProblemError:
        return False


class WithArenas(Section):
    """The keys with which a study or a training file runs in arenas, instead of on problems."""

    problems: Several[Any] = []
    arenas: Several[ArenaTable] = []
    score: MeasureTable | None = None
    max_ticks: Count | None = None
    burn_in: Whole | None = None
    maximize: bool = False

    def scoring(self, folder: Folder) -> dict[str, Any]:
        if not self.given("problems", "arenas"):
            raise BadKey("problems", "this is missing")
        with under("score"):
            score = None if self.score is None else self.score.build(folder)
        return {"score": score, **self.given("max_ticks", "burn_in", "maximize")}

    def built_arenas(self) -> list[Arena]:
        return build_each("arena", self.arenas, ArenaTable.build)


class StudyTable(WithArenas):
    version_key = "format"

    format: Count = FORMAT
    title: Annotated[str, AfterValidator(clean_label)] = ""
    seeds: Count = 25
    seed: Whole = 0
    max_evals: Count | None = None
    evals_per_dimension: Count | None = None
    tolerance: float | None = None
    stop_at_target: bool = False
    dimensions: Several[Count] = []
    imports: Several[str] = []
    algorithms: Several[AlgorithmTable]
    published: Several[Published] = []
    measures: Several[MeasureTable] = []
    until: str | None = None

    def arguments(self, folder: Folder) -> dict[str, Any]:
        """The arguments of `Study`."""
        if self.format > FORMAT:
            raise BadKey("format", f"this release reads up to {FORMAT}; upgrade essaim")
        import_all(self.imports, folder)
        scoring = self.scoring(folder)
        cases = [Case(arena) for arena in self.built_arenas()]
        for index, entry in enumerate(self.problems):
            with under(f"problem[{index}]"):
                cases += cases_from(entry, folder, self.dimensions)
        algorithms = build_each("algorithm", self.algorithms, lambda a: a.build_algorithm(folder))
        settings = self.given("title", "seeds", "seed", "stop_at_target", *_BUDGET)
        with under("until"):
            settings["until"] = None if self.until is None else folder.function(self.until)
        settings["measures"] = build_each("measure", self.measures, lambda m: m.build(folder))
        return {"algorithms": algorithms, "problems": cases, **settings, **scoring}


def bundled() -> dict[str, Path]:
    """The studies that come with essaim, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.toml"))}


def find_study(file: str | os.PathLike[str]) -> Path:
    path, known = Path(file), bundled()
    if os.path.isfile(path) or path.suffix.lower() == ".toml" or len(path.parts) > 1:
        return path
    try:
        return known[known_name("study", file, known)]
    except EssaimError:
        raise EssaimError(f'no file or bundled study "{file}"; {suggestion(file, known)}') from None
