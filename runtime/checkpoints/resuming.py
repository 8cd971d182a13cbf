"""Carrying on from a checkpoint, if it is of the run that was asked for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...components.evaluation.first_guess import FirstGuess
from ...components.run import Ending, Evaluations, MaxEvals, Reason, Stopped
from ...ecs import EssaimError, System, World
from ...problems.habitat import Habitat
from ...recipes.catalogue import FIRST_AUTO
from ...support.display import counted
from ..guesses import Guesses
from ..known_points import checked
from ..search import Search
from ..swarm import Swarm, with_first_auto
from .archive import blaming
from .identity import check_problem, difference, fingerprint
from .own_code import OwnCode
from .saved import Saved
from .witnesses import Witness, examining, witnesses_in
from .witnessing import CHOICE

_AFRESH = "To start afresh, delete it or name another file"
_VOUCH = 'if you know that what it holds is still right, give verify="never"'


def swarms_as_begun(saved: Saved, swarms: list[Swarm]) -> list[Swarm]:
    """The swarms, with "auto" as the recipe that it stood for when the saved run began."""
    with blaming(saved.path):
        begun = [each["algorithm"] for each in saved.manifest["run"]["swarms"]]
    return [
        with_first_auto(swarm) if begun[place : place + 1] == [FIRST_AUTO] else swarm
        for place, swarm in enumerate(swarms)
    ]


def check_same_call(
    saved: Saved, habitat: Habitat, identity: dict[str, Any], seed: int | None
) -> None:
    """Refuse a checkpoint whose problem, swarms, systems or seed differ from this call's."""
    with blaming(saved.path):
        check_problem(saved.manifest["problem"], habitat, f". {_AFRESH}")
        found = saved.manifest["run"] | {"seed": saved.manifest["world"]["seed"]}
        asked = identity if seed is None else identity | {"seed": seed}
        for key in asked:
            if differs := difference(found[key], asked[key], key):
                raise EssaimError(f"it is of another run: {differs}. {_AFRESH}")


def check_code(
    saved: Saved, code: OwnCode, world: World, verify: str, given: Iterable[System] = ()
) -> None:
    """Refuse an edit of the user's code, except in the systems that were `given` to `load`."""
    if verify != "never" and (name := code.edited(world, saved.code, given)):
        raise EssaimError(
            f"cannot load {saved.path}: {name}, or something that it uses, has changed since. "
            f"{_AFRESH}; to go on with other systems, give them to Simulation.load(path, "
            f"problem, systems=[...]); {_VOUCH}"
        )


def check_objective(saved: Saved, search: Search) -> None:
    """Refuse a checkpoint if the objective no longer gives the stored answer.

    A witness of each option of a choice is evaluated too; after an edit of the code, all are.
    """
    problem, verify = search.problem, search.settings.verify
    edited = saved.manifest.get("fingerprint") != fingerprint(problem)
    if problem.fun is None or verify == "never" or (verify == "edits" and not edited):
        return
    result = search.result()
    witnesses = _witnesses(saved, search, result, edited)
    options = [each.point for name, each in search.witnesses.items() if name.startswith(CHOICE)]
    noisy, seed = problem.noisy or "fun_stderr" in result, result["seed"]
    with examining(problem, search.settings, seed, noisy, extras=edited) as examiner:
        for place, witness in enumerate(witnesses):
            is_for_noise = place == 1 and len(examiner.records) > 1  # The first was not exact.
            if place and not (edited or is_for_noise or witness.point in options):
                continue
            if change := examiner.change_at(witness, witnesses):
                raise EssaimError(
                    f"cannot load {saved.path}: it is a run of another problem: {change}. "
                    f"{_AFRESH}; {_VOUCH}"
                )
            if len(examiner.records) == 1 and not problem.objectives:
                search.records.refresh_best(examiner.records[0])


def _witnesses(
    saved: Saved, search: Search, result: Mapping[str, Any], edited: bool
) -> list[Witness]:
    """The stored evaluations to repeat, the answer first."""
    answers = witnesses_in(result, search.problem)
    if saved.manifest["version"] == 1:
        answers = [each._replace(is_whole=False) for each in answers]
    table = np.empty((0, 1)) if search.guesses is None else search.guesses
    claimed = {tuple(row[:-1]) for row in table[~np.isnan(table[:, -1])].tolist()}
    if "history" in result and 0 in result["history"].evaluations[-1:]:
        claimed.add(tuple(answers[0].point))
    kept = list(search.witnesses.values())
    evaluated = {tuple(each.point): each for each in kept}
    found = [
        evaluated.get(tuple(each.point), each._replace(is_whole=False, is_rounded=True))
        if tuple(each.point) in claimed
        else each
        for each in answers
        if each.has_value
    ]
    # A point that raised an error may since have been repaired, at no cost to the others.
    found += [each for each in kept if not each.record.get("error")]
    if not found and edited and result["nfev"]:
        found = kept or [answers[0]._replace(is_whole=False)]
    firsts: dict[tuple[float, ...], Witness] = {}
    for each in found:
        firsts.setdefault(tuple(each.point), each)
    return list(firsts.values())


def add_new_guesses(saved: Saved, search: Search, guesses: Guesses, fresh: World) -> None:
    """Add to a resumed run the points of `x0` that it was not given before.

    `fresh` is the world that this call built before it loaded the checkpoint.
    """
    world, earlier = search.loop.world, search.guesses
    if earlier is None:  # Version 2 kept only the first.
        firsts = [each[FirstGuess] for each in (world, fresh) if FirstGuess in each]
        is_same = len(firsts) == 2 and np.array_equal(firsts[0], firsts[1])
        earlier = guesses.table()[: None if is_same else 0]
    with blaming(saved.path):
        new = guesses.beyond(earlier)
        if len(new.points) and new.known is None:
            _make_room(world, len(new.points))
        new = checked(new, search.problem, search.settings, world.seed) if len(new.points) else new
    search.guesses = np.vstack([earlier, new.table()])
    if len(new.points):
        new.add_to(search.loop, search.problem.space)
        search.note_known(new)


def _make_room(world: World, count: int) -> None:
    """Reopen a finished run for `count` new points, or refuse if its budget is spent."""
    reason, left = world[Stopped][0], world[MaxEvals][0] - world[Evaluations][0]
    if left < count or reason in (Reason.TICKS, Reason.TIME):
        raise EssaimError(
            f"x0 has {counted(count, 'new point')}, and the run has no budget left for that; "
            f"raise the budget. {_AFRESH}"
        )
    world[Stopped] = world[Ending] = Reason.RUNNING
