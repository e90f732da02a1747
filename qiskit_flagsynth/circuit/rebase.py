"""Rewrite a gate table for a basis without RY, which is faster than Qiskit's translation."""

import math

import numpy as np

from qiskit_flagsynth.circuit.rows import (
    ANGLE,
    KIND,
    RY,
    RZ,
    SX,
    TARGET,
    U,
    new_table,
    put_copy,
    put_gate,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel

_PHI, _LAMBDA = ANGLE + 1, ANGLE + 2


@helper
def _is_rotation(table: Array, row: int, target: float, kind: float) -> bool:
    return row < table.shape[0] and table[row, TARGET] == target and table[row, KIND] == kind


@kernel
def with_u_gates(table: Array, keep_rz: bool) -> tuple[Array, float]:
    """Merge each RY and the RZ gates beside it into a `U`; return the table and a global phase.

    Other RZ gates become `U` gates too, unless ``keep_rz`` is set.
    """
    fused, count, row, phase = np.zeros((table.shape[0], _LAMBDA + 1)), 0, 0, 0.0
    while row < table.shape[0]:
        target = table[row, TARGET]
        if table[row, KIND] == RZ and _is_rotation(table, row + 1, target, RY):
            fused[count, _LAMBDA] = table[row, ANGLE]
            row += 1
        put_copy(fused, count, table, row)
        if table[row, KIND] == RY:
            fused[count, KIND] = U
            if _is_rotation(table, row + 1, target, RZ):
                row += 1
                fused[count, _PHI] = table[row, ANGLE]
            phase = (phase - 0.5 * (fused[count, _PHI] + fused[count, _LAMBDA])) % math.tau
        elif table[row, KIND] == RZ and not keep_rz:
            fused[count, KIND], fused[count, ANGLE], fused[count, _LAMBDA] = (
                U,
                0.0,
                table[row, ANGLE],
            )
            phase = (phase - 0.5 * table[row, ANGLE]) % math.tau
        count, row = count + 1, row + 1
    return fused[:count], phase


@kernel
def with_sx_gates(table: Array) -> tuple[Array, float]:
    """Substitute ``RY(θ) = i · SX · RZ(π - θ) · SX · RZ(π)``; return the table and a phase."""
    result, count, quarters = new_table(4 * table.shape[0]), 0, 0
    for row in range(table.shape[0]):
        target, kind, angle = table[row, TARGET], table[row, KIND], table[row, ANGLE]
        if kind != RY:
            count = put_copy(result, count, table, row)
            continue
        if row and _is_rotation(table, row - 1, target, RZ):
            result[count - 1, ANGLE] += math.pi
        else:
            count = put_gate(result, count, RZ, target, math.pi)
        count = put_gate(result, count, SX, target, 0.0)
        count = put_gate(result, count, RZ, target, math.pi - angle)
        count = put_gate(result, count, SX, target, 0.0)
        quarters += 1
    return result[:count], 0.5 * math.pi * (quarters % 4)
