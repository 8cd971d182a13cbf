"""The one description of what a page shows: a scenario, and the viewer's edits to it.

The form, the run, the download and what a reload restores are all derived from it. An edit is kept
under what it was made for, so it lies dormant while another recipe runs, and returns with its own.
"""

import copy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from ... import problems
from ...problems import Arena, Problem, ProblemError
from ...recipes.catalogue import find_recipe
from ...runtime.options import summary
from ...scenarios.files.user_code import is_reference
from .source import SYSTEMS, Source

#: What an edit is of: ("seed",), ("max_evals",), ("max_ticks",), ("problem",), ("dimensions",),
#: ("dimensions", OWN), ("recipe", swarm), ("option", swarm, recipe, option), or ("rules", swarm,
#: recipe, controller), where the recipe is OWN for a controller that the scenario adds.
Key: TypeAlias = tuple[Any, ...]
#: None takes a limit or an option out of the scenario.
Value: TypeAlias = str | float | None

OWN = "as in the scenario"
LIMITS = ("max_evals", "max_ticks")
MOST_DIMENSIONS = 1_000
#: What a swarm keeps through a change of recipe.
_KEPT = ("share", "name", *SYSTEMS)


@dataclass(frozen=True, eq=False)
class Setup:
    """It never changes, so an edit that is refused leaves the page as it was."""

    source: Source
    edits: Mapping[Key, Value] = field(default_factory=dict)

    def with_edit(self, key: Key, value: Value) -> "Setup":
        return Setup(self.source, {**self.edits, key: value})

    def without_edit(self, key: Key) -> "Setup":
        return Setup(self.source, {k: v for k, v in self.edits.items() if k != key})

    @property
    def has_own_problem(self) -> bool:
        return ("problem",) not in self.edits

    @cached_property
    def problem(self) -> dict[str, Any]:
        """The [problem] table. A problem of one size, such as branin, has that."""
        own = self.edits.get(("dimensions", OWN))
        if self.has_own_problem:
            return self.source.problem | ({"dimensions": own} if own else {})
        name = str(self.edits["problem",])
        usual = self.edits.get(("dimensions",)) or own or self.source.habitat.dimensions
        with suppress(ProblemError):
            return dict(problems.get(name, min(int(usual), MOST_DIMENSIONS)).source or {})
        return dict(problems.get(name).source or {})

    @cached_property
    def habitat(self) -> Problem | Arena:
        if self.has_own_problem and ("dimensions", OWN) not in self.edits:
            return self.source.habitat
        return problems.get(self.problem["name"], self.problem["dimensions"])

    def recipe(self, swarm: int) -> str:
        """As the menu has it, where "auto" is a name."""
        return str(self.edits.get(("recipe", swarm), self.source.recipes[swarm]))

    def running(self, swarm: int) -> str:
        """The recipe that runs: what "auto" stands for depends on the problem."""
        objectives = getattr(self.habitat, "objectives", None)
        return find_recipe(self.recipe(swarm), len(objectives) if objectives else 1)[0]

    def has_own_recipe(self, swarm: int) -> bool:
        return ("recipe", swarm) not in self.edits

    @property
    def is_another_model(self) -> bool:
        return any(key[0] in ("problem", "recipe") for key in self.edits)

    def unedited_swarm(self, swarm: int) -> dict[str, Any]:
        own: dict[str, Any] = self.source.data["swarm"][swarm]
        if self.has_own_recipe(swarm):
            return own
        return {"algorithm": self.recipe(swarm)} | {k: v for k, v in own.items() if k in _KEPT}

    def swarm(self, swarm: int) -> dict[str, Any]:
        """Its [[swarm]] table."""
        scope = "option", swarm, self.running(swarm)
        options = {key[3]: value for key, value in self.edits.items() if key[:3] == scope}
        return _given(self.unedited_swarm(swarm) | options)

    @property
    def seed(self) -> int:
        return int(str(self.edits.get(("seed",), self.source.data["seed"])))

    @property
    def stop(self) -> dict[str, Any]:
        """The [stop] table. A target belongs to the scenario's own problem."""
        stop = self.source.data["stop"] | {k: self.edits[k,] for k in LIMITS if (k,) in self.edits}
        return _given(stop if self.problem == self.source.problem else stop | {"target": None})

    def data(self) -> dict[str, Any]:
        """The keys of a scenario file with every edit but those of rules, which need a run."""
        data, places = self.source.data, range(len(self.source.recipes))
        data = data | {"seed": self.seed, "stop": self.stop, "swarm": [*map(self.swarm, places)]}
        if self.problem != self.source.problem:
            data |= {"problem": self.problem, "guess": None, "report": None}
        # The file of a recipe that was left may define the one that was chosen.
        left = [self.source.data["swarm"][n]["algorithm"] for n in places]
        left = [text for n, text in enumerate(left) if not self.has_own_recipe(n)]
        if files := [text.rpartition(":")[0].rstrip(":") for text in left if is_reference(text)]:
            data["imports"] = [*data.get("imports", ()), *files]
        return copy.deepcopy(_given(data))

    @property
    def description(self) -> str:
        """The scenario's own, while it is of that problem and those recipes."""
        if not self.is_another_model:
            return self.source.description + " With your changes." * bool(self.edits)
        names = [self.running(place) for place in range(len(self.source.recipes))]
        about = summary(find_recipe(names[0])[1]) * (len(names) == 1)
        if isinstance(habitat := self.habitat, Arena):
            return f"{', '.join(names)} in the scenario's arena. {about}".strip()
        problem = self.problem.get("name") or "the scenario's problem"
        return f"{', '.join(names)} on {problem}, with D = {habitat.dimensions}. {about}".strip()


def _given(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if value is not None}
