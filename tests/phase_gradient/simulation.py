import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator


def final_states(circuit, state=(1, 0), shots=6):
    """Run on Aer with the first qubits in a state, and return each shot's final state."""
    run = circuit.copy_empty_like()
    run.global_phase = 0
    run.set_statevector(np.pad(state, (0, 2**circuit.num_qubits - len(state))))
    run.compose(circuit, inplace=True)
    phase, run.global_phase = np.exp(1j * run.global_phase), 0
    run.save_statevector(pershot=True)
    result = AerSimulator(method="statevector").run(run, shots=shots, seed_simulator=1).result()
    if circuit.num_clbits and "measure" in circuit.count_ops():
        assert len(result.get_counts()) > 1
    return [phase * np.asarray(state) for state in result.data()["statevector"]]


def padded(state, circuit):
    """A state on the first qubits, with all others in |0⟩."""
    return np.pad(state, (0, 2**circuit.num_qubits - len(state)))


def written(out, *registers):
    circuit = QuantumCircuit(*registers)
    for instruction in out.instructions:
        circuit.append(instruction)
    return circuit
