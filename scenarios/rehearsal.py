"""Short runs of every kind, whose only purpose is to compile the kernels that such runs call."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ..controllers import FuzzyController
from ..ecs import Array, EssaimError
from ..problems import catalogue
from ..problems.arena import Arena
from ..problems.functions import FUNCTIONS
from ..problems.problem import Problem
from ..problems.variables import Boolean, Choice, Integer, Permutation, Real
from ..runtime.simulation import Simulation
from ..support.kernel_cache import USED
from ..support.machine_code import link_expected
from ..support.shapes import Disc
from ..systems.topology import TOPOLOGIES
from .examples import examples
from .loading import load_scenario

_BOX = [(-5.0, 5.0)] * 4
_MIXED = {"x": Real(0, 1), "n": Integer(0, 50), "c": Choice([1, 2, 3]), "b": Boolean()}
_LARGE = {"options": {"size": 400}, "max_evals": 1_200}
_TICKS = 300
_ARENA = re.compile(rb"\b(Arena|Grid)\(|\[arena")
#: Animals need fields, places and one another, which their examples have.
_EXAMPLES = {
    "ants": "ant-trails",
    "boids": "boids",
    "bridge-ants": "ant-bridge",
    "cockroaches": "shelters",
    "fireflies": "flashing",
    "robots": "robots",
    "sheep": "wolves-and-sheep",
    "vicsek": "vicsek",
    "wolves": "wolves-and-sheep",
}
ANIMALS = (*_EXAMPLES, "imitators")


def _rugged(x: Array) -> Any:
    return (x * x - 3 * np.cos(5 * x)).sum(axis=-1)


def _problems() -> dict[str, Callable[[], tuple[Problem, dict[str, Any]]]]:
    noise = np.random.default_rng(0).normal
    return {
        "reals": lambda: (Problem(_rugged, _BOX, batch=True), {}),
        "large swarms": lambda: (Problem(_rugged, _BOX * 25, batch=True), _LARGE),
        "a small budget": lambda: (Problem(_rugged, _BOX), {"max_evals": 80}),
        "asynchronous runs": lambda: (Problem(_rugged, _BOX), {"asynchronous": True}),
        "constraints": lambda: (Problem(lambda x: (x @ x, 1 - x[0], x[1] ** 3 - 1), _BOX), {}),
        "no bounds": lambda: (Problem(_rugged, x0=[1.0, 2.0]), {}),
        "residuals": lambda: (Problem(lambda x: np.exp(x) - 2, _BOX, residuals=True), {}),
        "noise": lambda: (Problem(lambda x: x @ x + noise(), _BOX), {"noisy": True}),
        "mixed variables": lambda: (Problem(lambda p: sum(p.values()), _MIXED), {}),
        "integers": lambda: (Problem(_rugged, _BOX, integrality=[1] * 4), {"max_evals": 100}),
        "bits": lambda: (Problem(sum, [Boolean()] * 20), {}),
        "permutations": lambda: (Problem(lambda order: order @ np.arange(9), Permutation(9)), {}),
        "fronts": lambda: (Problem(lambda x: (x @ x, _rugged(x - 1)), _BOX, objectives=2), {}),
        "three objectives": lambda: (
            Problem(lambda x: [*x[:2], -x[:2].sum()], _BOX, objectives=3),
            {},
        ),
        "numba functions": lambda: (Problem(numba.njit(lambda x: x[0] ** 2), _BOX), {}),
    }


KINDS = tuple(_problems())


def rehearsals(algorithms: Sequence[str], everything: bool) -> Iterator[tuple[Any, ...]]:
    """The arguments of `kernels_of`, for each run."""
    scenes = {_EXAMPLES[name] for name in algorithms if name in _EXAMPLES}
    for kind in KINDS:
        yield from ((_optimise, name, kind) for name in algorithms if name not in ANIMALS)
    if everything:
        scenes |= {name for name, path in examples().items() if _ARENA.search(path.read_bytes())}
        yield from ((_evaluate, name) for name in FUNCTIONS)
        yield from ((_link, name) for name in TOPOLOGIES)
    yield from ((_simulate, name) for name in sorted(scenes))
    if "imitators" in algorithms:
        yield (_imitate,)


def kernels_of(rehearsal: Callable[..., None], *arguments: str) -> set[Path]:
    """Run a rehearsal, and return the files of all built-in kernels that this process has used."""
    rehearsal(*arguments)
    link_expected()
    return USED


def _optimise(algorithm: str, kind: str) -> None:
    """Run an algorithm briefly on one kind of problem, unless it refuses that kind."""
    problem, settings = _problems()[kind]()
    settings.setdefault("max_evals", 4_000)
    try:
        simulation = Simulation(problem, algorithm, seed=0, **settings)
    except EssaimError:
        return
    simulation.set_limits(max_ticks=_TICKS)
    simulation.run()


def _link(topology: str) -> None:
    problem = Problem(_rugged, _BOX, batch=True)
    Simulation(problem, "pso", options={"topology": topology}, max_ticks=20, seed=0).run()


def _simulate(example: str) -> None:
    load_scenario(examples()[example], seed=0).step(_TICKS)


def _imitate() -> None:
    """Animals under rules with the senses that `imitate` offers."""
    senses = "last_turn", "obstacle_bearing", "nearest_bearing", "neighbours_speed", "group_heading"
    rules = FuzzyController(
        [f"if {sense} is high then steering is left" for sense in senses],
        {sense: {"high": ("s_shape", 0, 1)} for sense in senses},
        {"steering": {"left": 0.1}},
    )
    tank = Arena(boundary=Disc((0, 0), 9))
    Simulation(tank, "imitators", systems=rules, seed=0).step(3)


def _evaluate(name: str) -> None:
    """A built-in test function as it is, shifted, and rotated."""
    for move in ({}, {"shift_seed": 1}, {"shift_seed": 1, "rotation_seed": 1}):
        with suppress(EssaimError):
            problem = catalogue.get(name, FUNCTIONS[name].dimensions[:2][-1], **move)
            Simulation(problem, "pso", max_ticks=3, seed=0).step(3)
