"""The one kernel that runs every rule base.

A program is a list of instructions, each of which fills its own register for a block of agents.
So the cost of interpreting is shared by the block, and each instruction's loop vectorises.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..ecs import Array, Compiled, inline
from ..support.calls import bind
from ..support.compiler import Routine, type_of
from ..support.packing import call_at
from .instructions import Op, interpolate, norm, pointwise
from .ports import ADDRESS, STRIDE, TYPE, ports_of, read, write

BLOCK = 64
#: A sample within this share of the greatest membership counts as a maximum.
_TOLERANCE = 1e-6


@inline
def _aggregate(curve: Array, term: Array, strength: float, implication: int, join: int) -> None:
    """Add a term, cut or scaled by its rule's strength, to the aggregated membership function."""
    if implication == Op.MIN.value and join == Op.MAX.value:  # The usual pair, which vectorises.
        for k in range(len(curve)):
            curve[k] = max(curve[k], min(strength, term[k]))
    else:
        for k in range(len(curve)):
            curve[k] = norm(join, curve[k], norm(implication, strength, term[k]))


@inline
def _defuzzify(op: int, curve: Array, zero: float) -> float:
    """The crisp value of a sampled membership function, or NaN if that is 0 everywhere.

    The result is a fractional index into the samples, as is `zero`, the index of the value 0.
    """
    last = len(curve) - 1
    area, moment = -0.5 * (curve[0] + curve[last]), -0.5 * last * curve[last]
    top = 0.0
    for k in range(len(curve)):
        area, moment, top = area + curve[k], moment + k * curve[k], max(top, curve[k])
    if top == 0:
        return math.nan
    if op == Op.CENTROID.value:
        return float(moment / area)
    if op == Op.BISECTOR.value:
        nearest, least, swept = 0, area / 2, 0.0
        for k in range(1, len(curve)):
            swept += 0.5 * (curve[k - 1] + curve[k])
            if abs(swept - area / 2) < least:
                nearest, least = k, abs(swept - area / 2)
        return nearest
    first, final, total, count, nearest = last, 0, 0, 0, 0
    for k in range(len(curve)):
        if curve[k] >= top * (1 - _TOLERANCE):
            if not count or abs(k - zero) < abs(nearest - zero) - _TOLERANCE:
                nearest = k
            first, final, total, count = min(first, k), k, total + k, count + 1
    if op == Op.SOM_ABS.value:
        return nearest
    if op == Op.LOM_ABS.value:  # Of two as far from 0, MATLAB takes the negative one.
        return final if abs(final - zero) > abs(first - zero) + _TOLERANCE else first
    return total / count if op == Op.MOM.value else first if op == Op.SOM.value else final


@partial(Compiled, allocates=False)
def _run(
    start: int,
    stop: int,
    code: Array,
    numbers: Array,
    curves: Array,
    points: Array,
    ports: Array,
    seen: Array,
    registers: Array,
    rare: int,
) -> None:
    """Interpret a program for rows `start` to `stop`. If no input varies, one row serves all."""
    varies = 0
    for port in range(seen.shape[1]):
        varies |= ports[port, STRIDE]
    block = BLOCK if varies else max(stop - start, 1)
    for first in range(start, stop, block):
        rows = min(block, stop - first)
        count = rows if varies else 1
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
                for i in range(rows):
                    seen[first + i, b] = out[i * varies]
            elif op == Op.STORE.value:
                address, kind = ports[b, ADDRESS], ports[b, TYPE]
                for i in range(rows):
                    if not math.isnan(registers[a, i * varies]):
                        write(address, kind, first + i, registers[a, i * varies])
            elif op == Op.STORE_MEAN.value:
                mean, voters = (0.0, 0.0) if first == start else (out[0], out[1])
                for i in range(count):
                    if not math.isnan(registers[a, i]):
                        voters += 1
                        mean += (registers[a, i] - mean) / voters
                out[0], out[1] = mean, voters
                if first + rows == stop and voters:
                    write(ports[b, ADDRESS], ports[b, TYPE], 0, mean)
            elif op != Op.IMPLY.value:
                call_at(rare, (line, count, code, numbers, curves, points, registers))


@partial(Compiled, allocates=False)
def _run_rare(
    line: int,
    count: int,
    code: Array,
    numbers: Array,
    curves: Array,
    points: Array,
    registers: Array,
) -> None:
    """Run an instruction that no built-in rule base uses, kept apart as it is slow to compile."""
    op, a, b, out = code[line, 0], code[line, 1], code[line, 2], registers[line]
    p, q, r, s = numbers[line, 0], numbers[line, 1], numbers[line, 2], numbers[line, 3]
    if op == Op.POINTS.value:
        for i in range(count):
            out[i] = interpolate(points, int(p), int(q), registers[a, i])
    elif op >= Op.OTHERWISE.value:
        for i in range(count):
            out[i] = pointwise(op, registers[a, i], registers[b, i], p, q, r)
    elif op >= Op.PRODUCT.value:
        for i in range(count):
            out[i] = norm(op, registers[a, i], registers[b, i])
    elif op >= Op.CENTROID.value:
        curve = registers[len(code) :].reshape(-1)[: curves.shape[1]]
        for i in range(count):
            for k in range(len(curve)):
                curve[k] = 0.0
            for implied in range(line - a, line):
                strength = registers[code[implied, 1], i]
                if strength > 0:
                    _aggregate(curve, curves[code[implied, 2]], strength, int(r), int(s))
            zero = p / (p - q) * (len(curve) - 1)
            out[i] = p + (q - p) * _defuzzify(op, curve, zero) / (len(curve) - 1)


class Program(NamedTuple):
    #: The operation and its two operands, a row for each instruction.
    code: Array
    numbers: Array
    #: The membership functions of Mamdani outputs, sampled over their universes.
    curves: Array
    #: The rows (x, μ) of all terms that are lists of points.
    points: Array

    def registers(self) -> Array:
        """Scratch space: a register for each instruction, and then one sampled curve."""
        return np.empty((len(self.code) + math.ceil(self.curves.shape[1] / BLOCK), BLOCK))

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
        operations, rare = self.code[:, 0], 0
        if operations.max(initial=0) > Op.IMPLY or len(self.points):
            rare = Routine(_run_rare.compile(type_of((0, 0, *self, registers)).types)).address
        call = bind(_run, start, stop, *self, ports_of(columns), seen, registers, rare)
        call.held.append(columns)  # The ports are bare addresses, which keep nothing alive.
        return call
