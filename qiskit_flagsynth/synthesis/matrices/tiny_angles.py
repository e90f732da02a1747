"""Circuits that keep their accuracy under Qiskit's optimization levels 2 and 3.

Those levels drop any rotation below about 2.4e-6. Among thousands of generic angles, one may be
that small by chance, while the circuit of the inverse or of the mirror image has none.
"""

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import ANGLE, rotations
from qiskit_flagsynth.linalg.arrays import Array, adjoint, qubit_count
from qiskit_flagsynth.linalg.tolerances import DROPPED_BY_QISKIT
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_unitary
from qiskit_flagsynth.synthesis.structure.factors import reorder

# More tiny angles than this are no accident. On more qubits, every circuit has some.
_MOST_BY_CHANCE = 3
_QUBITS = range(3, 8)


def avoid_tiny_angles(unitary: Array, options: Options) -> Gates:
    """Decompose a checked unitary, and retry if a few of its angles happen to be tiny."""
    gates, qubits = decompose_unitary(unitary, options), qubit_count(len(unitary))
    if qubits not in _QUBITS or not 0 < _count_tiny_angles(gates) <= _MOST_BY_CHANCE:
        return gates
    plain, mirrored = list(range(qubits)), list(reversed(range(qubits)))
    for order, inverted in ((plain, True), (mirrored, False), (mirrored, True)):
        matrix = reorder(adjoint(unitary) if inverted else unitary, order, order)
        other = decompose_unitary(matrix, options).on(order)
        if not _count_tiny_angles(other) and other.cost <= gates.cost:
            return other.inverse() if inverted else other
    return gates


def _count_tiny_angles(gates: Gates) -> int:
    table = gates.table
    return int(np.count_nonzero(np.abs(table[rotations(table), ANGLE]) < DROPPED_BY_QISKIT))
