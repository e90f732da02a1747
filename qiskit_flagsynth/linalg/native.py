"""Two extensions of Numba: SIMD vectors of eight doubles, and calls of C functions by address.

Numba vectorises only long loops, and the fitter's rows have 8 to 32 numbers, so the vector
instructions are emitted through Numba's extension API. Importing this module imports Numba. Each
function has a Python version too, for when compilation is switched off.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from qiskit_flagsynth.linalg.arrays import Array

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("flagsynth_lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _Lanes()


def load(array: Array, start: int) -> Any:
    """Return eight numbers of a flat array of doubles. They can be added and multiplied."""
    return array[start : start + LANES].copy()


def store(array: Array, start: int, value: Any) -> None:
    """Write eight numbers."""
    array[start : start + LANES] = value


def broadcast(value: float) -> Any:
    """Return eight copies of a number."""
    return np.full(LANES, value)


def call(address: int, arguments: tuple[Any, ...]) -> int:
    """Call the C function at an address. Unlike a ctypes call, this can be cached on disk."""
    kind = ctypes.CFUNCTYPE(ctypes.c_uint32, *[ctypes.c_void_p] * len(arguments))
    return kind(int(address))(*map(int, arguments))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return _lanes(array, types.intp), generate


def _store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), generate


def _spread(_: Any, value: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float64), generate


def _call(_: Any, address: Any, arguments: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        passed = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(_INDEX, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)

    return types.uint32(address, arguments), generate


def _overload_operator(symbol: Callable[..., Any], name: str) -> None:
    def typer(_: Any, left: Any, right: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
            return getattr(builder, name)(*values, flags=("contract",))

        return _lanes(_lanes, _lanes), generate

    instruction: Any = intrinsic(typer)

    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, _Lanes) and isinstance(right, _Lanes):
            return lambda left, right: instruction(left, right)
        return None

    overload(symbol, strict=False)(choose)


def _overload_function(plain: Callable[..., Any], typer: Callable[..., Any]) -> None:
    instruction: Any = intrinsic(typer)
    overload(plain, strict=False)(lambda *_: lambda *arguments: instruction(*arguments))


for _plain, _typer in ((load, _load), (store, _store), (broadcast, _spread), (call, _call)):
    _overload_function(_plain, _typer)
for _symbol, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _overload_operator(_symbol, _name)
