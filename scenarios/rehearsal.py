"""Short runs of every kind, whose only purpose is to compile the kernels that such runs call."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from ..ecs import Array, EssaimError
from ..problems import catalogue
from ..problems.functions import FUNCTIONS
from ..problems.problem import Problem
from ..problems.variables import Boolean, Choice, Integer, Permutation, Real
from ..runtime.simulation import Simulation
from ..support.machine_code import link_expected
from .loading import load_scenario

_BOX = [(-5.0, 5.0)] * 4
_MIXED = {"x": Real(0, 1), "n": Integer(0, 50), "c": Choice([1, 2, 3]), "b": Boolean()}
_LARGE = {"options": {"size": 400}, "max_evals": 1_200}
_TICKS = 300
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


def rehearse(algorithm: str, kind: str) -> None:
    """Nothing is done for a kind of problem that the algorithm refuses."""
    if algorithm in _EXAMPLES:
        if kind == KINDS[0]:
            load_scenario(_EXAMPLES[algorithm], seed=0).step(_TICKS)
            link_expected()
        return
    problem, settings = _problems()[kind]()
    settings.setdefault("max_evals", 4_000)
    try:
        simulation = Simulation(problem, algorithm, seed=0, **settings)
    except EssaimError:
        return
    simulation.set_limits(max_ticks=_TICKS)
    simulation.run()
    link_expected()


def rehearse_function(name: str) -> None:
    """A built-in test function as it is, shifted, and rotated."""
    for move in ({}, {"shift_seed": 1}, {"shift_seed": 1, "rotation_seed": 1}):
        with suppress(EssaimError):
            problem = catalogue.get(name, FUNCTIONS[name].dimensions[:2][-1], **move)
            Simulation(problem, "pso", max_ticks=3, seed=0).step(3)
