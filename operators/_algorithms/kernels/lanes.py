"""Several float32 values in one register, for kernels that the compiler cannot vectorise alone.

`load` gives a vector, arithmetic works on it lane by lane, and `store` writes it back. LLVM
maps this to AVX, SSE or NEON as the processor allows. Indices count the elements of a contiguous
array as if it were flat, and nothing checks them: a kernel pads its arrays instead.
"""

import operator
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import product
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numba.core.registry import cpu_target
from numba.extending import models, overload, register_model

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2]
LANES = 16 if "+avx512f" in _FEATURES else 8

_FUSE = ("contract",)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"float32x{width}")


_vector = _Vector(LANES)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _floats(vector.width))


def _floats(width: int) -> Any:
    return ir.VectorType(ir.FloatType(), width)


def _integers(values: list[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(values))(values)


def _as_vector(context: Any, builder: Any, value: Any, value_type: Any, width: int) -> Any:
    """A vector as it is, or a number in every lane."""
    if isinstance(value_type, _Vector):
        return value
    number = context.cast(builder, value, value_type, types.float32)
    first = builder.insert_element(_floats(width)(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _integers([0] * width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, width: int = LANES) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _floats(width).as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _loader(width: int) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, width), align=4)

    return intrinsic(
        lambda _, array, index: (
            (_Vector(width)(array, types.intp), build) if _is_flat(array) else None
        )
    )


load = _loader(LANES)
"""`load(array, index)`: the elements from `index` on."""
load8 = _loader(8)
"""The same, but always eight of them: a row of a block."""


@intrinsic
def element(_: Any, array: Any, index: Any) -> Any:
    """One number, by the same flat and unchecked index."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]]))

    return (types.float32(array, types.intp), build) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite the elements from `index` on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature, arguments, value.width), align=4
        )

    return (types.void(array, types.intp, value), build) if _is_flat(array) else None


@intrinsic
def add_to(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Add to the elements from `index` on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, value.width)
        total = builder.fadd(builder.load(address, align=4), arguments[2], flags=_FUSE)
        builder.store(total, address, align=4)

    return (types.void(array, types.intp, value), build) if _is_flat(array) else None


@intrinsic
def window_sum(_: Any, before: Any, middle: Any, after: Any, taps: Any) -> Any:
    """Sums over a window that slides along three adjacent vectors, for each lane of the last.

    The window is as long as the tuple `taps`: odd, and at most 15. Its middle is behind the lane
    by its radius, rounded up to an even number. Shifts by an odd number of lanes are the costly
    ones, so those terms are summed one lane off, and shifted together.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        radius = len(taps) // 2
        if radius == 0:
            return arguments[2]
        reach = radius + radius % 2

        def shifted(by: int) -> Any:
            by += LANES - reach
            pair, first = (arguments[:2], LANES + by) if by < 0 else (arguments[1:3], by)
            return builder.shuffle_vector(*pair, _integers(list(range(first, first + LANES))))

        core = reduce(builder.fadd, map(shifted, range(2 - reach, reach, 2)))
        behind, ahead = (builder.fadd(core, shifted(by)) for by in (-reach, reach))
        picks = [lane + 1 if lane % 4 < 2 else LANES + lane - 1 for lane in range(LANES)]
        odd = builder.shuffle_vector(behind, ahead, _integers(picks))
        return builder.fadd(odd, core if radius % 2 else builder.fadd(behind, shifted(reach)))

    return _vector(before, middle, after, taps), build


@intrinsic
def window_median(_: Any, array: Any, corner: Any, across: Any, down: Any, taps: Any) -> Any:
    """For each lane, the median of a square as wide as the tuple `taps` is long.

    `across` and `down` are the steps between its elements. The whole square is sorted, and the
    compiler drops the comparisons that the middle value does not depend on.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for y, x in product(map(arguments[1].type, range(len(taps))), repeat=2):
            step = builder.add(builder.mul(x, arguments[2]), builder.mul(y, arguments[3]))
            place = arguments[0], builder.add(arguments[1], step)
            values.append(builder.load(_address(context, builder, signature, place), align=4))
        for i, j in _MEDIAN_OF_NINE if len(values) == 9 else _sorting_network(len(values)):
            pair = values[i], values[j]
            values[i], values[j] = (_emit_call(end, builder, *pair) for end in ("minnum", "maxnum"))
        return values[len(values) // 2]

    return _vector(array, types.intp, types.intp, types.intp, taps), build


# With each row sorted, the median is among the greatest first, middle second and least third.
_MEDIAN_OF_NINE = [
    *((row + i, row + j) for row in (0, 3, 6) for i, j in ((0, 1), (1, 2), (0, 1))),
    *((0, 3), (3, 6), (5, 8), (2, 5), (1, 4), (4, 7), (1, 4), (2, 4), (4, 6), (2, 4)),
]


def _sorting_network(count: int) -> Iterator[tuple[int, int]]:
    """The pairs that Batcher's merge exchange (1968) compares."""
    top = bit = 1 << max((count - 1).bit_length() - 1, 0)
    while bit:
        limit, phase, distance = top, 0, bit
        while distance > 0:
            yield from ((i, i + distance) for i in range(count - distance) if i & bit == phase)
            distance, limit, phase = limit - bit, limit // 2, bit
        bit //= 2


def _lanewise(count: int, emit: Callable[..., Any]) -> Any:
    """An operation on `count` vectors or numbers, from a function that emits its instructions."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        typed, width = zip(arguments, signature.args, strict=True), signature.return_type.width
        return emit(builder, *(_as_vector(context, builder, it, kind, width) for it, kind in typed))

    def typed(*arguments: Any) -> Any:
        return next((it for it in arguments if isinstance(it, _Vector)), _vector)(*arguments), build

    typers: dict[int, Callable[..., Any]] = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        4: lambda _, a, b, c, d: typed(a, b, c, d),
    }
    return intrinsic(typers[count])


def _arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    apply = _lanewise(2, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))
    for python_operator in operators:
        overload(python_operator)(
            lambda a, b: (lambda a, b: apply(a, b)) if _Vector in (type(a), type(b)) else None
        )


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv, operator.itruediv)


def _emit_exp2(builder: Any, x: Any) -> Any:
    """2ˣ = 2ⁿ·2ᶠ: n goes straight into the exponent's bits, and 2ᶠ is a polynomial."""
    floats, integers = _floats(LANES), ir.VectorType(ir.IntType(32), LANES)
    rounder = floats([1.5 * 2**23] * LANES)  # adding it leaves round(x) in the lowest bits
    shifted = builder.fadd(x, rounder)
    fraction = builder.fsub(x, builder.fsub(shifted, rounder))
    power = floats([0.05517167] * LANES)
    for coefficient in (0.24261113, 0.69326097, 0.99992806):
        product = builder.fmul(power, fraction, flags=_FUSE)
        power = builder.fadd(product, floats([coefficient] * LANES), flags=_FUSE)
    exponent = builder.shl(builder.bitcast(shifted, integers), _integers([23] * LANES))
    return builder.bitcast(builder.add(builder.bitcast(power, integers), exponent), floats)


def _emit_call(name: str, builder: Any, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    function = get_or_insert_function(builder.module, signature, f"llvm.{name}.v{kind.count}f32")
    return builder.call(function, vectors, fastmath=("nnan", "nsz"))


def _emit_if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


splat = _lanewise(1, lambda builder, x: x)
"""A number in every lane."""
minimum = _lanewise(2, partial(_emit_call, "minnum"))
maximum = _lanewise(2, partial(_emit_call, "maxnum"))
if_less = _lanewise(4, _emit_if_less)
"""`if_less(a, b, then, otherwise)`."""
exp2 = _lanewise(1, _emit_exp2)
"""2ˣ to one part in 10,000, for x from −125 to 125."""
