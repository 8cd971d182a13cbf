"""The language that test functions are written in: array arithmetic that is recorded, not run.

A formula is called once, with a symbol for the point. What it returns is a graph of operations,
which `vectoriser` turns into machine code. So a formula reads as it does on paper, and yet makes
no temporary array.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple


class Step(NamedTuple):
    """One operation of a program. Its operands are the positions of earlier steps."""

    operation: str
    operands: list[int]
    detail: Any
    # How many fewer values than axes the step has, or None where it is a single number.
    missing: int | None


class Expression:
    """A number, or one number for each axis, computed from a point."""

    def __init__(self, operation: str, *operands: Operand, detail: Any = None) -> None:
        self.operation = operation
        self.operands = [_expression(operand) for operand in operands]
        self.detail = detail
        lengths = [operand.missing for operand in self.operands if operand.missing is not None]
        self.missing: int | None = max(lengths, default=None)

    def _with_missing(self, missing: int | None) -> Expression:
        self.missing = missing
        return self

    def __getitem__(self, axes: int | slice) -> Expression:
        """One axis, as in `x[0]` and `x[-1]`, or all but some ends, as in `x[1:]` and `x[:-1]`."""
        if isinstance(axes, int):
            return Expression("element", self, detail=axes)._with_missing(None)
        start, stop = axes.start or 0, axes.stop or 0
        assert self.missing is not None and start >= 0 >= stop and axes.step is None
        return Expression("slice", self, detail=start)._with_missing(self.missing + start - stop)

    def __add__(self, other: Operand) -> Expression:
        # Fusing here, not at the compiler's whim, rounds a row alike wherever it is in a batch.
        addend = _expression(other)
        for first, second in ((addend, self), (self, addend)):
            if first.operation == "fmul":
                return Expression("fmuladd", *first.operands, second)
        return Expression("fadd", self, other)

    def __sub__(self, other: Operand) -> Expression:
        return Expression("fsub", self, other)

    def __rsub__(self, other: float) -> Expression:
        return Expression("fsub", other, self)

    def __mul__(self, other: Operand) -> Expression:
        return Expression("fmul", self, other)

    def __truediv__(self, other: Operand) -> Expression:
        if isinstance(other, Expression):
            return Expression("fdiv", self, other)
        return self * (1 / other)

    def __rtruediv__(self, other: float) -> Expression:
        return Expression("fdiv", other, self)

    def __pow__(self, exponent: int) -> Expression:
        if exponent == 1:
            return self
        root = self ** (exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def __neg__(self) -> Expression:
        return Expression("fneg", self)

    def __abs__(self) -> Expression:
        return Expression("fabs", self)

    def __lt__(self, other: Operand) -> Expression:
        return Expression("less", self, other)

    def __gt__(self, other: Operand) -> Expression:
        return Expression("less", other, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def program(self) -> list[Step]:
        """The graph as a list, each operation after its operands and the result last."""
        steps: list[Step] = []
        positions: dict[Expression, int] = {}

        def visit(node: Expression) -> int:
            if node not in positions:
                operands = [visit(operand) for operand in node.operands]
                positions[node] = len(steps)
                steps.append(Step(node.operation, operands, node.detail, node.missing))
            return positions[node]

        visit(self)
        return steps


Operand = Expression | float
Formula = Callable[[Expression], Expression]


def _expression(value: Operand) -> Expression:
    return value if isinstance(value, Expression) else Expression("constant", detail=float(value))


POINT = Expression("point")._with_missing(0)
AXIS = Expression("axis")._with_missing(0)  # 1, 2, ..., D
D = Expression("dimensions")


def parameter(row: int) -> Expression:
    """A row of the table that a kernel takes before its points, with a value for each axis."""
    return Expression("parameter", detail=row)._with_missing(0)


def total(terms: Expression) -> Expression:
    return Expression("total", terms)._with_missing(None)


def product(factors: Expression) -> Expression:
    return Expression("product", factors)._with_missing(None)


def running_total(terms: Expression) -> Expression:
    return Expression("running_total", terms)


def add(*terms: Expression) -> Expression:
    return sum(terms[1:], terms[0])


def where(condition: Expression, then: Operand, otherwise: Operand) -> Expression:
    return Expression("select", condition, then, otherwise)


def clip(x: Expression, lower: float, upper: float) -> Expression:
    return where(x < lower, lower, where(x > upper, upper, x))


def sqrt(x: Expression) -> Expression:
    return Expression("sqrt", x)


def floor(x: Expression) -> Expression:
    return Expression("floor", x)


def nearest_integer(x: Expression) -> Expression:
    return Expression("rint", x)


def exp(x: Expression) -> Expression:
    """Of a single number."""
    return Expression("exp", x)


def expm1(x: Expression) -> Expression:
    """exp(x) − 1 of a single number, accurate near 0."""
    return Expression("expm1", x)
