"""Shortcuts through numba for indexing and arithmetic, which are most of what a kernel does.

numba copies an array's description to the stack for each access, infers the types of each operator
anew, and compiles `min` as a function. LLVM then undoes all that, so the results are the same.
"""

import operator
from functools import partial, reduce
from typing import Any, ClassVar

from numba import types
from numba.core import cgutils, ir, lowering, typing
from numba.core.compiler_machinery import register_pass
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import fix_integer_index, load_item, store_item

_NUMBERS = types.Integer | types.Float
_COMPARISONS = {operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne}
_PLAIN_OPERATORS = {operator.add, operator.sub, operator.mul, operator.truediv, *_COMPARISONS}


def _is_plain_call(function: Any, arguments: Any) -> bool:
    """Whether it is `min` or `max` of some numbers, or `int` of one."""
    key = getattr(function, "typing_key", None)
    fits = len(arguments) > 1 if key is min or key is max else key is int and len(arguments) == 1
    return fits and all(types.unliteral(t) in (types.int64, types.float64) for t in arguments)


def _is_numeric(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_numeric, kind))
    return isinstance(kind, types.Number | types.Boolean) or type(kind) is types.Array


class QuickTyping:
    """numba's typing context, with a memory for operators."""

    _known: ClassVar[dict[Any, Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if not keywords and _is_plain_call(function, arguments):
            is_whole = function.typing_key is int or types.float64 not in arguments
            result = types.int64 if is_whole else types.float64
            return typing.signature(result, *[result] * len(arguments))
        resolve = partial(self._context.resolve_function_type, function, arguments, keywords)
        module = getattr(getattr(function, "typing_key", None), "__module__", "")
        if module != "_operator" or not all(map(_is_numeric, arguments)):
            return resolve()
        # On arrays, an operator may need code of its own for each set of flags.
        if (key := (function, tuple(arguments), ConfigStack().top())) not in self._known:
            self._known[key] = resolve()
        return self._known[key]


class _ShortLower(lowering.Lower):  # type: ignore[misc]
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        kind = self.typeof(value.name)
        if not (axes := self._axes_indexed(kind, index)):
            return super().lower_getitem(resty, expr, value, index, signature)
        array = self.loadvar(value.name)
        place = self._address(kind, array, index)
        if axes == kind.ndim:
            found = load_item(self.context, self.builder, kind, place)
        else:
            found = self._view(kind, array, axes, place, signature.return_type)
        return self.context.cast(self.builder, found, signature.return_type, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, given = self.typeof(target.name), self.typeof(value.name)
        is_number = isinstance(given, _NUMBERS | types.Boolean)
        if not (is_number and 0 < self._axes_indexed(kind, index) == kind.ndim):
            return super().lower_setitem(target, index, value, signature)
        place = self._address(kind, self.loadvar(target.name), index)
        number = self._cast_var(value, signature.args[2])
        number = self.context.cast(self.builder, number, signature.args[2], kind.dtype)
        return store_item(self.context, self.builder, kind, number, place)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        signature = self.fndesc.calltypes[expr]
        is_square = op is operator.pow and self.typeof(expr.rhs.name) == types.literal(2)
        if is_square and signature.args[0] == resty and resty in (types.float64, types.int64):
            base = self._cast_var(expr.lhs, resty)  # numba would compile a loop, for LLVM to undo.
            return (self.builder.mul if resty == types.int64 else self.builder.fmul)(base, base)
        if op not in _PLAIN_OPERATORS or not all(isinstance(t, _NUMBERS) for t in signature.args):
            return super().lower_binop(resty, expr, op)
        operands = [*map(self._cast_var, (expr.lhs, expr.rhs), signature.args)]
        found = self.context.get_function(op, signature)(self.builder, operands)
        return self.context.cast(self.builder, found, signature.return_type, resty)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op == "getattr" and expr.attr == "shape":
            kind = self.typeof(expr.value.name)
            if type(kind) is types.Array:
                return self._field(kind, self.loadvar(expr.value.name), "shape")
        if expr.op == "iternext" and self.typeof(expr.value.name) == types.range_iter64_type:
            return self._next_in_range(resty, expr)
        return super().lower_expr(resty, expr)

    def _next_in_range(self, resty: Any, expr: Any) -> Any:
        """Told that a counter never wraps, LLVM drops the test for a negative index."""
        blocks = self.builder.function.blocks
        first, found = len(blocks), super().lower_expr(resty, expr)
        for instruction in (each for block in blocks[first:] for each in block.instructions):
            if instruction.opname == "add":
                instruction.flags.append("nsw")
        return found

    def lower_call(self, resty: Any, expr: Any) -> Any:
        function, signature = self.typeof(expr.func.name), self.fndesc.calltypes[expr]
        if not expr.kws and _is_plain_call(function, signature.args):
            values = self.fold_call_args(function, signature, expr.args, expr.vararg, ())
            found = reduce(partial(self._extreme, function.typing_key, signature.args[0]), values)
            return self.context.cast(self.builder, found, signature.args[0], resty)
        if getattr(function, "typing_key", None) is len and expr.args:
            kind = self.typeof(expr.args[0].name)
            if type(kind) is types.Array and kind.ndim:
                length = self._lengths(kind, self.loadvar(expr.args[0].name), "shape")[0]
                return self.context.cast(self.builder, length, types.intp, resty)
        return super().lower_call(resty, expr)

    def _extreme(self, which: Any, kind: Any, best: Any, other: Any) -> Any:
        """As in Python, the earlier one stays unless the other is beyond it, which NaN is not."""
        compare = self.builder.icmp_signed if kind == types.int64 else self.builder.fcmp_ordered
        return self.builder.select(compare("<" if which is min else ">", other, best), other, best)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if self._holds_memory(name) or name in self._singly_assigned_vars:
            super().storevar(value, name, argidx)
        else:
            self._alloca_var(name, self.typeof(name))
            self.builder.store(value, self.getvar(name))

    def delvar(self, name: str) -> None:
        if self._holds_memory(name):
            super().delvar(name)

    def _holds_memory(self, name: str) -> bool:
        """Whether a variable's old value must be released when it is replaced or deleted."""
        model = self.context.data_model_manager[self.typeof(name)]
        return bool(
            self.generator_info or (self.context.enable_nrt and model.contains_nrt_meminfo())
        )

    def _axes_indexed(self, kind: Any, index: ir.Var) -> int:
        """How many whole numbers index a C-contiguous array of numbers; otherwise 0."""
        if type(kind) is not types.Array or kind.layout != "C":
            return 0
        parts = self._parts(index)
        is_plain = isinstance(kind.dtype, _NUMBERS | types.Boolean)
        return len(parts) if is_plain and all(isinstance(t, types.Integer) for t in parts) else 0

    def _parts(self, index: ir.Var) -> list[Any]:
        kind = self.typeof(index.name)
        return [*kind] if isinstance(kind, types.BaseTuple) else [kind]

    def _address(self, kind: Any, array: Any, index: ir.Var) -> Any:
        context, builder, given = self.context, self.builder, self.loadvar(index.name)
        is_tuple = isinstance(self.typeof(index.name), types.BaseTuple)
        values = cgutils.unpack_tuple(builder, given) if is_tuple else [given]
        shape, offsets = self._lengths(kind, array, "shape"), []
        for axis, (part, value) in enumerate(zip(self._parts(index), values, strict=True)):
            place = fix_integer_index(context, builder, part, value, shape[axis])
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, place, shape[axis], axis)
            offsets.append(reduce(builder.mul, shape[axis + 1 :], place))
        return builder.gep(self._field(kind, array, "data"), [reduce(builder.add, offsets)])

    def _view(self, kind: Any, array: Any, axes: int, data: Any, result: Any) -> Any:
        builder = self.builder
        shape, strides = (self._lengths(kind, array, name)[axes:] for name in ("shape", "strides"))
        fields = {
            name: self._field(kind, array, name) for name in ("meminfo", "parent", "itemsize")
        }
        fields |= {"nitems": reduce(builder.mul, shape), "data": data}
        fields["shape"] = cgutils.pack_array(builder, shape)
        fields["strides"] = cgutils.pack_array(builder, strides)
        model = self.context.data_model_manager[result]
        view = model.get_value_type()(None)
        for name, value in fields.items():
            view = model.set(builder, view, value, name)
        self.incref(result, view)
        return view

    def _field(self, kind: Any, array: Any, name: str) -> Any:
        return self.context.data_model_manager[kind].get(self.builder, array, name)

    def _lengths(self, kind: Any, array: Any, name: str) -> list[Any]:
        return list(cgutils.unpack_tuple(self.builder, self._field(kind, array, name)))


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(NativeLowering):  # type: ignore[misc]
    _name = "essaim_lowering"

    @property
    def lowering_class(self) -> type:
        return _ShortLower
