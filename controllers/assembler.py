"""Builds programs for the rule kernel, an instruction at a time, membership functions included."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..ecs import Array
from .instructions import Op
from .machine import Program
from .terms import SINGLETON_REACH, Shape

_ONE_INSTRUCTION = {
    "trapezoidal": Op.TRAPEZOID,
    "gaussian": Op.GAUSSIAN,
    "generalized_bell": Op.BELL,
    "sigmoid": Op.SIGMOID,
}
_HEDGES: dict[str, tuple[Op, tuple[float, ...]]] = {
    "not": (Op.LINE, (-1, 1)),
    "very": (Op.POWER, (2,)),
    "extremely": (Op.POWER, (3,)),
    "somewhat": (Op.POWER, (0.5,)),
    "indeed": (Op.INTENSIFY, ()),
    "seldom": (Op.DIFFUSE, ()),
}


class Assembler:
    def __init__(self) -> None:
        self.lines: list[tuple[float, ...]] = []
        self.curves: list[Array] = []
        self._points: list[float] = []
        self._known: dict[tuple[float, ...], int] = {}

    def emit(self, op: Op, a: int = 0, b: int = 0, numbers: Iterable[float] = ()) -> int:
        """Append an instruction and return its register, or that of an identical earlier one."""
        line = (op, a, b, *numbers, 0, 0, 0, 0)[:7]
        if line not in self._known or Op.IMPLY <= op <= Op.LOM:
            self._known[line] = len(self.lines)
            self.lines.append(line)
        return self._known[line]

    def membership(self, x: int, shape: Shape) -> int:
        """Emit the membership of register x in a shape, and return the result's register."""
        inf = math.inf
        match shape:
            case ("triangular", start, peak, end):
                return self.emit(Op.TRAPEZOID, x, x, (start, peak, peak, end))
            case ("singleton", value):
                low, high = value - SINGLETON_REACH, value + SINGLETON_REACH
                return self.emit(Op.TRAPEZOID, x, x, (low, low, high, high))
            case ("points", *numbers):
                first = len(self._points) // 2
                self._points += numbers
                return self.emit(Op.POINTS, x, x, (first, len(self._points) // 2 - 1))
            case ("s_shape", start, end):
                return self.hedged(self.emit(Op.TRAPEZOID, x, x, (start, end, inf, inf)), "indeed")
            case ("z_shape", start, end):
                ramp = self.emit(Op.TRAPEZOID, x, x, (-inf, -inf, start, end))
                return self.hedged(ramp, "indeed")
            case ("pi_shape", a, b, c, d):
                return self._both(Op.PRODUCT, x, ("s_shape", a, b), ("z_shape", c, d))
            case ("two_sided_gaussian", left, left_sigma, right, right_sigma):
                below = self.emit(Op.CLIP, x, x, (-inf, left))
                above = self.emit(Op.CLIP, x, x, (right, inf))
                rise = self.membership(below, ("gaussian", left, left_sigma))
                fall = self.membership(above, ("gaussian", right, right_sigma))
                return self.emit(Op.PRODUCT, rise, fall)
            case ("sigmoid_product" | "sigmoid_difference" as kind, a, b, c, d):
                op = Op.PRODUCT if kind == "sigmoid_product" else Op.DISTANCE
                return self._both(op, x, ("sigmoid", a, b), ("sigmoid", c, d))
        return self.emit(_ONE_INSTRUCTION[shape[0]], x, x, shape[1:])

    def _both(self, op: Op, x: int, first: Shape, second: Shape) -> int:
        return self.emit(op, self.membership(x, first), self.membership(x, second))

    def hedged(self, degree: int, *hedges: str) -> int:
        for hedge in reversed(hedges):
            op, numbers = _HEDGES[hedge]
            degree = self.emit(op, degree, degree, numbers)
        return degree

    def program(self) -> Program:
        lines = np.array(self.lines, np.float64).reshape(-1, 7)
        curves = np.array(self.curves, np.float64) if self.curves else np.empty((0, 0))
        points = np.array(self._points, np.float64).reshape(-1, 2)
        return Program(lines[:, :3].astype(np.int64, "C"), lines[:, 3:].copy(), curves, points)


def degrees(shape: Shape, values: Array, hedges: Sequence[str] = ()) -> Array:
    """The membership of each of `values` in a shape."""
    assembler, result = Assembler(), np.empty(len(values))
    degree = assembler.membership(assembler.emit(Op.LOAD), shape)
    assembler.emit(Op.STORE, assembler.hedged(degree, *hedges), 1)
    columns = [np.ascontiguousarray(values, np.float64), result]
    assembler.program().bind(columns, np.empty((len(values), 1)), 0, len(values))()
    return result
