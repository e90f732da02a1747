"""Tables for a basis without RY, which spares Qiskit most of its translation."""

import math

import numpy as np

from qiskit_flagsynth.decompositions.gates import RY, RZ, put
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel

#: The kind of a row ``(target, U, θ, φ, λ)`` in a table with five columns.
U = -3.0
#: The kind of a square root of X.
SX = -4.0


@helper
def _is_rotation(table: Array, row: int, target: float, kind: float) -> bool:
    return row < table.shape[0] and table[row, 0] == target and table[row, 1] == kind


@kernel
def with_u_gates(table: Array) -> tuple[Array, float]:
    """Return a table with five columns and no RY, and the global phase that it lacks."""
    fused, count, row, phase = np.zeros((table.shape[0], 5)), 0, 0, 0.0
    while row < table.shape[0]:
        target = table[row, 0]
        if table[row, 1] == RZ and _is_rotation(table, row + 1, target, RY):
            fused[count, 4] = table[row, 2]
            row += 1
        fused[count, 0], fused[count, 1], fused[count, 2] = target, table[row, 1], table[row, 2]
        if table[row, 1] == RY:
            fused[count, 1] = U
            if _is_rotation(table, row + 1, target, RZ):
                row += 1
                fused[count, 3] = table[row, 2]
            phase = (phase - 0.5 * (fused[count, 3] + fused[count, 4])) % math.tau
        count, row = count + 1, row + 1
    return fused[:count], phase


@kernel
def with_sx_gates(table: Array) -> tuple[Array, float]:
    """Return a table with ``RY(θ) = i · SX · RZ(π - θ) · SX · RZ(π)``, and the phase it lacks."""
    result, count, quarters = np.empty((4 * table.shape[0], 3)), 0, 0
    for row in range(table.shape[0]):
        target, kind, angle = table[row, 0], table[row, 1], table[row, 2]
        if kind != RY:
            count = put(result, count, target, kind, angle)
            continue
        if row and _is_rotation(table, row - 1, target, RZ):
            result[count - 1, 2] += math.pi
        else:
            count = put(result, count, target, RZ, math.pi)
        count = put(result, count, target, SX, 0.0)
        count = put(result, count, target, RZ, math.pi - angle)
        count = put(result, count, target, SX, 0.0)
        quarters += 1
    return result[:count], 0.5 * math.pi * (quarters % 4)
