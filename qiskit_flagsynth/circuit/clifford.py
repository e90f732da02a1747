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

from qiskit_flagsynth.circuit.conversion import from_circuit
from qiskit_flagsynth.circuit.gates import Gates, cheapest
from qiskit_flagsynth.linalg.arrays import Array


def clifford_gates(tableau: Array) -> Gates:
    """Return the cheapest of Qiskit's circuits for a tableau, up to a global phase."""
    clifford = Clifford(tableau)
    direct = (_up_to_phase(circuit) for circuit in _circuits(clifford))
    reverse = (_up_to_phase(circuit).inverse() for circuit in _circuits(clifford.adjoint()))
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


def _up_to_phase(circuit: QuantumCircuit) -> Gates:
    return from_circuit(circuit.decompose("swap"))
