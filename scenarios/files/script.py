"""A Python scenario: running it, and amending the call that makes its simulation."""

import inspect
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from ...ecs import System
from ...recipes.catalogue import find_recipe
from ...recipes.recipe import flatten
from ...runtime.measures.measure import listed_measures
from ...runtime.overrides import Call, Overrides, overriding
from ...runtime.simulation import Simulation
from ...runtime.swarm import Swarm, listed_swarms, respelt
from ...support.display import counted
from ...support.errors import EssaimError
from .user_code import Folder

Report: TypeAlias = Callable[[Simulation], object]


class Script(NamedTuple):
    simulation: Simulation
    report: Report | None
    #: The arguments that made the simulation; None if it was loaded or forked.
    call: Call | None
    #: Which of the script's calls of `Simulation` that was, from 1.
    number: int


class _AboutToRun(BaseException):
    """Leaves a script that is about to run its simulation. It carries the script's globals."""


def run_script(
    path: Path,
    arguments: Sequence[str],
    overrides: Overrides,
    amend: Callable[[Call, int], Call] | None = None,
    folder: Folder | None = None,
) -> Script:
    """`amend` gets the arguments and the number of each call of `Simulation`.

    With it, the script is left where it calls `simulation.run()`, so that the run is still to come.
    """
    # A script may build simulations by the thousand, and none is kept alive here.
    calls, numbers = WeakKeyDictionary[Simulation, tuple[Call, int]](), count(1)

    def noted(call: Call) -> Call:
        number = next(numbers)
        calls[call["self"]] = call | {"self": None}, number
        if amend is None:
            return call
        _leave_at_run(call["self"])
        return amend(call, number)

    argv, sys.argv = sys.argv, [str(path), *arguments]
    try:
        with overriding(replace(overrides, amend=noted)):
            names = vars((folder or Folder(path.parent)).script(path))
    except _AboutToRun as leaving:
        (names,) = leaving.args
    finally:
        sys.argv = argv
        for built in calls:
            built.__dict__.pop("run", None)
    simulation, report = names.get("simulation"), names.get("report")
    if not isinstance(simulation, Simulation):
        others = [name for name, value in names.items() if isinstance(value, Simulation)]
        raise EssaimError(
            f"{path} must set simulation = essaim.Simulation(...) at its top level"
            + (f'; rename "{others[0]}"' if others else "")
        )
    return Script(
        simulation, report if callable(report) else None, *calls.get(simulation, (None, 0))
    )


def _leave_at_run(simulation: Simulation) -> None:
    def run() -> Any:
        for caller in inspect.stack(0):
            if caller.frame.f_globals.get("simulation") is simulation:
                raise _AboutToRun(caller.frame.f_globals)
        return Simulation.run(simulation)

    vars(simulation)["run"] = run


def swarms_of(call: Call) -> list[Swarm]:
    swarms = listed_swarms(call.get("algorithm", "auto"), call.get("options"))
    return [Swarm(each.algorithm, share=each.share, **respelt(each.options)) for each in swarms]


def lists_of_systems(call: Call) -> list[list[System]]:
    """Turns the systems and measures of a call and of its swarms into lists, and returns those."""
    holders = [call, *(swarm.options for swarm in call["algorithm"] if "systems" in swarm.options)]
    for holder in holders:
        holder["systems"] = list(flatten(holder.get("systems", ())))
    call["measures"] = listed_measures(call.get("measures", ()))
    return [call["measures"], *(holder["systems"] for holder in holders)]


def plain_options(swarm: Swarm) -> dict[str, Any]:
    """Its numbers and words, which a file can spell out."""
    options = {k: v.item() if isinstance(v, np.generic) else v for k, v in swarm.options.items()}
    return {
        name: value
        for name, value in options.items()
        if isinstance(value, int | float)
        or (isinstance(value, str) and re.fullmatch(r"[\w -]+", value))
    }


def in_place_of(own: Sequence[Swarm], given: Sequence[Swarm]) -> list[Swarm]:
    """Each keeps the systems of the script's swarm, and with the same recipe its other objects."""
    if len(own) != len(given):
        raise EssaimError(
            f"the script has {counted(len(own), 'swarm')}; give a [[swarm]] for each, or none"
        )
    swarms = []
    for old, new in zip(own, given, strict=True):
        same = find_recipe(old.algorithm)[0] == find_recipe(new.algorithm)[0]
        objects = old.options.keys() - plain_options(old).keys() if same else {"systems"}
        kept = {name: value for name, value in old.options.items() if name in objects}
        swarms.append(Swarm(new.algorithm, share=new.share, **kept | new.options))
    return swarms
