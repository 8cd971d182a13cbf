"""One calling convention for all kernels, so that machine code can call any of them in any order.

The arguments are packed into a block of two words each. The first is a number, or an array's
Python object. The second, unless 0, is the address of the number, or of the array's length.
"""

import struct
from array import array
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import count
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: One whole number at a fixed address.
Cell: TypeAlias = "array[int]"

_WORD = ir.IntType(64)
# In words, the fields of numpy's PyArrayObject, which are part of its binary interface.
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + place for place in (0, 2, 3))
_ARRAY = np.ndarray
_PACKED = types.int64, (types.int64,)


def cell(value: int = 0) -> Cell:
    return array("q", [value])


class Live:
    """An array whose length, or a whole number whose value, is read from a cell at each call."""

    __slots__ = ("cell", "example")

    def __init__(self, example: Any, cell: Cell) -> None:
        self.example, self.cell = example, cell


def is_packable(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(is_packable, value))
    if type(value) is np.ndarray:
        return value.dtype.char in "?bhilqBHILQfdFD" and value.dtype.isnative
    return type(value) in (bool, int, float, np.int32, np.int64, np.float32, np.float64)


def pack(arguments: Iterable[Any], words: list[int]) -> list[int]:
    """Append the words for some arguments, which must outlive them."""
    for each in arguments:
        if type(each) is _ARRAY:
            words += id(each), 0
        elif isinstance(each, tuple):
            pack(each, words)
        elif type(each) is Live:
            words += id(each.example), each.cell.buffer_info()[0]
        elif isinstance(each, float | np.floating):
            words += *struct.unpack("Q", struct.pack("d", each)), 0
        else:
            words += id(each) if isinstance(each, _ARRAY) else int(each) % 2**64, 0
    return words


def add_packed_entry(context: Any, library: Any, function: Any, *_: Any) -> None:
    """Give a function an entry that takes a block, in place of numba's wrapper for C."""
    module, convention = context.create_module("packed"), context.call_conv
    kind = convention.get_function_type(function.restype, function.argtypes)
    callee = ir.Function(module, kind, function.llvm_func_name)
    name = function.llvm_cfunc_wrapper_name
    entry = ir.Function(module, convention.get_function_type(*_PACKED), name)
    builder, (answer, error, block) = ir.IRBuilder(entry.append_basic_block()), entry.args
    words = list(_Unpacker(builder, block).fields(function.argtypes))
    builder.store(_WORD(0), answer)  # A truth fills only its first byte.
    is_whole = isinstance(function.restype, types.Integer | types.Boolean)
    room = answer if is_whole else builder.alloca(kind.args[0].pointee)
    arguments = [builder.bitcast(room, kind.args[0]), error]
    for word, wanted in zip(words, kind.args[2:], strict=True):
        if isinstance(wanted, ir.PointerType):
            arguments.append(wanted(None) if word is None else builder.inttoptr(word, wanted))
        elif isinstance(wanted, ir.IntType):
            arguments.append(builder.trunc(word, wanted))
        else:
            arguments.append(builder.fptrunc(builder.bitcast(word, ir.DoubleType()), wanted))
    builder.ret(builder.call(callee, arguments, attrs=("noinline",)))
    library.add_ir_module(module)


class _Unpacker:
    """Emits the code that reads a block."""

    def __init__(self, builder: Any, block: Any) -> None:
        self._builder = builder
        self._block = builder.inttoptr(block, _WORD.as_pointer())
        self._places = count(0, 2)

    def fields(self, kinds: Iterable[Any]) -> Iterator[Any]:
        """A word for each that numba passes: it flattens tuples, and an array's structure."""
        for kind in kinds:
            if isinstance(kind, types.BaseTuple):
                yield from self.fields(kind)
                continue
            place = next(self._places)
            if not isinstance(kind, types.Array):
                yield self._live(place, self._builder.gep(self._block, [_WORD(place)]))
                continue
            source = self._pointer(self._block, place)
            shape, strides = self._pointer(source, _SHAPE), self._pointer(source, _STRIDES)
            lengths = [
                self._word(shape, n) if n else self._live(place, shape) for n in range(kind.ndim)
            ]
            itemsize = np.dtype(str(kind.dtype)).itemsize
            yield from (None, None)  # No owner, so nothing counts references to it.
            yield from (reduce(self._builder.mul, lengths or [_WORD(1)]), _WORD(itemsize))
            yield from (self._word(source, _DATA), *lengths)
            yield from (self._word(strides, n) for n in range(kind.ndim))

    def _live(self, place: int, otherwise: Any) -> Any:
        builder, address = self._builder, self._pointer(self._block, place + 1)
        is_live = builder.icmp_unsigned("!=", address, address.type(None))
        return builder.load(builder.select(is_live, address, otherwise))

    def _word(self, words: Any, place: int) -> Any:
        return self._builder.load(self._builder.gep(words, [_WORD(place)]) if place else words)

    def _pointer(self, words: Any, place: int) -> Any:
        return self._builder.inttoptr(self._word(words, place), _WORD.as_pointer())


def _call_at(context: Any, builder: Any, address: Any, signature: Any, arguments: Any) -> Any:
    kind = context.call_conv.get_function_type(*signature)
    callee = builder.inttoptr(address, kind.as_pointer())
    return context.call_conv.call_function(builder, callee, *signature, arguments)


@intrinsic  # type: ignore[untyped-decorator]
def call_packed(_: Any, entry: Any, block: Any) -> Any:
    """In a kernel, call a packed entry. What it raises is raised here."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        status, result = _call_at(context, builder, arguments[0], _PACKED, arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.int64(types.int64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, call a numba function. Returns whether it raised, and its float if any."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = cgutils.unpack_tuple(builder, values[1])
        status, result = _call_at(context, builder, values[0], (types.f8, tuple(arguments)), given)
        return context.make_tuple(builder, signature.return_type, [status.is_error, result])

    return types.Tuple([types.boolean, types.f8])(types.int64, arguments), emit
