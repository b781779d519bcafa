"""Sixteen 32-bit integers as one value in a compiled loop, so that the processor works on them at once.

Numba unrolls a loop this short into scalar code. These become LLVM's vectors, which suit any processor.
Operators work lane by lane and wrap, and a whole number stands for 16 of itself. No bounds are checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_LANE = ir.IntType(32)
_INTEGERS, _FLOATS = ir.VectorType(_LANE, LANES), ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    pass


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _INTEGERS))


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    first = builder.insert_element(_INTEGERS(None), context.cast(builder, value, kind, types.int32), _LANE(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lane_by_lane(function: Any, rule: Callable[..., Any]) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return rule(
            builder, *(_vector(context, builder, *v) for v in zip(values, signature.args, strict=True))
        )

    type_callable(function)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for kinds in ((_Lanes, _Lanes), (_Lanes, types.Integer), (types.Integer, _Lanes)):
        lower_builtin(function, *kinds)(emit)


def _choice(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.icmp_signed(comparison, a, b), a, b)


def least(a: Any, b: Any) -> Any:
    """The lower, in each lane."""


def most(a: Any, b: Any) -> Any:
    """The higher, in each lane."""


for _function, _rule in {
    operator.add: ir.IRBuilder.add,
    operator.sub: ir.IRBuilder.sub,
    operator.mul: ir.IRBuilder.mul,
    operator.and_: ir.IRBuilder.and_,
    operator.lshift: ir.IRBuilder.shl,
    operator.rshift: ir.IRBuilder.ashr,
    least: _choice("<"),
    most: _choice(">"),
}.items():
    _lane_by_lane(_function, _rule)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _stored(context: Any, array: Any) -> Any:
    assert array.layout == "C" and array.dtype in (types.uint8, types.int16, types.int32)
    return ir.VectorType(context.get_data_type(array.dtype), LANES)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """From `array.flat[start]` on."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        stored, address = _stored(context, array), _address(context, builder, array, *values)
        loaded = builder.load(builder.bitcast(address, stored.as_pointer()), align=1)
        if stored == _INTEGERS:
            return loaded
        return (builder.sext if array.dtype.signed else builder.zext)(loaded, _INTEGERS)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        stored, address = _stored(context, array), _address(context, builder, array, *values[:2])
        vector = _vector(context, builder, values[2], lanes)
        vector = vector if stored == _INTEGERS else builder.trunc(vector, stored)
        builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=1)

    return types.none(array, types.intp, lanes), emit


@intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """`array.flat[indices]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = _INTEGERS(None)
        for lane in map(_LANE, range(LANES)):
            address = _address(context, builder, array, values[0], builder.extract_element(values[1], lane))
            value = context.cast(builder, builder.load(address), array.dtype, types.int32)
            result = builder.insert_element(result, value, lane)
        return result

    return _lanes(array, _lanes), emit


@intrinsic
def float_bits(_: Any, lanes: Any) -> Any:
    """The bits of each lane as a 32-bit float."""
    return _lanes(_lanes), lambda _, builder, __, v: builder.bitcast(builder.sitofp(v[0], _FLOATS), _INTEGERS)


def _reduction(name: str, bits: int) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.IntType(bits), LANES)
        reduce = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(wide.element, [wide]),
            f"llvm.vector.reduce.{name}.v{LANES}i{bits}",
        )
        return builder.call(reduce, [values[0] if wide == _INTEGERS else builder.sext(values[0], wide)])

    return intrinsic(lambda _, lanes: (types.Integer.from_bitwidth(bits)(_lanes), emit))


total, lowest, highest = _reduction("add", 64), _reduction("smin", 32), _reduction("smax", 32)
"""Of all lanes. The total does not wrap."""
