"""What tells one run from another: its problem, its swarms and its seed."""

import json
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...ecs import EssaimError, System
from ...problems import catalogue
from ...problems.arena import Arena
from ...problems.grid import Grid
from ...problems.habitat import Habitat
from ...problems.problem import Problem
from ...problems.space import Space, variable_from
from ...recipes.catalogue import find_recipe
from ...support.collector import without_collections
from ...support.fingerprint import Fingerprint, before_running
from ..swarm import Swarm, respelt

#: The keys that complete the stored description of an arena, which has no objective.
_NO_OBJECTIVE: dict[str, Any] = {
    "source": None,
    "maximize": False,
    "constraints": [],
    "penalty": None,
    "equality_tolerance": 1e-6,
    "told": True,
}


def describe_problem(habitat: Habitat) -> dict[str, Any]:
    if isinstance(habitat, Problem):
        described = habitat.describe() | {"told": habitat.fun is None}
    else:
        described = habitat.describe() | _NO_OBJECTIVE
    return dict(json.loads(json.dumps(described, default=str)))


def describe_run(swarms: Sequence[Swarm], systems: Sequence[System]) -> dict[str, Any]:
    described = [
        {
            "algorithm": find_recipe(swarm.algorithm)[0],
            "share": swarm.share,
            "options": as_data(respelt(swarm.options)),
        }
        for swarm in swarms
    ]
    return {"swarms": described, "systems": as_data(systems)}


def as_data(value: Any) -> Any:
    """An option or a system as JSON data; by name where it is code."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf":
            with without_collections():  # A graph may have a million edges.
                return value.tolist()
        value = value.tolist()
    if isinstance(value, System):
        data = value.to_data() if value.stored_as else value.name
        return json.loads(json.dumps(data, default=str))
    if isinstance(value, list | tuple):
        return [as_data(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): as_data(each) for key, each in value.items()}
    if value is None or isinstance(value, int | float | str):
        return value
    return getattr(value, "__name__", type(value).__name__)


def fingerprint(problem: Problem) -> str:
    """A digest of the problem's code, and of the data that it holds."""
    objective = None if problem.source else problem.fun
    return before_running(Fingerprint(objective, problem.args, problem.constraints.parts).digest)


def difference(saved: Any, given: Any, where: str = "") -> str | None:
    """The first thing in which two descriptions differ, in words."""
    if saved == given:
        return None
    inner: list[tuple[Any, Any, str]] = []
    if isinstance(saved, dict) and isinstance(given, dict):
        inner = [(saved.get(key), given.get(key), f"{where}.{key}") for key in saved | given]
    elif isinstance(saved, list) and isinstance(given, list):
        if len(saved) != len(given):
            return f"{where} has {len(saved)} entries there and {len(given)} here"
        inner = [(*pair, f"{where}[{n}]") for n, pair in enumerate(zip(saved, given, strict=True))]
    if inner:
        return next(filter(None, (difference(*each) for each in inner)), None)
    return f"{where} is {reprlib.repr(saved)} there and {reprlib.repr(given)} here"


def check_problem(saved: Mapping[str, Any], habitat: Habitat, advice: str = "") -> None:
    # Who evaluates may change: a run that was asked and told can go on with an objective.
    # So may the number of points that a result shows.
    free = {key: saved[key] for key in ("told", "front_size") if key in saved}
    if differs := difference(saved, describe_problem(habitat) | free, "problem"):
        raise EssaimError(f"it is a run of another problem: {differs}{advice}")


def rebuild_habitat(saved: Mapping[str, Any], axes: int) -> Problem | Arena:
    """Rebuild a habitat that needs no code: an arena, a built-in problem, or one with no `fun`."""
    source, variables = saved["source"], saved["space"]["variables"]
    if not (source or (saved["told"] and not saved["constraints"])):
        raise EssaimError("a checkpoint holds no code, so pass the run's own problem=...")
    columns = sum(variable_from(each).width for each in variables)
    if columns > axes + len(variables) or (source and source["dimensions"] != columns):
        raise EssaimError("its problem does not have the size of its swarms")
    settings = {key: saved[key] for key in ("maximize", "penalty", "equality_tolerance")}
    settings |= {key: saved[key] for key in ("objectives", "front_size") if key in saved}
    if "arena" in saved:
        kind = Grid if "grid" in saved else Arena
        return kind.from_description(Space.from_description(saved["space"]), saved)
    if source:
        problem = catalogue.get(**source).replace(**settings)
    else:
        space = Space.from_description(saved["space"])
        problem = Problem(None, space, name=saved["name"], **settings)
    if source and difference(saved, describe_problem(problem)):
        raise EssaimError(f"its {source['name']} is not the built-in one, so pass problem=...")
    return problem
