"""The one kernel that runs every rule base.

A program is a list of instructions, each of which fills its own register for a block of agents.
So the cost of interpreting is shared by the block, and each instruction's loop vectorises.
"""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from ..ecs import Array, Compiled, inline
from .ports import ADDRESS, STRIDE, TYPE, ports_of, read, write

BLOCK = 64
#: An output's shapes are sampled at this many points, as in pyfuzzy-toolbox.
SAMPLES = 1000
_TOLERANCE = 1e-6


class Op(IntEnum):
    """What an instruction does with its operands a and b, and its numbers p, q, r and s."""

    LOAD = 0
    TRAPEZOID = auto()
    MIN = auto()
    MAX = auto()
    #: a + p b
    ADD = auto()
    #: p a + q
    LINE = auto()
    #: a / b, or NaN where no rule fired
    RATIO = auto()
    #: Write a to port b, except where it is NaN.
    STORE = auto()
    #: Write the agents' mean of a to port b.
    STORE_MEAN = auto()
    #: Curve b, cut or scaled by the strength a. It is read by the decoding that follows.
    IMPLY = auto()
    #: Decode the a implications before it, over the universe from p to q. They are made by the
    #: operation r and joined by the operation s.
    CENTROID = auto()
    BISECTOR = auto()
    MOM = auto()
    SOM = auto()
    LOM = auto()
    PRODUCT = auto()
    LUKASIEWICZ = auto()
    DRASTIC_AND = auto()
    HAMACHER_AND = auto()
    PROBABILISTIC = auto()
    BOUNDED = auto()
    DRASTIC_OR = auto()
    HAMACHER_OR = auto()
    #: a, or p where no rule fired
    OTHERWISE = auto()
    GAUSSIAN = auto()
    BELL = auto()
    SIGMOID = auto()


@inline
def _apply(op: int, a: float, b: float, p: float, q: float, r: float) -> float:
    """The rarer operations, which share one loop."""
    if op == Op.PRODUCT.value:
        return a * b if a else 0.0  # A rule that does not fire adds nothing, whatever its value.
    if op == Op.LUKASIEWICZ.value:
        return max(0.0, a + b - 1)
    if op == Op.DRASTIC_AND.value:
        return min(a, b) if max(a, b) == 1 else 0.0
    if op == Op.HAMACHER_AND.value:
        return a * b / (2 - (a + b - a * b))
    if op == Op.PROBABILISTIC.value:
        return a + b - a * b
    if op == Op.BOUNDED.value:
        return min(1.0, a + b)
    if op == Op.DRASTIC_OR.value:
        return max(a, b) if min(a, b) == 0 else 1.0
    if op == Op.HAMACHER_OR.value:
        return (a + b - a * b + a * b) / (1 + a * b)
    if op == Op.OTHERWISE.value:
        return p if math.isnan(a) else a
    if op == Op.GAUSSIAN.value:
        degree = math.exp(-((a - p) ** 2) / (2 * q**2))
    elif op == Op.BELL.value:
        degree = 1 / (1 + abs((a - r) / p) ** (2 * q))
    else:
        degree = 1 / (1 + math.exp(-p * (a - q)))
    return degree if degree > 0 else 0.0  # NaN belongs to no term.


@inline
def _aggregate(
    curve: Array, term: Array, strength: float, implication: float, aggregation: float
) -> None:
    for k in range(SAMPLES):
        cut = min(strength, term[k]) if implication == Op.MIN.value else strength * term[k]
        old = curve[k]
        summed = min(old + cut, 1.0) if aggregation == Op.BOUNDED.value else old + cut - old * cut
        curve[k] = max(old, cut) if aggregation == Op.MAX.value else summed


@inline
def _decode(op: int, curve: Array) -> float:
    """The place along the curve, in samples, that stands for it; NaN if it is empty."""
    last = SAMPLES - 1
    area, moment = -0.5 * (curve[0] + curve[last]), -0.5 * last * curve[last]
    top = 0.0
    for k in range(SAMPLES):
        area, moment, top = area + curve[k], moment + k * curve[k], max(top, curve[k])
    if top == 0:
        return math.nan
    if op == Op.CENTROID.value:
        return float(moment / area)
    if op == Op.BISECTOR.value:
        nearest, least, swept = 0, area / 2, 0.0
        for k in range(1, SAMPLES):
            swept += 0.5 * (curve[k - 1] + curve[k])
            if abs(swept - area / 2) < least:
                nearest, least = k, abs(swept - area / 2)
        return nearest
    first, final, total, count = last, 0, 0, 0
    for k in range(SAMPLES):
        if curve[k] >= top - _TOLERANCE:
            first, final, total, count = min(first, k), k, total + k, count + 1
    return total / count if op == Op.MOM.value else first if op == Op.SOM.value else final


