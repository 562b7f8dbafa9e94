"""Explicit SIMD for Numba: a value that holds one number per lane and reads like a scalar.

Inside a compiled function, ``load(array, row)`` gives the row of a ``[row, lane]`` array as one
vector. Arithmetic, comparisons and the functions here act on each lane alone, and a scalar operand
stands for every lane. A row fills one cache line, so there are 16 lanes of 32 bits or 8 of 64. A
one-dimensional array gives vectors of a single lane, so the same kernel serves a single run.
A three-dimensional one, ``[row, ABREAST, lane]``, gives several cache lines as one wide vector.

The vectors are LLVM's own, which it lowers to whatever the processor has. Each operation rounds as
IEEE 754 says and none is fused, so results are the same on every processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

Lanes = Any
"""The type of a vector in annotations. It exists only inside compiled code."""

ROW_BYTES = 64

ABREAST = 4 if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features()) else 2
"""How many rows fit the processor's registers at once.

A long chain of dependent steps, such as a random draw, takes little longer for all of them than for
one. No lane affects another, so this changes no result.
"""

Number = TypeVar("Number", bound=np.generic)
_Emit = Callable[..., Any]


def width(dtype: type[np.generic]) -> int:
    """How many lanes of this type a row holds."""
    return ROW_BYTES // np.dtype(dtype).itemsize


def aligned_zeros(shape: tuple[int, ...], dtype: type[Number]) -> NDArray[Number]:
    """Zeros that start on a cache line, so that no row of lanes straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + ROW_BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % ROW_BYTES
    return memory[start : start + size].view(dtype).reshape(shape)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({count} x {dtype})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    def of(self, dtype: Any) -> "_Vector":
        return _Vector(dtype, self.count)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: _Vector) -> Any:
    """``value`` as ``vector``: a scalar is converted and put in every lane."""
    if isinstance(given, _Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), vector.count)(None))


def _common(*operands: Any) -> _Vector | None:
    """The one vector type among the operands. Vectors never convert implicitly."""
    vectors = {operand for operand in operands if isinstance(operand, _Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _define_operator(function: Any, emit: _Emit, *, compares: bool = False) -> None:
    @type_callable(function)
    def infer(_: Any) -> Any:
        def result(left: Any, right: Any) -> _Vector | None:
            vector = _common(left, right)
            return vector.of(types.boolean) if vector and compares else vector

        return result

    @lower_builtin(function, _Vector, _Vector)
    @lower_builtin(function, _Vector, types.Number)
    @lower_builtin(function, types.Number, _Vector)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(_broadcast(context, builder, *p, vector) for p in pairs))


def _instruction(for_floats: str, for_integers: str) -> _Emit:
    return lambda builder, vector, left, right: getattr(
        builder, for_floats if vector.is_float else for_integers
    )(left, right)


def _comparison(symbol: str) -> _Emit:
    def emit(builder: Any, vector: _Vector, left: Any, right: Any) -> Any:
        if vector.is_float:
            return builder.fcmp_ordered(symbol, left, right)
        compare = builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned
        return compare(symbol, left, right)

    return emit


def _choice(symbol: str) -> _Emit:
    return lambda builder, vector, left, right: builder.select(
        _comparison(symbol)(builder, vector, left, right), left, right
    )


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The smaller of two values in each lane."""
    return np.minimum(left, right)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The larger of two values in each lane."""
    return np.maximum(left, right)


for _functions, _emit in {
    (operator.add, operator.iadd): _instruction("fadd", "add"),
    (operator.sub, operator.isub): _instruction("fsub", "sub"),
    (operator.mul, operator.imul): _instruction("fmul", "mul"),
    (operator.truediv,): _instruction("fdiv", "sdiv"),
    (operator.and_,): _instruction("and_", "and_"),
    (operator.or_,): _instruction("or_", "or_"),
    (operator.xor,): _instruction("xor", "xor"),
    (operator.lshift,): _instruction("shl", "shl"),
    (operator.rshift,): _instruction("lshr", "lshr"),
    (minimum,): _choice("<"),
    (maximum,): _choice(">"),
}.items():
    for _function in _functions:
        _define_operator(_function, _emit)

for _comparer, _symbol in {
    operator.lt: "<",
    operator.le: "<=",
    operator.gt: ">",
    operator.ge: ">=",
}.items():
    _define_operator(_comparer, _comparison(_symbol), compares=True)


def _row_type(array: Any) -> _Vector | None:
    if not (isinstance(array, types.Array) and array.layout == "C" and array.ndim <= 3):
        return None
    lanes = 8 * ROW_BYTES // array.dtype.bitwidth
    return _Vector(array.dtype, (1, lanes, ABREAST * lanes)[array.ndim - 1])


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, vector = signature.args[0], _row_type(signature.args[0])
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, context.get_value_type(vector).as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], signature.args[1], types.intp)])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of an array, whose second axis must have :func:`width` lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=4)

    vector = _row_type(array)
    return vector and (vector(array, row), emit)


def shared(array: Any, row: int) -> Lanes:
    """Like :func:`load`, but a one-dimensional array gives a scalar, which suits any lanes."""
    return array[row]


@overload(shared)
def _shared(array: Any, row: int) -> Any:
    def vector(array: Any, row: int) -> Lanes:
        return load(array, row)

    return shared if array.ndim == 1 else vector


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write one row of an array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=4)

    return (types.none(array, row, value), emit) if value == _row_type(array) else None


@intrinsic
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Have the processor start to fetch a row that is needed soon. This changes no value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _row_pointer(context, builder, signature, values)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, second_level, data = flag(0), flag(2), flag(1)
        address = builder.bitcast(pointer, cgutils.voidptr_t)
        builder.call(function, [address, reading, second_level, data])

    return _row_type(array) and (types.none(array, row), emit)


@intrinsic
def full_like(_: Any, vector: Any, scalar: Any) -> Any:
    """A vector of the same type with ``scalar`` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(context, builder, values[1], signature.args[1], vector)

    return vector(vector, scalar), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """``chosen`` in the lanes where ``mask`` holds, and ``otherwise`` in the rest."""
    vector = _common(chosen, otherwise)
    if vector is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_broadcast(context, builder, *p, vector) for p in pairs))

    return vector(mask, chosen, otherwise), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether ``mask`` holds in at least one lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(mask.count)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), emit


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name = f"llvm.sqrt.v{vector.count}f{vector.dtype.bitwidth}"
        kind = ir.FunctionType(values[0].type, [values[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return vector(vector), emit


@intrinsic
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """Integers as floats, or floats as integers rounded towards zero."""
    result = vector.of(dtype.instance_type)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from_integer = "sitofp" if vector.is_float or vector.dtype.signed else "uitofp"
        instruction = "fptosi" if vector.is_float else from_integer
        return getattr(builder, instruction)(values[0], context.get_value_type(result))

    return result(vector, dtype), emit


@intrinsic
def reinterpret(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bits as another type of the same size."""
    result = vector.of(dtype.instance_type)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(vector, dtype), emit


@intrinsic
def multiply_high(_: Any, vector: Any, scalar: Any) -> Any:
    """The upper half of the 64-bit product of unsigned 32-bit lanes and a scalar."""
    wide = vector.of(types.uint64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(wide)
        factor = _broadcast(context, builder, values[1], signature.args[1], wide)
        product = builder.mul(builder.zext(values[0], kind), factor)
        return builder.trunc(builder.lshr(product, kind([32] * wide.count)), values[0].type)

    return vector(vector, scalar), emit
