"""What is optimised: spaces, constraints, test functions, suites and design problems."""

from ..support.shapes import Block, Disc, Polygon, Wall
from .arena import Arena, Field
from .catalogue import get, names
from .combinatorial import knapsack
from .errors import ProblemError
from .errors import ShapeError as ShapeError
from .grid import Grid
from .problem import Problem
from .program import Program, ProgramError
from .space import Space as Space
from .tsplib import read_tsplib
from .variables import Boolean, Choice, Integer, Permutation, Real, Stepped

__all__ = [
    "Arena",
    "Block",
    "Boolean",
    "Choice",
    "Disc",
    "Field",
    "Grid",
    "Integer",
    "Permutation",
    "Polygon",
    "Problem",
    "ProblemError",
    "Program",
    "ProgramError",
    "Real",
    "Stepped",
    "Wall",
    "get",
    "knapsack",
    "names",
    "read_tsplib",
]
