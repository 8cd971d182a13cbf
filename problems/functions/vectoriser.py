"""Compiles a formula to a numba kernel that works on eight axes at a time.

Left to itself, LLVM handles the end of each row one number at a time, which is most of a short
row. Here the end is one masked vector. LLVM maps the vectors to whatever the processor has, and
sums are always taken in the same order, so no fastmath flag is needed.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .expression import Expression, Step
from .jit import MATRIX, VECTOR, entry_point

LANES = 8
_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_DOUBLES = ir.VectorType(_DOUBLE, LANES)
_INSTRUCTIONS = {"fadd", "fsub", "fmul", "fdiv", "fneg", "select"}
_REDUCTIONS = {"total": ("fadd", 0.0), "product": ("fmul", 1.0)}


def vectorise(name: str, value: Expression) -> Callable[..., None]:
    """`kernel(points, out)`, or `kernel(parameters, points, out)` if the value uses parameters."""
    steps = value.program()
    # numba keys its cache by the contents of a closure, so an edited formula is compiled afresh.
    program = json.dumps(steps)

    def plain(points: Any, out: Any) -> None:
        _evaluate(program, points, points, out)

    def parametrised(parameters: Any, points: Any, out: Any) -> None:
        _evaluate(program, parameters, points, out)

    if any(step.operation == "parameter" for step in steps):
        return entry_point(parametrised, (MATRIX, MATRIX, VECTOR), name)
    return entry_point(plain, (MATRIX, VECTOR), name)


def _type_evaluate(_: Any, program: Any, parameters: Any, points: Any, out: Any) -> Any:
    steps = [Step(*step) for step in json.loads(program.literal_value)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, batch, values = (
            context.make_array(kind)(context, builder, argument)
            for kind, argument in zip(signature.args[1:], arguments[1:], strict=True)
        )
        rows, dimensions = cgutils.unpack_tuple(builder, batch.shape)
        with cgutils.for_range(builder, rows) as row:
            point = builder.gep(batch.data, [builder.mul(row.index, dimensions)])
            writer = _RowWriter(context, builder, steps, point, table.data, dimensions)
            builder.store(writer.number(len(steps) - 1), builder.gep(values.data, [row.index]))
        return context.get_dummy_value()

    return types.none(program, parameters, points, out), generate


_evaluate = intrinsic(prefer_literal=True)(_type_evaluate)


@dataclass
class _Chunk:
    """Eight axes from `start`, of which `mask` marks those that exist (None: all)."""

    start: Any
    mask: Any
    written: dict[int, Any] = field(default_factory=dict)


@dataclass
class _RowWriter:
    """Writes the instructions that evaluate one point."""

    context: Any
    builder: Any
    steps: list[Step]
    point: Any
    parameters: Any
    dimensions: Any
    written: dict[int, Any] = field(default_factory=dict)
    carries: dict[int, Any] = field(default_factory=dict)

    def number(self, position: int) -> Any:
        if position not in self.written:
            self.written[position] = self._write_number(self.steps[position])
        return self.written[position]

    def vector(self, position: int, chunk: _Chunk) -> Any:
        if self.steps[position].missing is None:
            return self._spread(self.number(position))
        if position not in chunk.written:
            chunk.written[position] = self._write_vector(position, chunk)
        return chunk.written[position]

    def _write_number(self, step: Step) -> Any:
        builder = self.builder
        if step.operation == "constant":
            return _DOUBLE(step.detail)
        if step.operation == "dimensions":
            return builder.sitofp(self.dimensions, _DOUBLE)
        if step.operation == "element":
            start = _INDEX(step.detail)
            if step.detail < 0:
                start = builder.add(start, self._length(step.operands[0]))
            lanes = self.vector(step.operands[0], _Chunk(start, self._first_lanes(_INDEX(1))))
            return builder.extract_element(lanes, _LANE(0))
        if step.operation in _REDUCTIONS:
            return self._reduce(step.operands[0], *_REDUCTIONS[step.operation])
        operands = [self.number(operand) for operand in step.operands]
        if step.operation in ("exp", "expm1"):
            signature = types.float64(types.float64)
            function = self.context.get_function(getattr(math, step.operation), signature)
            return function(builder, operands)
        return self._apply(step.operation, operands)

    def _write_vector(self, position: int, chunk: _Chunk) -> Any:
        builder, step = self.builder, self.steps[position]
        if step.operation == "point":
            return self._load(self.point, chunk)
        if step.operation == "parameter":
            offset = builder.mul(self.dimensions, _INDEX(step.detail))
            return self._load(builder.gep(self.parameters, [offset]), chunk)
        if step.operation == "axis":
            start = self._spread(builder.sitofp(chunk.start, _DOUBLE))
            return builder.fadd(start, _DOUBLES([lane + 1.0 for lane in range(LANES)]))
        if step.operation == "slice":
            further = _Chunk(builder.add(chunk.start, _INDEX(step.detail)), chunk.mask)
            return self.vector(step.operands[0], further)
        operands = [self.vector(operand, chunk) for operand in step.operands]
        if step.operation == "running_total":
            return self._accumulate(position, operands[0], chunk)
        return self._apply(step.operation, operands)

    def _apply(self, operation: str, operands: list[Any]) -> Any:
        if operation in _INSTRUCTIONS:
            return getattr(self.builder, operation)(*operands)
        if operation == "less":
            return self.builder.fcmp_ordered("<", *operands)
        kind = operands[0].type
        suffix = "f64" if kind == _DOUBLE else f"v{LANES}f64"
        return self._call(f"llvm.{operation}.{suffix}", kind, operands)

    def _reduce(self, terms: int, operation: str, neutral: float) -> Any:
        builder = self.builder
        combine, nothing = getattr(builder, operation), _DOUBLES([neutral] * LANES)
        self._write_numbers_within(terms)
        length = self._length(terms)
        rest = builder.and_(length, _INDEX(LANES - 1))
        whole = builder.sub(length, rest)

        partial = cgutils.alloca_once_value(builder, nothing)
        with cgutils.for_range_slice(builder, _INDEX(0), whole, _INDEX(LANES)) as (start, _):
            lanes = self.vector(terms, _Chunk(start, None))
            builder.store(combine(builder.load(partial), lanes), partial)
        with builder.if_then(builder.icmp_signed(">", rest, _INDEX(0))):
            mask = self._first_lanes(rest)
            lanes = builder.select(mask, self.vector(terms, _Chunk(whole, mask)), nothing)
            builder.store(combine(builder.load(partial), lanes), partial)

        lanes = builder.load(partial)
        while (half := lanes.type.count // 2) > 0:
            low, high = range(half), range(half, 2 * half)
            lanes = combine(self._pick(lanes, lanes, low), self._pick(lanes, lanes, high))
        return builder.extract_element(lanes, _LANE(0))

    def _write_numbers_within(self, position: int) -> None:
        """Single numbers must be written ahead of a loop, where all that follows can see them."""
        pending, seen = [position], set()
        while pending:
            if (position := pending.pop()) not in seen:
                seen.add(position)
                if self.steps[position].missing is None:
                    self.number(position)
                else:
                    pending += self.steps[position].operands

    def _accumulate(self, position: int, lanes: Any, chunk: _Chunk) -> Any:
        """Running totals within a chunk by doubling, plus what the earlier chunks carry."""
        builder, zeros = self.builder, _DOUBLES([0.0] * LANES)
        for distance in (2**power for power in range(LANES.bit_length() - 1)):
            earlier = self._pick(zeros, lanes, range(LANES - distance, 2 * LANES - distance))
            lanes = builder.fadd(lanes, earlier)
        if position not in self.carries:
            self.carries[position] = cgutils.alloca_once(builder, _DOUBLE)
        is_first = builder.icmp_signed("==", chunk.start, _INDEX(0))
        carried = builder.select(is_first, _DOUBLE(0.0), builder.load(self.carries[position]))
        lanes = builder.fadd(lanes, self._spread(carried))
        builder.store(builder.extract_element(lanes, _LANE(LANES - 1)), self.carries[position])
        return lanes

    def _load(self, row: Any, chunk: _Chunk) -> Any:
        address = self.builder.bitcast(self.builder.gep(row, [chunk.start]), _DOUBLES.as_pointer())
        if chunk.mask is None:
            return self.builder.load(address, align=8)
        operands = [address, _LANE(8), chunk.mask, _DOUBLES([0.0] * LANES)]
        return self._call(f"llvm.masked.load.v{LANES}f64.p0", _DOUBLES, operands)

    def _length(self, position: int) -> Any:
        return self.builder.sub(self.dimensions, _INDEX(self.steps[position].missing))

    def _first_lanes(self, count: Any) -> Any:
        lanes = ir.VectorType(_INDEX, LANES)(list(range(LANES)))
        return self.builder.icmp_signed("<", lanes, self._spread(count))

    def _spread(self, number: Any) -> Any:
        empty = ir.VectorType(number.type, LANES)(ir.Undefined)
        return self._pick(self.builder.insert_element(empty, number, _LANE(0)), empty, [0] * LANES)

    def _pick(self, first: Any, second: Any, lanes: range | list[int]) -> Any:
        indices = ir.VectorType(_LANE, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(first, second, indices)

    def _call(self, name: str, returns: Any, operands: list[Any]) -> Any:
        kind = ir.FunctionType(returns, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, operands)
