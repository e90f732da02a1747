"""Changes of basis, for the structures that show only in another basis."""

from collections.abc import Iterable

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import RY, RZ
from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.tolerances import vanishes


def to_z_axis(x: int, z: int, qubits: Iterable[int]) -> Gates:
    """Return gates that turn the Pauli operator ``(x, z)`` into Z on each of these qubits."""
    gates = Gates()
    for qubit in qubits:
        if x >> qubit & 1:
            if z >> qubit & 1:
                gates.rotate(RZ, qubit, -np.pi / 2)
            gates.rotate(RY, qubit, -np.pi / 2)
    return gates


def conjugated(matrix: Array, gates: Gates) -> Array:
    """Return ``C · matrix · C†`` for a circuit ``C``."""
    return np.ascontiguousarray(adjoint(gates.apply(adjoint(gates.apply(matrix)))))


def with_phase(gates: Gates, matrix: Array) -> Gates | None:
    """Return the circuit with the matrix's global phase, or None if they differ otherwise."""
    built = gates.apply(np.eye(*matrix.shape))
    phase = float(np.angle(np.vdot(built, matrix)))
    if not vanishes(built * np.exp(1j * phase) - matrix):
        return None
    return Gates(gates.table, gates.phase + phase)
