"""Write brickwork circuits as gate tables, and measure the depth of a table."""

import math

import numpy as np

from qiskit_flagsynth.approximation.layers import Layers, block_matrix, one_qubit_gates
from qiskit_flagsynth.decompositions.recipe import Recipe
from qiskit_flagsynth.decompositions.states.dense import state_gates
from qiskit_flagsynth.decompositions.unitary.shannon import small_unitary
from qiskit_flagsynth.linalg.arrays import Array, ry_blocks
from qiskit_flagsynth.linalg.euler import split_flag
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.peephole import simplify
from qiskit_flagsynth.tables.rows import (
    CX,
    RY,
    RZ,
    Row,
    as_rows,
    as_table,
    cx_row,
    entanglers,
    gate_row,
)

_Z_TO_X = ry_blocks(np.array([np.pi / 2]))[0]


def layer_gates(layers: Layers) -> Gates:
    """Return gates that make the same state from ``|0…0⟩``, global phase included."""
    singles, counts, gates = one_qubit_gates(layers.rotations), layers.counts, Gates()
    qubits = counts.shape[1]
    paired = counts[1] > 0 if len(counts) > 1 else np.zeros(qubits, bool)
    for qubit in np.flatnonzero(~paired & ~np.roll(paired, 1)).tolist():
        gates.extend(small_unitary(singles[0, qubit].copy()), [qubit])
    for layer in range(1, len(counts)):
        for low in np.flatnonzero(counts[layer]).tolist():
            block = block_matrix(layers.angles[layer, low])
            if layer == 1:
                state = block @ np.kron(singles[0, low + 1, :, 0], singles[0, low, :, 0])
                gates.extend(state_gates(state, Recipe()), [low, low + 1])
            else:
                gates.extend(small_unitary(block), [low, low + 1])
        for qubit in range(qubits):
            gates.extend(small_unitary(singles[layer, qubit].copy()), [qubit])
    return with_merged_rotations(gates, qubits)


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


def cx_pairs(gates: Gates) -> list[tuple[int, int]]:
    """Return the qubits of each CX."""
    table = gates.table
    return [(control, target) for _, target, control, _ in as_rows(table[entanglers(table)])]


def remaining_depths(gates: Gates) -> dict[int, int]:
    """Return, for each qubit with a CX, the layers of CX gates from its first one to the end.

    Every gate is placed as late as possible.
    """
    depths: dict[int, int] = {}
    for first, second in reversed(cx_pairs(gates)):
        depths[first] = depths[second] = 1 + max(depths.get(first, 0), depths.get(second, 0))
    return depths


def cx_depth(gates: Gates) -> int:
    """Return the number of layers of CX gates."""
    return max(remaining_depths(gates).values(), default=0)
