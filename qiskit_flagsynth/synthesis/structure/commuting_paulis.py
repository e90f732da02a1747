"""Products of rotations about Pauli operators that all commute.

Such a unitary is a sum of commuting Pauli operators. A Clifford circuit turns all of them into
products of Z, and the unitary into a diagonal with few terms.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates, in_sequence
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE, SUSPECTED, vanishes
from qiskit_flagsynth.synthesis.multiplexers.diagonal import diagonal_gates
from qiskit_flagsynth.synthesis.structure.conjugation import conjugated, to_z_axis

# Up to this many qubits, the terms are gathered on each qubit in turn.
_ALL_CENTRES = 6


def commuting_pauli_gates(matrix: Array, weights: Array, symmetries: Array) -> Iterator[Gates]:
    """Yield circuits if the unitary's Pauli terms commute, given its `linalg.paulis` tables."""
    terms = np.argwhere(weights > NEGLIGIBLE**2)
    if len(terms) > len(matrix) or not terms[:, 0].any():
        return
    if symmetries[terms[:, 0], terms[:, 1]].min() < 1 - SUSPECTED:
        return
    # The largest terms tend to be the generators of the rotations, and the shortest ones are cheap.
    ranks = -weights[terms[:, 0], terms[:, 1]], np.bitwise_count(terms[:, 0] | terms[:, 1])
    qubits = qubit_count(len(matrix))
    for rank, centre in itertools.product(ranks, range(qubits if qubits <= _ALL_CENTRES else 1)):
        clifford = _diagonaliser(terms[np.argsort(rank, kind="stable")], qubits, centre)
        turned = conjugated(matrix, clifford)
        if vanishes(turned - np.diag(np.diagonal(turned))):
            diagonal = diagonal_gates(np.diagonal(turned))
            yield simplify(in_sequence(clifford, diagonal, clifford.inverse()))


def _diagonaliser(terms: Array, qubits: int, centre: int) -> Gates:
    """Return a circuit that gathers each independent term as a Z, on a qubit near ``centre``."""
    x, z = terms.T.copy()
    gates, free = Gates(), list(range(qubits))
    for term in range(len(terms)):
        support = [qubit for qubit in free if (x[term] | z[term]) >> qubit & 1]
        if not support:
            continue
        mask = sum(1 << qubit for qubit in support)
        gates.extend(to_z_axis(x[term], z[term], support))
        quarter_turns, exchanged = x[term] & z[term] & mask, x[term] & mask
        z ^= x & quarter_turns
        difference = (x ^ z) & exchanged
        x, z = x ^ difference, z ^ difference
        root = min(range(len(support)), key=lambda place: abs(support[place] - centre))
        from_below, from_above = support[: root + 1], support[root:][::-1]
        for control, target in (*itertools.pairwise(from_below), *itertools.pairwise(from_above)):
            gates.cx(control, target)
            x ^= (x >> control & 1) << target
            z ^= (z >> target & 1) << control
        free.remove(support[root])
    return gates