@partial(Compiled, allocates=False)
def _run(
    start: int,
    stop: int,
    code: Array,
    numbers: Array,
    curves: Array,
    ports: Array,
    seen: Array,
    registers: Array,
) -> None:
    for first in range(start, stop, BLOCK):
        count = min(BLOCK, stop - first)
        for line in range(len(code)):
            op, a, b = code[line, 0], code[line, 1], code[line, 2]
            p, q, r, s = numbers[line, 0], numbers[line, 1], numbers[line, 2], numbers[line, 3]
            out = registers[line]
            if op == Op.TRAPEZOID.value:
                rising, falling = 1 / (q - p), 1 / (s - r)
                for i in range(count):
                    x = registers[a, i]
                    rise = 1.0 if x >= q else min((x - p) * rising, 1.0) if x > p else 0.0
                    fall = 1.0 if x <= r else min((s - x) * falling, 1.0) if x < s else 0.0
                    out[i] = min(rise, fall)
            elif op == Op.MAX.value:
                for i in range(count):
                    out[i] = max(registers[a, i], registers[b, i])
            elif op == Op.MIN.value:
                for i in range(count):
                    out[i] = min(registers[a, i], registers[b, i])
            elif op == Op.ADD.value:
                for i in range(count):
                    out[i] = registers[a, i] + p * registers[b, i]
            elif op == Op.LINE.value:
                for i in range(count):
                    out[i] = p * registers[a, i] + q
            elif op == Op.RATIO.value:
                for i in range(count):
                    out[i] = registers[a, i] / registers[b, i]
            elif op == Op.LOAD.value:
                address, kind, stride = ports[b, ADDRESS], ports[b, TYPE], ports[b, STRIDE]
                for i in range(count):
                    out[i] = read(address, kind, (first + i) * stride)
                    seen[first + i, b] = out[i]
            elif op == Op.STORE.value:
                address, kind = ports[b, ADDRESS], ports[b, TYPE]
                for i in range(count):
                    if not math.isnan(registers[a, i]):
                        write(address, kind, first + i, registers[a, i])
            elif op == Op.STORE_MEAN.value:
                mean, voters = (0.0, 0.0) if first == start else (out[0], out[1])
                for i in range(count):
                    if not math.isnan(registers[a, i]):
                        voters += 1
                        mean += (registers[a, i] - mean) / voters
                out[0], out[1] = mean, voters
                if first + count == stop and voters:
                    write(ports[b, ADDRESS], ports[b, TYPE], 0, mean)
            elif op >= Op.PRODUCT.value:
                for i in range(count):
                    out[i] = _apply(op, registers[a, i], registers[b, i], p, q, r)
            elif op >= Op.CENTROID.value:
                curve = registers[len(code) :].reshape(-1)
                for i in range(count):
                    for k in range(SAMPLES):
                        curve[k] = 0.0
                    for implied in range(line - a, line):
                        strength = registers[code[implied, 1], i]
                        if strength > 0:
                            _aggregate(curve, curves[code[implied, 2]], strength, r, s)
                    out[i] = p + (q - p) * _decode(op, curve) / (SAMPLES - 1)


class Program(NamedTuple):
    #: The operation and its two operands, a row for each instruction.
    code: Array
    numbers: Array
    curves: Array

    def registers(self) -> Array:
        """Room for a register an instruction, and after them for one curve."""
        return np.empty((len(self.code) + math.ceil(SAMPLES / BLOCK), BLOCK))

    def bind(
        self,
        columns: Sequence[Array],
        seen: Array,
        start: int,
        stop: int,
        registers: Array | None = None,
    ) -> Callable[[], object]:
        """The call for some rows. `columns` are the ports, and `seen` gets a copy of the inputs."""
        registers = self.registers() if registers is None else registers
        call = _run.bind(start, stop, *self, ports_of(columns), seen, registers)
        vars(call)["columns"] = columns  # The ports are bare addresses, which keep nothing alive.
        return call
