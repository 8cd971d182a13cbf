"""The CEC 2014 and BBOB suites, through the libraries that wrap their reference code."""

import importlib
from functools import cached_property
from typing import Any

import numpy as np

from .compiled import BatchObjective
from .errors import ProblemError
from .problem import Problem
from .variables import Floats

CEC2014 = {f"cec2014-f{number}": number for number in range(1, 31)}
BBOB = {f"bbob-f{number}": number for number in range(1, 25)}

# Hybrid functions, and the compositions made of them, cut the axes into three groups or more.
_CEC_HYBRIDS = {*range(17, 23), 29, 30}
_CEC_DIMENSIONS = (2, 10, 20, 30, 50, 100)
BBOB_DIMENSIONS = range(2, 1_001)
BBOB_INSTANCES = range(1, 100_001)


def _library(module: str, extra: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ProblemError(
            f'{name} needs {module}, which cannot be imported ({error}): pip install "essaim[{extra}]"'
        ) from None


class CecObjective(BatchObjective):
    @cached_property
    def function(self) -> Any:
        minionpy = _library("minionpy", "cec", self.name)
        return minionpy.CEC2014Functions(CEC2014[self.name], self.dimensions)

    def values(self, points: Floats) -> Floats:
        return np.array(self.function(points.tolist()) if len(points) else [], dtype=float)


class BbobObjective(BatchObjective):
    def __init__(self, name: str, dimensions: int, instance: int) -> None:
        super().__init__(name, dimensions)
        self.instance = instance

    @cached_property
    def function(self) -> Any:
        ioh = _library("ioh", "bbob", self.name)
        number = BBOB[self.name]
        return ioh.get_problem(number, self.instance, self.dimensions, ioh.ProblemClass.BBOB)

    def values(self, points: Floats) -> Floats:
        return np.array(self.function(points.tolist()) if len(points) else [], dtype=float)


def cec2014_dimensions(name: str) -> tuple[int, ...]:
    return _CEC_DIMENSIONS[1:] if CEC2014[name] in _CEC_HYBRIDS else _CEC_DIMENSIONS


def cec2014_problem(name: str, dimensions: int, box: Floats | None) -> Problem:
    """The library does not say where the optimum is, so it is known only in a box that has all."""
    objective = CecObjective(name, dimensions)
    usual = np.array(objective.function.bounds)
    box = usual if box is None else box
    known = (box[:, 0] <= usual[:, 0]).all() and (box[:, 1] >= usual[:, 1]).all()
    return Problem(
        objective, box, True, name=name, best_value=100 * CEC2014[name] if known else None
    )


def bbob_problem(name: str, dimensions: int, box: Floats | None, instance: int) -> Problem:
    objective = BbobObjective(name, dimensions, instance)
    box = np.array([(-5.0, 5.0)] * dimensions) if box is None else box
    x, value = np.array(objective.function.optimum.x), objective.function.optimum.y
    if not ((box[:, 0] <= x) & (x <= box[:, 1])).all():
        return Problem(objective, box, True, name=name)
    return Problem(objective, box, True, name=name, best_value=value, best_x=x)
