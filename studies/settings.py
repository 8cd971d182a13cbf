"""Descriptions and digests of all that decides a run, so that a store never mixes unlike runs."""

import hashlib
import json
from typing import Any, NamedTuple

from ..controllers.migrations import as_digested
from ..problems.habitat import Habitat
from ..problems.problem import Problem
from ..recipes.catalogue import find_recipe
from ..recipes.recipe import flatten
from ..runtime.checkpoints.identity import as_data, describe_problem, describe_run
from ..runtime.swarm import respelt
from ..support.fingerprint import Fingerprint, before_running, is_built_in
from .algorithms import Algorithm
from .cases import Task, name_of
from .store import Item

_SEED_BITS = 31  # Every library takes a seed of this size.


class Described(NamedTuple):
    entry: Item
    fingerprint: Fingerprint


def fingerprint_of(part: Algorithm | Task, kind: type[Fingerprint] = Fingerprint) -> Fingerprint:
    if isinstance(part, Task):
        extras = [*([part.score.measure] if part.score else []), *_in_order(part.options)]
        return kind(*_code_of(part.problem), *extras, *part.recording.parts)
    code = [(_own_recipe(swarm.algorithm), _in_order(swarm.options)) for swarm in part.swarms]
    foreign = [(part.algorithm, _in_order(part.options))]
    return kind(code or foreign, list(flatten(part.systems)))


def _code_of(problem: Habitat) -> tuple[Any, ...]:
    if not isinstance(problem, Problem):
        return None, None, False, (), ()
    objective = None if problem.source else problem.fun
    kind = type(problem) if objective else None
    return kind, objective, problem.batch, problem.args, problem.constraints.parts


def describe_algorithm(algorithm: Algorithm) -> Described:
    if swarms := algorithm.swarms:
        description = describe_run(swarms, list(flatten(algorithm.systems)))
    else:
        description = {"options": as_data(algorithm.options)}
    description |= {} if algorithm.seed is None else {"seed": algorithm.seed}
    fingerprint = fingerprint_of(algorithm)
    description |= _code(fingerprint, algorithm)
    return Described(Item(str(algorithm.label), digest_of(description), description), fingerprint)


def describe_task(task: Task, seed: int) -> Described:
    problem, fingerprint = task.problem, fingerprint_of(task)
    declared = problem.unwidened() if isinstance(problem, Problem) else problem
    description = {
        "problem": describe_problem(declared) | {"name": name_of(problem)},
        "max_evals": task.max_evals,
        "stop_at": task.stop_at,
        "seed": seed,
    }
    own = {"options": as_data(respelt(task.options)), "patience": task.patience}
    description |= {key: value for key, value in own.items() if value}
    description |= task.scale.describe() if task.scale else {}
    description |= {} if isinstance(problem, Problem) else {"max_ticks": task.max_evals}
    description |= task.recording.describe()
    description |= (task.score.describe() if task.score else {}) | _code(fingerprint, task)
    return Described(Item(task.label, digest_of(description), description, task.goal), fingerprint)


def digest_of(description: Any) -> str:
    text = json.dumps(json.loads(as_digested(json.dumps(description))), sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=12).hexdigest()


def _own_recipe(name: str) -> Any:
    """A user's recipe, for fingerprinting. None for a built-in one, which counts by its name."""
    maker = find_recipe(name)[1]
    return None if is_built_in(maker.__module__) else maker


def _in_order(options: Any) -> list[tuple[str, Any]]:
    return sorted(respelt(options).items())


def _code(fingerprint: Fingerprint, part: Algorithm | Task) -> dict[str, str]:
    if part.version is not None:  # Two functions may well both be at version 1.
        return {"version": f"{part.label} {part.version}"}
    return {"code": before_running(fingerprint.digest)}


def seed_key(task: Item) -> int:
    """The key of a problem's seeds. It depends on neither its label, its budget nor its code."""
    problem = task.description["problem"]
    identity = problem["source"] or [problem["name"], problem["space"]]
    identity = [identity, problem["arena"]] if "arena" in problem else identity
    return int(digest_of([task.description["seed"], identity]), 16)


def own_seed_key(algorithm: Item) -> int:
    """The key that an algorithm with its own `seed` adds to a problem's; 0 for any other."""
    seed = algorithm.description.get("seed")
    return 0 if seed is None else int(digest_of(seed), 16)


def run_seed(key: int, run: int) -> int:
    """A keyed bijection of the run's number, so that two runs on a problem never share a seed."""
    mask = 2**_SEED_BITS - 1
    mixed = run
    for multiplier in 0x7FEB352D, 0x046CA68B, 0x2C1B3C6D:
        mixed = (mixed + key) * multiplier & mask
        mixed ^= mixed >> 15
        key >>= _SEED_BITS
    return mixed
