"""essaim: a swarm simulator and optimiser built as an entity-component-system.

>>> import essaim
>>> essaim.minimize(lambda x: x @ x, [(-5, 5)] * 3, max_evals=3_000, seed=1).fun < 1e-6
True
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from essaim.support.collector import without_collections

if TYPE_CHECKING:
    from essaim import components, controllers, ecs, problems, studies, systems, views
    from essaim.adapters.optuna_sampler import OptunaSampler as OptunaSampler
    from essaim.adapters.parallel_env import ParallelEnv as ParallelEnv
    from essaim.adapters.scipy_minimize import scipy_method
    from essaim.controllers import FuzzyController
    from essaim.ecs import EssaimError, Of, Phase, system
    from essaim.ecs.record import Reading
    from essaim.optimise import minimize
    from essaim.problems import (
        Arena,
        Block,
        Boolean,
        Choice,
        Disc,
        Field,
        Grid,
        Integer,
        Permutation,
        Polygon,
        Problem,
        ProblemError,
        Real,
        Stepped,
        Wall,
    )
    from essaim.recipes.catalogue import list_algorithms
    from essaim.recipes.recipe import Recipe, recipe
    from essaim.runtime.measures.measure import measure
    from essaim.runtime.simulation import Simulation
    from essaim.runtime.swarm import Swarm
    from essaim.runtime.trajectory import read_trajectory
    from essaim.scenarios.loading import load_scenario
    from essaim.studies.tracks.files import read_tracks
    from essaim.studies.tracks.tracks import Tracks
    from essaim.systems.methods.contract import Method, Sampler, Stop
    from essaim.systems.methods.queue import Answers

__all__ = [
    "Answers",
    "Arena",
    "Block",
    "Boolean",
    "Choice",
    "Disc",
    "EssaimError",
    "Field",
    "FuzzyController",
    "Grid",
    "Integer",
    "Method",
    "Of",
    "Permutation",
    "Phase",
    "Polygon",
    "Problem",
    "ProblemError",
    "Reading",
    "Real",
    "Recipe",
    "Sampler",
    "Simulation",
    "Stepped",
    "Stop",
    "Swarm",
    "Tracks",
    "Wall",
    "components",
    "controllers",
    "ecs",
    "list_algorithms",
    "load_scenario",
    "measure",
    "minimize",
    "problems",
    "read_tracks",
    "read_trajectory",
    "recipe",
    "scipy_method",
    "studies",
    "system",
    "systems",
    "views",
]

# Names load on first use, so that `import essaim` and `essaim --help` do not wait for numba.
_NAMES_BY_MODULE = {
    # Not in __all__, or `import *` and `help` would fail without the extra.
    "adapters.optuna_sampler": "OptunaSampler",
    "adapters.parallel_env": "ParallelEnv",
    "adapters.scipy_minimize": "scipy_method",
    "controllers": "FuzzyController",
    "ecs": "EssaimError Of Phase system",
    "ecs.record": "Reading",
    "systems.methods.contract": "Method Sampler Stop",
    "systems.methods.queue": "Answers",
    "optimise": "minimize",
    "problems": "Boolean Choice Integer Permutation Problem ProblemError Real Stepped",
    "scenarios.loading": "load_scenario",
    "problems.arena": "Arena Field",
    "problems.grid": "Grid",
    "support.shapes": "Block Disc Polygon Wall",
    "runtime.measures.measure": "measure",
    "recipes.catalogue": "list_algorithms",
    "recipes.recipe": "Recipe recipe",
    "runtime.simulation": "Simulation",
    "runtime.trajectory": "read_trajectory",
    "runtime.swarm": "Swarm",
    "studies.tracks.files": "read_tracks",
    "studies.tracks.tracks": "Tracks",
}


def _imported(module: str) -> Any:
    with without_collections(lasting=module not in sys.modules):
        return importlib.import_module(module)


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names.split():
            return getattr(_imported(f"essaim.{module}"), name)
    if name in __all__:
        return importlib.import_module(f"essaim.{name}")
    raise AttributeError(f"module 'essaim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
