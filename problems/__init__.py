"""What is optimised: spaces, constraints, test functions, suites and design problems."""

from .catalogue import get, names
from .combinatorial import knapsack
from .errors import ProblemError, ShapeError
from .problem import Problem
from .program import Program, ProgramError
from .space import Space
from .tsplib import read_tsplib
from .variables import Boolean, Choice, Integer, Permutation, Real, Stepped

__all__ = [
    "Boolean",
    "Choice",
    "Integer",
    "Permutation",
    "Problem",
    "ProblemError",
    "Program",
    "ProgramError",
    "Real",
    "ShapeError",
    "Space",
    "Stepped",
    "get",
    "knapsack",
    "names",
    "read_tsplib",
]
