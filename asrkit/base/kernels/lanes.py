"""Sixteen float32 values that kernels treat as one number.

Gaussians are scored for sixteen frames at a time. LLVM maps the type to whatever vector registers
the processor has; plain loops over sixteen frames would keep their sums in memory instead.
Lanes support + - * / with each other and with plain numbers.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import step

LANES = 16
Lanes: TypeAlias = Any

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_lanes = _LanesType()


def _broadcast(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    return _in_all_lanes(builder, _FLOATS, context.cast(builder, value, kind, types.float32))


def _in_all_lanes(builder: Any, vector: Any, number: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), number, _INTS.element(0))
    return builder.shuffle_vector(first, first, _INTS([0] * LANES))


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_broadcast(context, builder, *pair) for pair in zip(values, signature.args)))

    return generate


def _lanewise(emit: Callable[..., Any]) -> Any:
    """An operation on one or two operands, from a function that emits its instructions."""
    generate = _generator(emit)
    if emit.__code__.co_argcount == 2:
        return intrinsic(lambda typing, a: (_lanes(a), generate))
    return intrinsic(lambda typing, a, b: (_lanes(a, b), generate))


def _define(operation: Any, instruction: str) -> None:
    generate = _generator(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    type_callable(operation)(lambda context: lambda a, b: _lanes if _lanes in (a, b) else None)
    for operands in [(_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)]:
        lower_builtin(operation, *operands)(generate)


for _operation, _instruction in [
    (operator.add, "fadd"), (operator.iadd, "fadd"), (operator.sub, "fsub"), (operator.isub, "fsub"),
    (operator.mul, "fmul"), (operator.truediv, "fdiv"),
]:  # fmt: skip
    _define(_operation, _instruction)

splat = _lanewise(lambda builder, a: a)
maximum = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_truncate = _lanewise(lambda builder, a: builder.sitofp(builder.fptosi(a, _INTS), _FLOATS))

# An IEEE float keeps its binary exponent, plus 127, above 23 bits of mantissa.
_BIAS, _MANTISSA = _INTS([127] * LANES), _INTS([23] * LANES)
_power_of_two = _lanewise(lambda ll, a: ll.bitcast(ll.shl(ll.add(ll.fptosi(a, _INTS), _BIAS), _MANTISSA), _FLOATS))
_exponent = _lanewise(lambda ll, a: ll.sitofp(ll.sub(ll.lshr(ll.bitcast(a, _INTS), _MANTISSA), _BIAS), _FLOATS))


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return cgutils.gep(builder, builder.bitcast(array.data, _FLOATS.as_pointer()), row)


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """load(array, row): one row of a contiguous float32 array of shape (rows, LANES)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return _lanes(array, row), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    """store(array, row, lanes): the reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.void(array, row, lanes), generate


@intrinsic
def load_from(typing: Any, values: Any, start: Any) -> Any:
    """load_from(values, start): sixteen of a contiguous float32 vector, with zeros past its end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.bitcast(builder.gep(array.data, [arguments[1]]), _FLOATS.as_pointer())
        left = builder.trunc(builder.sub(array.nitems, arguments[1]), _INTS.element)
        inside = builder.icmp_signed("<", _INTS(list(range(LANES))), _in_all_lanes(builder, _INTS, left))
        operands = [address, _INTS.element(4), inside, _FLOATS([0.0] * LANES)]
        return _call(builder, f"llvm.masked.load.v{LANES}f32.p0", _FLOATS, operands)

    return _lanes(values, types.intp), generate


@intrinsic
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """prefetch(array, at): start fetching a contiguous array's element from memory. `at` may lie outside it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        for_reading, keep_close, as_data = map(_INTS.element, (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, for_reading, keep_close, as_data])
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


def _call(builder: Any, name: str, returns: Any, operands: list[Any]) -> Any:
    kind = ir.FunctionType(returns, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def empty_rows(*shape: int) -> Array:
    """(*shape, LANES) float32. Each row fills one cache line; across two it would take twice as long to load."""
    size = math.prod(shape) * LANES
    spare = np.empty(size + LANES, np.float32)
    skipped = -spare.__array_interface__["data"][0] // spare.itemsize % LANES
    return spare[skipped : skipped + size].reshape(*shape, LANES)


@step
def exp(x: Lanes) -> Lanes:
    """e ** x for x <= 0, to about six digits. It stops at e ** -60, clear of slow denormal numbers."""
    x = maximum(x, -60.0)
    n = _truncate(x * 1.442695041 - 0.5)
    r = x - n * 0.6931471806
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * _power_of_two(n)


@step
def log(x: Lanes) -> Lanes:
    """The natural logarithm of positive x, to about six digits."""
    n = _exponent(x * 1.414213562)
    mantissa = x * _power_of_two(0.0 - n)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    return n * 0.6931471806 + s * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
