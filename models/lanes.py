"""Four doubles as one value inside Numba kernels, with arithmetic, `exp` and `log`.

The filters loop over rows of 5 to 40 numbers. LLVM does not vectorise loops so short to any effect, so the kernels
name their vectors themselves. LLVM lowers them to whatever the processor has: AVX2, NEON or plain doubles.

Numba's disk cache notices a change only in a kernel's own file. After editing this one, delete the `__pycache__`
folders of this package.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from cpicast.models.data.months import Floats

WIDTH = 4
_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _BIAS = 52, 1023
_LOG_TWO = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in reversed(range(13)))
_LOG_SERIES = tuple(2 / power for power in range(19, 0, -2))

kernel = njit(cache=True, error_model="numpy", fastmath={"contract"})
"""How every kernel of this package is compiled: cached on disk, with fused multiply-adds and no other liberties."""

_instruction: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
"""Kernels call these functions without their first parameter, which Numba's own annotations do not express."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
Lanes = Any
"""Such a value exists in compiled code only."""


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES)


def padded(values: Floats) -> Floats:
    """A copy whose last axis is filled with zeros to a multiple of `WIDTH`."""
    spare = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    return np.ascontiguousarray(np.pad(values, spare), dtype=float)


def _as_lanes(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number, lanes = context.cast(builder, value, kind, types.float64), ir.Constant(_DOUBLES, ir.Undefined)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
    return lanes


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    several = isinstance(index_kind, types.BaseTuple)
    given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kind, strict=True) if several else None
    indices = [context.cast(builder, one, of, types.intp) for one, of in given or [(arguments[1], index_kind)]]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, indices), _DOUBLES.as_pointer())


def _addressable(array: Any, index: Any) -> bool:
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    return array.layout == "C" and array.dtype == types.float64 and array.ndim == axes


@_instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """`WIDTH` numbers from this index on, along the last axis. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_LANES(array, index), emit) if _addressable(array, index) else None


@_instruction
def repeat(typing: Any, array: Any, index: Any) -> Any:
    """One number in every lane. Plain indexing would test for a negative index in the innermost loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, arguments), ir.DoubleType().as_pointer())
        return _as_lanes(context, builder, types.float64, builder.load(address))

    return (_LANES(array, index), emit) if _addressable(array, index) else None


@_instruction
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes = _as_lanes(context, builder, value, arguments[2])
        builder.store(lanes, _address(context, builder, signature, arguments), align=8)

    return (types.void(array, index, value), emit) if _addressable(array, index) else None


@_instruction
def splat(typing: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, arguments: _as_lanes(context, builder, number, arguments[0])


@_instruction
def total(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_element(arguments[0], ir.IntType(32)(lane)) for lane in range(WIDTH))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_LANES), emit


def _define(operations: tuple[Callable[..., Any], ...], instruction: Callable[[Any, Any, Any], Any]) -> None:
    """An operator between lanes, or lanes and a number."""

    @_instruction
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pair = zip(signature.args, arguments, strict=True)
            return instruction(builder, *(_as_lanes(context, builder, kind, value) for kind, value in pair))

        return _LANES(left, right), emit

    def implementation(left: Any, right: Any) -> Any:
        def call(left: Any, right: Any) -> Any:
            return apply(left, right)

        return call if _LANES in (left, right) else None

    for operation in operations:
        overload(operation)(implementation)


_define((operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define((operator.sub, operator.isub), lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define((operator.mul, operator.imul), lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define((operator.truediv,), lambda builder, a, b: builder.fdiv(a, b))


def _integers(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _doubles(value: float) -> Any:
    return ir.Constant(_DOUBLES, [value] * WIDTH)


def _polynomial(builder: Any, coefficients: tuple[float, ...], x: Any) -> Any:
    value = _doubles(coefficients[0])
    for coefficient in coefficients[1:]:
        value = builder.fadd(builder.fmul(value, x, flags=["contract"]), _doubles(coefficient), flags=["contract"])
    return value


@_instruction
def maximum(typing: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return _LANES(_LANES, _LANES), emit


@_instruction
def exp(typing: Any, lanes: Any) -> Any:
    """For arguments under 700. Those under -700, minus infinity included, count as -700."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floor = _doubles(-700.0)
        x = builder.select(builder.fcmp_ordered("<", arguments[0], floor), floor, arguments[0])
        # Adding 1.5 * 2^52 rounds to a whole number and leaves that number in the lowest bits.
        rounder = _doubles(1.5 * 2.0**_MANTISSA_BITS)
        shifted = builder.fadd(builder.fmul(x, _doubles(1 / _LOG_TWO)), rounder)
        rest = builder.fsub(x, builder.fmul(builder.fsub(shifted, rounder), _doubles(_LOG_TWO)))
        power = builder.shl(
            builder.add(builder.bitcast(shifted, _INTEGERS), _integers(_BIAS)), _integers(_MANTISSA_BITS)
        )
        return builder.fmul(_polynomial(builder, _EXP_SERIES, rest), builder.bitcast(power, _DOUBLES))

    return _LANES(_LANES), emit


@_instruction
def log(typing: Any, lanes: Any) -> Any:
    """For positive, finite, normal numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # x = 2^power * m with m between the roots of 1/2 and 2, and log m = 2 artanh((m - 1) / (m + 1)).
        bits = builder.bitcast(arguments[0], _INTEGERS)
        lowest = int(np.float64(math.sqrt(0.5)).view(np.int64))
        power = builder.ashr(builder.sub(bits, _integers(lowest)), _integers(_MANTISSA_BITS))
        m = builder.bitcast(builder.sub(bits, builder.shl(power, _integers(_MANTISSA_BITS))), _DOUBLES)
        ratio = builder.fdiv(builder.fsub(m, _doubles(1.0)), builder.fadd(m, _doubles(1.0)))
        series = builder.fmul(ratio, _polynomial(builder, _LOG_SERIES, builder.fmul(ratio, ratio)))
        whole = builder.sitofp(builder.trunc(power, ir.VectorType(ir.IntType(32), WIDTH)), _DOUBLES)
        return builder.fadd(builder.fmul(whole, _doubles(_LOG_TWO)), series)

    return _LANES(_LANES), emit
