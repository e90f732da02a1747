"""Compiled kernels: a circuit's matrix ``C``, and its derivatives by the angles.

Turning angle j moves ``C`` along ``C · W†σW``, for the product ``W`` of the gates before it. A
Hermitian matrix is stored as the sum of its real and imaginary parts, which keeps inner products.
"""

import math

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.small import direction, square
from qiskit_flagsynth.tables.rows import (
    CONTROL,
    CX,
    KIND,
    RY,
    RZ,
    TARGET,
)

_ROOT_HALF = math.sqrt(0.5)


@helper
def _apply(target: int, control: int, kind: float, angle: float, parts: Array) -> None:
    """Multiply by one gate from the left; ``parts[i]`` is row i's real and imaginary part."""
    size, bit = parts.shape[0], 1 << target
    c, s = math.cos(0.5 * angle), math.sin(0.5 * angle)
    for pair in range(size // 2):
        i = 2 * pair - (pair & (bit - 1))
        j = i + bit
        if kind == RZ:
            for k in range(size):
                w, x, y, z = parts[i, 0, k], parts[i, 1, k], parts[j, 0, k], parts[j, 1, k]
                parts[i, 0, k], parts[i, 1, k] = c * w + s * x, c * x - s * w
                parts[j, 0, k], parts[j, 1, k] = c * y - s * z, c * z + s * y
        elif kind == RY:
            for k in range(size):
                w, x, y, z = parts[i, 0, k], parts[i, 1, k], parts[j, 0, k], parts[j, 1, k]
                parts[i, 0, k], parts[i, 1, k] = c * w - s * y, c * x - s * z
                parts[j, 0, k], parts[j, 1, k] = c * y + s * w, c * z + s * x
        elif i >> control & 1:
            for k in range(size):
                parts[i, 0, k], parts[j, 0, k] = parts[j, 0, k], parts[i, 0, k]
                parts[i, 1, k], parts[j, 1, k] = parts[j, 1, k], parts[i, 1, k]


@helper
def _record(target: int, kind: float, parts: Array, factors: Array, angle: int) -> None:
    """Write real ``F`` and ``G`` with ``Fᵀ·G = u†u``, stored as above, for ``W†σW = 2u†u - 1``."""
    size, bit = parts.shape[0], 1 << target
    for pair in range(size // 2):
        i = 2 * pair - (pair & (bit - 1))
        for k in range(size):
            x, y = parts[i, 0, k], parts[i, 1, k]
            if kind == RY:
                x, y = (
                    (x + parts[i + bit, 1, k]) * _ROOT_HALF,
                    (y - parts[i + bit, 0, k]) * _ROOT_HALF,
                )
            factors[0, angle, 2 * pair, k], factors[0, angle, 2 * pair + 1, k] = x, y
            factors[1, angle, 2 * pair, k], factors[1, angle, 2 * pair + 1, k] = x + y, y - x


@compiled_kernel
def multiply_out(table: Array, angles: Array, factors: Array) -> Array:
    """Return the matrix of ``table`` with these angles, and fill in ``factors`` if it has room.

    ``factors`` has shape ``(2, rotations or 0, d, d)``; see `_record`.
    """
    size = factors.shape[3]
    parts = np.zeros((size, 2, size))
    for i in range(size):
        parts[i, 0, i] = 1.0
    angle = 0
    for row in range(table.shape[0]):
        target, kind = int(table[row, TARGET]), table[row, KIND]
        _apply(target, int(table[row, CONTROL]), kind, angles[angle] if kind != CX else 0.0, parts)
        if kind != CX:
            if factors.shape[1]:
                _record(target, kind, parts, factors, angle)
            angle += 1
    matrix = np.empty((size, size), np.complex128)
    for i in range(size):
        for k in range(size):
            matrix[i, k] = complex(parts[i, 0, k], parts[i, 1, k])
    return matrix


@compiled_kernel
def compare(matrix: Array, target: Array, each_row: bool) -> tuple[Array, float, Array]:
    """Return the best phases for the target's rows, the squared distance left, and a residual.

    The rows share one phase unless ``each_row``. The residual is the Hermitian ``K`` for which
    ``matrix · (1 - iK)`` is nearest to the target, stored as above.
    """
    size, columns = target.shape
    phases, total = np.zeros(size, np.complex128), 0.0j
    for i in range(size):
        for k in range(columns):
            phases[i] += matrix[i, k] * target[i, k].conjugate()
        total += phases[i]
    cost, pulled, error = (
        0.0,
        np.zeros((size, size), np.complex128),
        np.empty(columns, np.complex128),
    )
    for i in range(size):
        phases[i] = direction(phases[i] if each_row else total)
        for k in range(columns):
            error[k] = phases[i] * target[i, k] - matrix[i, k]
            cost += square(error[k])
        for j in range(size):
            weight = matrix[i, j].conjugate() * (0.5 if j < columns else 1.0)
            for k in range(columns):
                pulled[j, k] += weight * error[k]
    residual = np.empty(size * size)
    for j in range(size):
        for k in range(size):
            entry = pulled[j, k] - pulled[k, j].conjugate()
            residual[j * size + k] = entry.real - entry.imag
    return phases, cost, residual
