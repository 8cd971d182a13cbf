"""The CEC 2014 and BBOB suites, through the libraries that wrap their reference code."""

import importlib
from functools import cached_property
from importlib.resources import files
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
BBOB_DIMENSIONS = range(2, 641)
BBOB_INSTANCES = range(1, 100_001)


def _library(module: str, extra: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ProblemError(
            f"{name} needs {module}, which cannot be imported ({error}): "
            f'pip install "essaim[{extra}]"'
        ) from None


class SuiteObjective(BatchObjective):
    function: Any

    def values(self, points: Floats) -> Floats:
        # Both libraries read lists faster than arrays.
        return np.array(self.function(points.tolist()) if len(points) else [], dtype=float)


class CecObjective(SuiteObjective):
    @cached_property
    def function(self) -> Any:
        minionpy = _library("minionpy", "cec", self.name)
        return minionpy.CEC2014Functions(CEC2014[self.name], self.dimensions)


class BbobObjective(SuiteObjective):
    def __init__(self, name: str, dimensions: int, instance: int) -> None:
        super().__init__(name, dimensions)
        self.instance = instance

    @cached_property
    def function(self) -> Any:
        ioh = _library("ioh", "bbob", self.name)
        number = BBOB[self.name]
        return ioh.get_problem(number, self.instance, self.dimensions, ioh.ProblemClass.BBOB)


def cec2014_dimensions(name: str) -> tuple[int, ...]:
    return _CEC_DIMENSIONS[1:] if CEC2014[name] in _CEC_HYBRIDS else _CEC_DIMENSIONS


def cec2014_problem(name: str, dimensions: int, box: Floats | None) -> Problem:
    objective = CecObjective(name, dimensions)
    box = np.array(objective.function.bounds) if box is None else box
    # The optimum is the function's first shift, which minionpy has only in the suite's own files.
    number = CEC2014[name]
    shifts = files("minionpy") / "cec_input_data" / "input_data_2014" / f"shift_data_{number}.txt"
    best_x = np.array(shifts.read_text().split()[:dimensions], dtype=float)
    return _problem(objective, box, best_x, 100 * number)


def bbob_problem(name: str, dimensions: int, box: Floats | None, instance: int) -> Problem:
    objective = BbobObjective(name, dimensions, instance)
    box = np.array([(-5.0, 5.0)] * dimensions) if box is None else box
    optimum = objective.function.optimum
    return _problem(objective, box, np.array(optimum.x), optimum.y)


def _problem(objective: BatchObjective, box: Floats, best_x: Floats, best_value: float) -> Problem:
    problem = Problem(objective, box, batch=True, name=objective.name)
    if ((box[:, 0] <= best_x) & (best_x <= box[:, 1])).all():
        problem.best_x, problem.best_value = best_x, float(best_value)
    return problem
