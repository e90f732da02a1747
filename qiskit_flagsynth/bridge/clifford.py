"""Clifford circuits from Qiskit's synthesis, as gate tables."""

from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis import (
    synth_clifford_ag,
    synth_clifford_bm,
    synth_clifford_greedy,
    synth_cnot_count_full_pmh,
)

from qiskit_flagsynth.decompositions.unitary.shannon import small_unitary
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.tables.gates import Gates, cheapest
from qiskit_flagsynth.tables.peephole import simplify


def clifford_circuit(tableau: Array) -> Gates:
    """Return the cheapest of Qiskit's circuits for a tableau, up to a global phase."""
    clifford = Clifford(tableau)
    direct = (_table(circuit) for circuit in _circuits(clifford))
    reverse = (_table(circuit).inverse() for circuit in _circuits(clifford.adjoint()))
    return cheapest([*direct, *reverse])


def _circuits(clifford: Clifford) -> Iterator[QuantumCircuit]:
    if clifford.num_qubits <= 3:
        yield synth_clifford_bm(clifford)
    else:
        yield synth_clifford_greedy(clifford)
        yield synth_clifford_ag(clifford)
    if not clifford.destab_z.any() and not clifford.stab_x.any():
        linear = synth_cnot_count_full_pmh(np.ascontiguousarray(clifford.destab_x.T))
        paulis = Clifford(linear).adjoint().compose(clifford)
        yield linear.compose(synth_clifford_greedy(paulis))


def _table(circuit: QuantumCircuit) -> Gates:
    """Convert a circuit of one-qubit gates, CX and SWAP, merging the one-qubit gates."""
    gates = Gates()
    waiting: dict[int, Array] = {}
    for instruction in circuit.decompose("swap").data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name != "cx":
            waiting[qubits[0]] = instruction.matrix @ waiting.get(qubits[0], np.eye(2))
            continue
        for qubit in qubits:
            if qubit in waiting:
                gates.extend(small_unitary(waiting.pop(qubit)), [qubit])
        gates.cx(*qubits)
    for qubit, matrix in waiting.items():
        gates.extend(small_unitary(matrix), [qubit])
    return simplify(gates)
