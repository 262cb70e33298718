"""A SIMD vector of `WIDTH` floats for numba, which has none of its own. These functions work only in compiled code.

LLVM maps a vector onto whatever registers the processor has (AVX2, AVX-512, NEON). A plain loop is vectorised only
where the compiler thinks that safe and worthwhile, and keeps its values in memory from one loop to the next.
numba does not notice an edit here: delete `__pycache__` after one.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_item_pointer
from numba.extending import models, register_model

WIDTH = 32

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
"""numba's decorator for a function from a typing context and argument types to a signature and a code generator."""


class Vector(types.Type):
    """numba's type for `WIDTH` values of one floating-point type."""

    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), WIDTH))


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array, row = context.make_array(kind)(context, builder, args[0]), args[1]
    first = get_item_pointer(context, builder, kind, array, [row, row.type(0)])
    return builder.bitcast(first, context.get_value_type(Vector(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Load `array[row]` as a vector, from a C-contiguous array with `WIDTH` columns. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=1)

    return Vector(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """Store `vector` in `array[row]`, for a C-contiguous array with `WIDTH` columns. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=1)

    return types.none(array, types.intp, Vector(array.dtype)), generate


@intrinsic
def full_like(_: Any, array: Any, value: Any) -> Any:
    """Return a vector with `value` in every lane, in the precision of `array`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        undefined = context.get_value_type(signature.return_type)(ir.Undefined)
        first = builder.insert_element(undefined, args[1], ir.IntType(32)(0))
        return builder.shuffle_vector(first, undefined, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return Vector(array.dtype)(array, array.dtype), generate


@intrinsic
def add(_: Any, first: Any, second: Any) -> Any:
    """Return `first + second`, lane by lane."""
    return first(first, first), lambda context, builder, signature, args: builder.fadd(*args)


@intrinsic
def add_squared_difference(_: Any, total: Any, first: Any, second: Any) -> Any:
    """Return `total + (first - second) ** 2`, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        difference, fused = builder.fsub(args[1], args[2]), ["contract"]
        return builder.fadd(args[0], builder.fmul(difference, difference, flags=fused), flags=fused)

    return total(total, total, total), generate


@intrinsic
def where_less(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """Return `numpy.where(first < second, then, otherwise)`, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return first(first, first, first, first), generate
