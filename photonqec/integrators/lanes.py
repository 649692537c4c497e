"""Vector instructions for compiled kernels.

numba vectorises only simple loops, and a sparse product is none. LLVM maps these onto any processor's registers.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from photonqec.integrators.bands import LANES

_instruction: Any = intrinsic  # its first argument is numba's own


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES, _VECTOR = _Lanes(), ir.VectorType(ir.DoubleType(), LANES)


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())


@_instruction
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + LANES], unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, index), generate


@_instruction
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, index, lanes), generate


@_instruction
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], cgutils.int32_t(0))
        return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

    return _LANES(types.float64), generate


@_instruction
def times(typing: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@_instruction
def plus_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a·b"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=["contract"]), flags=["contract"])

    return _LANES(total, a, b), generate


@_instruction
def sum_of(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = [builder.extract_element(arguments[0], cgutils.int32_t(j)) for j in range(LANES)]
        while len(numbers) > 1:
            numbers = list(map(builder.fadd, numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]))
        return numbers[0]

    return types.float64(lanes), generate


@_instruction
def flushed(typing: Any, lanes: Any) -> Any:
    """Without what is below 1e-96, which would decay into denormal numbers. Those are a hundred times slower."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tiny = _VECTOR([1e-80] * LANES)
        return builder.fsub(builder.fadd(arguments[0], tiny), tiny)

    return _LANES(lanes), generate
