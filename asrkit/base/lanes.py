"""Sixteen float32 values that kernels treat as one number.

Gaussians are scored for sixteen frames at a time. LLVM maps the type to whatever vector registers
the processor has; plain loops over sixteen frames would keep their sums in memory instead.
Lanes support + - * / with each other and with plain numbers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from asrkit.base.compiled import inner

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
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS([0] * LANES))


def _lanewise(emit: Callable[..., Any]) -> Any:
    """An operation on one or two operands, from a function that emits its instructions."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_broadcast(context, builder, *pair) for pair in zip(values, signature.args)))

    if emit.__code__.co_argcount == 2:
        return intrinsic(lambda typing, a: (_lanes(a), generate))
    return intrinsic(lambda typing, a, b: (_lanes(a, b), generate))


def _define(operation: Any, instruction: str) -> None:
    apply = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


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


@inner
def exp(x: Lanes) -> Lanes:
    """e ** x for x <= 0, to about six digits. It stops at e ** -60, clear of slow denormal numbers."""
    x = maximum(x, -60.0)
    n = _truncate(x * 1.442695041 - 0.5)
    r = x - n * 0.6931471806
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return series * _power_of_two(n)


@inner
def log(x: Lanes) -> Lanes:
    """The natural logarithm of positive x, to about six digits."""
    n = _exponent(x * 1.414213562)
    mantissa = x * _power_of_two(0.0 - n)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    return n * 0.6931471806 + s * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
