"""A Numba type for a few floats that the processor handles at once, and its operations.

LLVM will not vectorise a loop over this many arrays by itself, as it cannot rule out that they
overlap. Written in these terms, every kernel is vector code, whatever the model. Arrays are
passed as addresses, and indices count 8-byte items.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...model.evaluation import NEGATIVE_NOISE
from .layout import LANES

_DOUBLE, _INT, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_FUSE = ("contract",)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="rdrabies_vector")


vector, _int, _float = _VectorType(), types.int64, types.float64


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function of (IR builder, *values) callable from compiled code."""

    def register(build: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = build(builder, *values)
            return context.get_dummy_value() if result is types.void else value

        typed = result(*arguments), lower
        by_count = {
            1: lambda context, a: typed,
            2: lambda context, a, b: typed,
            3: lambda context, a, b, c: typed,
            4: lambda context, a, b, c, d: typed,
        }
        return intrinsic(by_count[len(arguments)])

    return register


def _overload(function: Any, instruction: str, count: int) -> None:
    def typer(context: Any) -> Any:
        if count == 1:
            return lambda a: vector if a == vector else None
        return lambda a, b: vector if a == b == vector else None

    type_callable(function)(typer)
    lower_builtin(function, *[vector] * count)(
        lambda context, builder, signature, values: getattr(builder, instruction)(
            *values, flags=_FUSE
        )
    )


_overload(operator.add, "fadd", 2)
_overload(operator.sub, "fsub", 2)
_overload(operator.mul, "fmul", 2)
_overload(operator.truediv, "fdiv", 2)
_overload(operator.neg, "fneg", 1)


def _all(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * LANES)


def _pointer(b: Any, address: Any, index: Any, kind: Any) -> Any:
    item = b.gep(b.inttoptr(address, _DOUBLE.as_pointer()), [index])
    return b.bitcast(item, kind.as_pointer())


def _lanes(b: Any, value: Any) -> list[Any]:
    return [b.extract_element(value, _LANE(lane)) for lane in range(LANES)]


def _joined(b: Any, lanes: list[Any]) -> Any:
    value = _all(0.0)
    for lane, item in enumerate(lanes):
        value = b.insert_element(value, item, _LANE(lane))
    return value


def _shifted(b: Any, first: Any, second: Any, by: int) -> Any:
    picks = ir.Constant(ir.VectorType(_LANE, LANES), list(range(by, by + LANES)))
    return b.shuffle_vector(first, second, picks)


def _llvm(b: Any, name: str, value: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(b.module, signature, f"llvm.{name}.v{LANES}f64")
    return b.call(function, [value])


def _libm(b: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values))
    function = cgutils.get_or_insert_function(b.module, signature, name)
    lanes = zip(*(_lanes(b, value) for value in values), strict=True)
    return _joined(b, [b.call(function, list(items)) for items in lanes])


def _pick(b: Any, left: Any, test: str, right: Any, then: Any, otherwise: Any) -> Any:
    return b.select(b.fcmp_ordered(test, left, right), then, otherwise)


def _any(b: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return b.icmp_unsigned("!=", b.bitcast(mask, bits), bits(0))


def _fold(b: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    lanes = _lanes(b, value)
    while len(lanes) > 1:
        half = len(lanes) // 2
        lanes = [combine(x, y) for x, y in zip(lanes[:half], lanes[half:], strict=True)]
    return lanes[0]


def _without_noise(b: Any, base: Any) -> Any:
    positive = _pick(b, base, "<", _all(0.0), _all(0.0), base)
    return _pick(b, base, ">", _all(-NEGATIVE_NOISE), positive, base)


def _power(b: Any, base: Any, exponent: Any) -> Any:
    """Exponents of 0 and 1 often switch a term off or on, and skip the slow general case."""
    result = cgutils.alloca_once_value(b, _all(1.0))
    b.store(_pick(b, exponent, "==", _all(0.0), _all(1.0), base), result)
    other = b.and_(*(b.fcmp_unordered("!=", exponent, _all(k)) for k in (0.0, 1.0)))
    with b.if_then(_any(b, other)):
        whole = _llvm(b, "floor", exponent)
        safe = _pick(b, exponent, "==", whole, base, _without_noise(b, base))
        b.store(_libm(b, "pow", safe, exponent), result)
    return b.load(result)


def _power_slope(b: Any, base: Any, exponent: Any) -> Any:
    """Only bounds the Jacobian, so a pole may count as 0 and a negative base as its size."""
    size = _llvm(b, "fabs", base)
    result = cgutils.alloca_once_value(b, _all(1.0))
    b.store(b.fdiv(_all(1.0), size), result)
    with b.if_then(_any(b, b.fcmp_unordered("!=", exponent, _all(-1.0)))):
        b.store(_power(b, size, exponent), result)
    return _pick(b, size, "==", _all(0.0), _all(0.0), b.load(result))


_unary, _binary = _operation(vector, vector), _operation(vector, vector, vector)
_read = _operation(vector, _int, _int)

load = _read(lambda b, a, i: b.load(_pointer(b, a, i, _VECTOR), align=8))
store = _operation(types.void, _int, _int, vector)(
    lambda b, a, i, value: b.store(value, _pointer(b, a, i, _VECTOR), align=8)
)
integer = _operation(_int, _int, _int)(lambda b, a, i: b.load(_pointer(b, a, i, _INT)))
item = _operation(_float, _int, _int)(lambda b, a, i: b.load(_pointer(b, a, i, _DOUBLE)))
put = _operation(types.void, _int, _int, _float)(
    lambda b, a, i, value: b.store(value, _pointer(b, a, i, _DOUBLE))
)
splat = _operation(vector, _float)(lambda b, value: _joined(b, [value] * LANES))


@_operation(vector, _int, _int, _int, _int)
def gather(b: Any, address: Any, offset: Any, table: Any, index: Any) -> Any:
    """Lane k is address[offset + table[index + k]]."""
    places = [b.load(_pointer(b, table, b.add(index, _INT(k)), _INT)) for k in range(LANES)]
    return _joined(b, [b.load(_pointer(b, address, b.add(offset, p), _DOUBLE)) for p in places])


west = _binary(lambda b, previous, here: _shifted(b, previous, here, LANES - 1))
east = _binary(lambda b, here, following: _shifted(b, here, following, 1))
if_less = _operation(vector, vector, vector, vector, vector)(
    lambda b, left, right, then, otherwise: _pick(b, left, "<", right, then, otherwise)
)
any_less = _operation(types.boolean, vector, vector)(
    lambda b, left, right: _any(b, b.fcmp_ordered("<", left, right))
)
lane_sum = _operation(_float, vector)(lambda b, value: _fold(b, value, b.fadd))
lane_max = _operation(_float, vector)(
    lambda b, value: _fold(b, value, lambda x, y: _pick(b, x, ">", y, x, y))
)

# The functions of a formula, with the meanings that `model.evaluation` gives them.
f_abs = _unary(lambda b, x: _llvm(b, "fabs", x))
f_floor = _unary(lambda b, x: _llvm(b, "floor", x))
f_sqrt = _unary(lambda b, x: _llvm(b, "sqrt", _without_noise(b, x)))
f_step = _unary(lambda b, x: _pick(b, x, "<", _all(0.0), _all(0.0), _all(1.0)))
f_min = _binary(lambda b, x, y: _pick(b, x, "<", y, x, y))
f_max = _binary(lambda b, x, y: _pick(b, x, ">", y, x, y))
f_div = _binary(lambda b, x, y: _pick(b, x, "==", _all(0.0), x, b.fdiv(x, y)))
f_ratio = _binary(lambda b, x, y: _pick(b, y, "==", _all(0.0), y, b.fdiv(x, y)))
f_mod = _binary(lambda b, x, y: b.fsub(x, b.fmul(y, _llvm(b, "floor", b.fdiv(x, y)))))
f_pow, f_power_slope = _binary(_power), _binary(_power_slope)


def _from_libm(name: str) -> Any:
    return _unary(lambda b, x: _libm(b, name, x))


f_exp, f_log, f_log10 = map(_from_libm, ("exp", "log", "log10"))
f_sin, f_cos, f_tan = map(_from_libm, ("sin", "cos", "tan"))
f_sinh, f_cosh, f_tanh = map(_from_libm, ("sinh", "cosh", "tanh"))
