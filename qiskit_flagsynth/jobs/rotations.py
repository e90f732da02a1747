"""Multiplexed rotations, whose angles may be symbolic."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_flagsynth.bridge.circuits import to_circuit
from qiskit_flagsynth.decompositions.multiplexers.rotation import multiplexed_rotation
from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.inputs.arguments import choice
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.peephole import simplify_if_degenerate
from qiskit_flagsynth.tables.rows import (
    RY,
    RZ,
    TARGET,
    gate_row,
)


def rotation_axis(axis: Any) -> str:
    """Return a checked axis in lower case."""
    return choice(axis.lower() if isinstance(axis, str) else axis, "axis", ["x", "y", "z"])


def rotation_circuit(layers: Sequence[tuple[str, Array]], target: int) -> QuantumCircuit:
    """Return one or two rotations of ``target``, multiplexed by all the other qubits."""
    count = qubit_count(len(layers[0][1])) + 1
    tables = [_rotation_table(axis, angles) for axis, angles in layers]
    if len(tables) == 2 and count > 1:  # Mirrored, the second starts with the first's last CX.
        tables = [tables[0][:-1], tables[1][-2::-1]]
    table = np.vstack(tables)
    gates = Gates(table).on([*others([target], count), target])
    expect_work(len(table) // 32)
    return to_circuit(gates if table.dtype == object else simplify_if_degenerate(gates), count)


def _rotation_table(axis: str, angles: Array) -> Array:
    if angles.dtype != object and np.abs(angles).max() > 4 * np.pi:
        angles = 2 * np.angle(np.exp(0.5j * angles))  # Sums of large angles lose digits.
    table = multiplexed_rotation(angles, RZ if axis == "z" else RY)
    if axis != "x":
        return table
    top = table[0, TARGET]
    return np.vstack([gate_row(RZ, top, np.pi / 2), table, gate_row(RZ, top, -np.pi / 2)])
