"""Studies of many runs, their statistical comparison, and the training of controllers."""

import importlib
from typing import TYPE_CHECKING, Any

from .comparison import Comparison, compare
from .reading import read_results
from .results import Goal, Results, Run
from .store import Store

if TYPE_CHECKING:
    from .algorithms import Algorithm
    from .bias import centre_bias
    from .calibration.calibrator import calibrate
    from .cases import Case
    from .dispatch import Workers
    from .imitation.imitate import imitate
    from .imitation.mind import Mind
    from .sequential import run_until_parted
    from .study import Study
    from .sweeps import Sweep
    from .training.trainer import train

__all__ = [
    "Algorithm",
    "Case",
    "Comparison",
    "Goal",
    "Mind",
    "Results",
    "Run",
    "Store",
    "Study",
    "Sweep",
    "Workers",
    "calibrate",
    "centre_bias",
    "compare",
    "imitate",
    "read_results",
    "run_until_parted",
    "train",
]

# Comparing stored runs need not wait for the engine.
_MODULES = {
    "Algorithm": "algorithms",
    "Case": "cases",
    "Mind": "imitation.mind",
    "Study": "study",
    "Sweep": "sweeps",
    "Workers": "dispatch",
    "calibrate": "calibration.calibrator",
    "centre_bias": "bias",
    "imitate": "imitation.imitate",
    "run_until_parted": "sequential",
    "train": "training.trainer",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
