"""The [problem] table."""

import math
from typing import Any, Self

from pydantic import model_validator

from ... import problems
from ...problems import Problem, Program
from ...problems.bounds import read_bounds
from ...problems.catalogue import known_problem
from ...problems.open_ends import is_open
from ...problems.space import variable_from
from ...problems.variables import Variable
from ...support.errors import EssaimError, known_name
from .sections import BadKey, Count, Positive, Section, Several, Whole, build_each, plain_key, under
from .user_code import Folder

_SOURCES = ("name", "objective", "program", "tsplib", "knapsack")
_PLACEMENT = ("dimensions", "bounds", "shift", "shift_seed", "rotation_seed", "instance")
_SPACE = ("dimensions", "bounds", "variables")
_SETTINGS = (
    "objectives",
    "front_size",
    "maximize",
    "residuals",
    "integrality",
    "penalty",
    "equality_tolerance",
)
_VARIABLE_KEYS = {
    "real": ("low", "high", "log"),
    "integer": ("low", "high", "log"),
    "stepped": ("low", "high", "step"),
    "boolean": (),
    "choice": ("options",),
    "permutation": ("items",),
}
_TYPE_ALIASES = {"float": "real", "int": "integer", "bool": "boolean", "categorical": "choice"}
MOST_DIMENSIONS = 1_000_000


class ProgramTable(Section):
    command: Any
    template: str | None = None
    input_name: str | None = None
    stdin: bool = False
    output: str | None = None
    pattern: str | None = None
    objectives: Any = None
    constraints: Any = 0
    equalities: Any = 0
    read: str | None = None
    timeout: Positive | None = None
    files: Several[str] = []
    env: dict[str, Any] = {}
    scratch: str | None = None
    keep: str = "failed"

    def build(self, folder: Folder, objectives: Any = None) -> Program:
        settings = self.given()
        if objectives and not self.given("objectives", "pattern", "read"):
            settings["objectives"] = len(objectives) if isinstance(objectives, list) else objectives
        if self.read is not None:
            with under("read"):
                settings["read"] = folder.function(self.read)
        return Program(directory=folder.root, **settings)


class KnapsackTable(Section):
    values: list[float]
    weights: list[float]
    capacity: float


class ConstraintTable(Section):
    """low <= c(x) <= high, where c is a function or a weighted sum. With no limits, c(x) <= 0."""

    function: str | None = None
    coefficients: Any = None
    low: Several[float] = [-math.inf]
    high: Several[float] = [math.inf]
    equals: Several[float] = []

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"function": data} if isinstance(data, str) else data

    def build(self, folder: Folder, problem: Problem) -> Any:
        from scipy.optimize import LinearConstraint, NonlinearConstraint

        if (self.function is None) == (self.coefficients is None):
            raise EssaimError('give either function = "model.py:g" or coefficients = [...]')
        if self.equals and self.given("low", "high"):
            raise EssaimError("give equals, or low and high, but not both")
        low, high = self.equals or self.low, self.equals or self.high
        if not self.given("low", "high", "equals"):
            high = [0.0]
        if self.function is not None:
            return NonlinearConstraint(folder.function(self.function), low, high)
        matrix = self.coefficients
        if isinstance(matrix, dict):
            labels = problem.space.labels
            with under("coefficients"):
                named = {known_name("variable", key, labels): matrix[key] for key in matrix}
            matrix = [named.get(label, 0.0) for label in labels]
        try:
            return LinearConstraint(matrix, low, high)
        except (TypeError, ValueError, OverflowError):
            raise EssaimError(
                "coefficients must be numbers, in a table by name or in rows of one length, "
                "with one limit for all rows or one for each"
            ) from None


