"""Merge the rotations that lie between the CX gates of a gate table."""

import math

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.circuit.rows import (
    CX,
    RY,
    RZ,
    Row,
    as_rows,
    as_table,
    cx_row,
    gate_row,
)
from qiskit_flagsynth.linalg.arrays import Array, ry_blocks
from qiskit_flagsynth.linalg.euler import split_flag

_Z_TO_X = ry_blocks(np.array([np.pi / 2]))[0]


def with_merged_rotations(gates: Gates, qubits: int, *, from_zero: bool = True) -> Gates:
    """Return a circuit for the same state with at most two rotations on a wire before each CX.

    The third Euler angle is taken about the axis that commutes with the CX, and so moves on.
    Without ``from_zero``, the whole operator is kept, and not just its action on ``|0…0⟩``.
    """
    waiting, fresh = [np.eye(2, dtype=complex)] * qubits, [from_zero] * qubits
    rows: list[Row] = []
    phase = gates.phase

    def flush(qubit: int, frame: Array, turn: float) -> tuple[complex, complex]:
        nonlocal phase
        z, y, d0, d1 = split_flag(*(frame.T @ waiting[qubit]).ravel().tolist())
        if fresh[qubit]:  # An RZ on |0⟩ is a phase.
            phase, z, fresh[qubit] = phase - z / 2, 0.0, False
        rows.extend([gate_row(RZ, qubit, z), gate_row(RY, qubit, y + turn)])
        waiting[qubit] = frame * [d0, d1] @ frame.T
        return d0, d1

    for kind, target, control, angle in as_rows(gates.table):
        if kind == CX:
            flush(control, np.eye(2), 0.0)
            flush(target, _Z_TO_X, np.pi / 2)
            rows.append(cx_row(control, target))
        else:
            waiting[target] = rotation_matrix(kind, angle) @ waiting[target]
    for qubit in range(qubits):
        d0, d1 = flush(qubit, np.eye(2), 0.0)
        angle = float(np.angle(d1 / d0))
        rows.append(gate_row(RZ, qubit, angle))
        phase += float(np.angle(d0)) + angle / 2
    return simplify(Gates(as_table(rows), math.remainder(phase, math.tau)))


def rotation_matrix(kind: int, angle: float) -> Array:
    """Return the matrix of an RY or an RZ."""
    cosine, sine = math.cos(angle / 2), math.sin(angle / 2)
    if kind == RY:
        return np.array([[cosine, -sine], [sine, cosine]])
    return np.array([[complex(cosine, -sine), 0], [0, complex(cosine, sine)]])
