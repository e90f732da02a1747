"""Qiskit's synthesis of Pauli networks and Cliffords, as a way to rebuild a circuit."""

from collections.abc import Callable

import numpy as np
import qiskit.synthesis
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford
from qiskit.synthesis.evolution import synth_pauli_network_rustiq

from qiskit_flagsynth.bridge.clifford import clifford_gates
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.search.bricks import BrickCircuit
from qiskit_flagsynth.search.pauli_rotations import PauliRotations


def pauli_network(rotations: PauliRotations, limit: float) -> BrickCircuit | None:
    """Return a circuit for some rotations up to a phase, if it has under ``limit`` CZ gates."""
    qubits = range(rotations.qubits)
    terms = [
        ("".join("IXZY"[(p.x >> q & 1) + 2 * (p.z >> q & 1)] for q in support), support, angle)
        for p, angle in rotations.rotations
        for support in [[q for q in qubits if (p.x | p.z) >> q & 1]]
    ]
    network = _synthesise()(len(qubits), terms, upto_clifford=True)
    circuit = _bricks(network)
    if len(circuit.bricks) + bool(terms) * len(qubits) / 2 >= limit:
        return None  # The last Clifford operator hardly ever takes fewer gates than that.
    rest = clifford_gates(_missing_clifford(network, rotations.inverse_tableau()))
    circuit.extend(BrickCircuit.from_gates(rest, len(qubits)), qubits)
    return circuit if len(circuit.bricks) < limit else None


def _synthesise() -> Callable[..., QuantumCircuit]:
    """Return Qiskit's tree search, which is usually better, or in older versions its greedy one."""
    return getattr(qiskit.synthesis, "synth_pauli_network_mcts", synth_pauli_network_rustiq)


def _missing_clifford(network: QuantumCircuit, inverse_tableau: Array) -> Array:
    """Return the tableau that takes a network's own Clifford gates to the wanted operator."""
    own = network.copy_empty_like()
    for item in network.data:
        if not item.params:
            own.append(item, copy=False)
    return np.asarray(Clifford(inverse_tableau).compose(Clifford(own)).adjoint().tableau)


def _bricks(network: QuantumCircuit) -> BrickCircuit:
    circuit = BrickCircuit.empty(network.num_qubits)
    index = {qubit: place for place, qubit in enumerate(network.qubits)}
    for item in network.data:
        qubits = [index[qubit] for qubit in item.qubits]
        if len(qubits) == 1:
            circuit.gate(qubits[0], item.matrix)
        elif item.name == "cx":
            circuit.cx(*qubits)
        else:  # Only CZ gates remain. The caller checks the result in any case.
            circuit.entangle(qubits[0], qubits[1])
    return circuit