class ProblemTable(Section):
    name: str | None = None
    objective: str | None = None
    program: ProgramTable | None = None
    tsplib: str | None = None
    knapsack: KnapsackTable | None = None

    dimensions: Count | None = None
    bounds: list[Any] | None = None
    variables: dict[str, Any] | None = None
    integrality: Any = None

    shift: Any = None
    shift_seed: Whole | None = None
    rotation_seed: Whole | None = None
    instance: Count | None = None

    batch: bool = False
    args: Several[Any] = []
    objectives: Any = None
    front_size: Count | None = None
    maximize: bool | list[bool] = False
    residuals: bool = False
    constraints: Several[ConstraintTable] = []
    penalty: float | None = None
    equality_tolerance: float | None = None
    best_value: float | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = list(self.given(*_SOURCES[1:]))
        if len(sources) > 1:
            raise ValueError(f"give only one of {' and '.join(sources)}")
        if not self.given(*_SOURCES, "bounds", "variables"):
            raise ValueError(
                'say what to optimise: name = "rastrigin", or objective = "model.py:cost"'
            )
        return self

    def build(self, folder: Folder, **start: Any) -> Problem:
        """`start` holds the `x0` and `x_scale` of a first guess."""
        problem = self._base_problem(folder, start)
        if settings := self.given(*_SETTINGS):
            problem = problem.replace(**settings)
        if self.args:
            problem = problem.replace(args=tuple(self.args))
        if self.constraints:
            if len(problem.constraints):
                raise BadKey("constraints", "this problem has its own; add yours in Python")
            built = build_each("constraints", self.constraints, lambda c: c.build(folder, problem))
            problem = problem.replace(constraints=built)
        if self.best_value is not None:
            problem.best_value = self.best_value
        return problem

    def _base_problem(self, folder: Folder, start: dict[str, Any]) -> Problem:
        """The problem before the settings that any problem takes."""
        if self.tsplib is not None:
            self._takes_only("a TSPLIB file")
            with under("tsplib"):
                return problems.read_tsplib(folder.path(self.tsplib))
        if self.knapsack is not None:
            self._takes_only("a knapsack")
            with under("knapsack"):
                return problems.knapsack(**self.knapsack.given())
        if self.program is not None:
            self._takes_only("a program", *_SPACE)
            with under("program"):
                program = self.program.build(folder, self.objectives)
            several = self.objectives or getattr(program.read, "objectives", None)
            return Problem(program, self._space(start), name=self.name, objectives=several, **start)
        if self.objective is not None:
            return self._user_problem(self.objective, folder, start)
        if self.name is not None:
            self._takes_only("a built-in problem", *_PLACEMENT)
            with under("name"):
                name = known_problem(self.name)
            return problems.get(name, **self.given(*_PLACEMENT))
        self._takes_only("a problem with no objective", *_SPACE)
        return Problem(None, self._space(start), **start)

    def _user_problem(self, reference: str, folder: Folder, start: dict[str, Any]) -> Problem:
        with under("objective"):
            named = folder.get(reference)
            objective = named if isinstance(named, Problem) else folder.function(reference)
        if isinstance(objective, Problem):
            self._takes_only(f"{reference}, which is a whole Problem")
            return objective.replace()
        self._takes_only("your own objective", *_SPACE, "batch", "args")
        return Problem(objective, self._space(start), self.batch, name=self.name, **start)

    def _takes_only(self, what: str, *keys: str) -> None:
        for key in self.given(*_PLACEMENT, "variables", "batch", "args"):
            if key not in keys:
                raise BadKey(key, f"does not apply to {what}; leave it out")

    def _space(self, start: dict[str, Any]) -> Any:
        def variable(key: str, entry: Any) -> Any:
            if isinstance(entry, dict) and entry.keys() == {"low", "high"}:
                entry = [entry["low"], entry["high"]]
            return entry if start and is_open(entry) else read_variable(key, entry)

        if start and self.bounds is None and self.variables is None:
            return None
        if (self.bounds is None) == (self.variables is None):
            raise EssaimError(
                "give either bounds = [[low, high], ...] or a table [problem.variables]"
            )
        space: Any
        if self.variables is not None:
            space = {k: variable(f"variables.{k}", v) for k, v in self.variables.items()}
        else:
            entries = self.bounds or []
            lone = len(entries) == 2 and not any(isinstance(e, list | dict) for e in entries)
            if lone and self.dimensions is None:
                raise BadKey("bounds", f"add dimensions = N, or write [{entries}] for one variable")
            listed = [entries] if lone else entries
            with under("bounds"):
                if not any(isinstance(e, dict) or (start and is_open(e)) for e in listed):
                    read_bounds(listed)
            space = [variable(f"bounds[{index}]", entry) for index, entry in enumerate(listed)]
            if len(space) == 1 and self.dimensions is not None:
                if self.dimensions > MOST_DIMENSIONS:
                    raise BadKey("dimensions", f"must be {MOST_DIMENSIONS:,} at most")
                space *= self.dimensions
        if self.dimensions not in (None, len(space)):
            raise BadKey(
                "dimensions", f"is {self.dimensions}, but {len(space)} variables are given"
            )
        return space


def as_table(entry: Any) -> Any:
    """A variable's shorthand in full. Anything else stays as it is."""
    if isinstance(entry, str):
        return {"type": entry}
    if isinstance(entry, list) and len(entry) == 2 and not any(type(e) is str for e in entry):
        return {"low": entry[0], "high": entry[1]}
    return entry


def read_variable(key: str, entry: Any) -> Variable:
    """[low, high], "boolean", or a table, whose type its keys may imply."""
    with under(key):
        if not isinstance(entry := as_table(entry), dict):
            raise EssaimError(
                'must be [low, high], or a table such as { type = "integer", low = 1, high = 9 } '
                'or { options = ["a", "b"] }'
            )
        given = {plain_key(name): value for name, value in entry.items()}
        implied = {"step": "stepped", "options": "choice", "items": "permutation"}
        kind = plain_key(
            given.pop("type", next((implied[k] for k in given if k in implied), "real"))
        )
        kind = known_name("type of variable", _TYPE_ALIASES.get(kind, kind), _VARIABLE_KEYS)
        for name in given:
            known_name(f"{kind} variable's key", name, ("type", *_VARIABLE_KEYS[kind], "when"))
        if missing := [name for name in _VARIABLE_KEYS[kind] if name not in {*given, "log"}]:
            raise EssaimError(f"a {kind} variable needs {' and '.join(missing)}")
        if not isinstance(given.get("log", False), bool):
            raise BadKey("log", "must be true or false with no quotes")
        return variable_from({"type": kind, **given})
