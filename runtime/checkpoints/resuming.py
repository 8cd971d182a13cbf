"""Carrying on from the file that `checkpoint=` names, if it is of the run that was asked for."""

from typing import Any

import numpy as np

from ...components.run import Best, BestFitness, BestViolation, Sense
from ...ecs import EssaimError, World
from ...problems.habitat import Habitat
from ...problems.problem import Problem
from ...recipes.catalogue import FIRST_AUTO
from ..result import point_at
from ..swarm import Swarm, with_first_auto
from .archive import blaming
from .identity import check_problem, difference, fingerprint
from .saved import Saved

_WAYS_OUT = "To start afresh, delete it or name another file"


def swarms_as_begun(saved: Saved, swarms: list[Swarm]) -> list[Swarm]:
    """A run that an earlier `auto` began goes on with that recipe."""
    with blaming(saved.path):
        begun = [each["algorithm"] for each in saved.manifest["run"]["swarms"]]
    return [
        with_first_auto(swarm) if begun[place : place + 1] == [FIRST_AUTO] else swarm
        for place, swarm in enumerate(swarms)
    ]


def resumed_world(
    saved: Saved, fresh: World, habitat: Habitat, identity: dict[str, Any], seed: int | None
) -> World:
    """The saved world. `fresh` is the one that would have started, and has the user's systems."""
    with blaming(saved.path):
        check_problem(saved.manifest["problem"], habitat, f". {_WAYS_OUT}")
        run = saved.manifest["run"]
        asked = {key: identity[key] for key in ("swarms", "systems")} | {"seed": seed}
        found = {key: run[key] for key in ("swarms", "systems")}
        found["seed"] = None if seed is None else saved.manifest["world"]["seed"]
        for key in asked:
            if differs := difference(found[key], asked[key], key):
                raise EssaimError(f"it is of another run: {differs}. {_WAYS_OUT}")
    own = [entry.system.origin for entry in fresh.schedule.entries]
    return saved.world(habitat, own, fresh.threads)


def check_objective(saved: Saved, world: World, problem: Problem) -> None:
    """If the code has changed, a call at the best point tells a mended objective from another."""
    if problem.fun is None or problem.noisy or world[BestFitness][0] == np.inf:
        return
    if saved.manifest.get("fingerprint") == fingerprint(problem):
        return

    def measured() -> list[float]:
        outcomes = problem.measure(point_at(world, problem, world[Best])[None])
        return [outcomes.values.item(), outcomes.violations.item()]

    then = [(world[BestFitness] * world[Sense]).item(), world[BestViolation].item()]
    if np.allclose(now := measured(), then, rtol=1e-9, atol=0):
        return
    # Version 1 took its fingerprint in another way, so nothing shows that noisy code has changed.
    if saved.manifest["version"] > 1 or np.array_equal(measured(), now, equal_nan=True):
        raise EssaimError(
            f"cannot load {saved.path}: it is a run of another problem: the value and violation at "
            f"its best point were {then}, and are now {now}. {_WAYS_OUT}; to carry on all the "
            "same, use Simulation.load(path, problem)"
        )
