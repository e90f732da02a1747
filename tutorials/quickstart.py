"""Transpile a random 5-qubit unitary, check it on Aer, and compare the counts with Qiskit's."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary
from qiskit_aer import AerSimulator

from qiskit_flagsynth import count_resources

unitary = random_unitary(32, seed=1)
circuit = QuantumCircuit(5)
circuit.unitary(unitary, circuit.qubits)

# Qiskit is at its best in this basis, where only the non-Clifford angles count as rotations.
default = transpile(circuit, basis_gates=["cx", "rz", "sx", "x"], optimization_level=2)
angles = np.array([item.params[0] for item in default.data if item.name == "rz"])
print(f"{'':18}{'CX':>5}{'rotations':>11}{'error':>9}")
print(f"{'Qiskit':18}{default.count_ops()['cx']:5}{np.sum(abs(np.sin(2 * angles)) > 1e-9):11}")

for method in ("sdm", "block_zxz", "brick_wall"):
    lowered = transpile(
        circuit,
        basis_gates=["cx", "ry", "rz"],
        unitary_synthesis_method="flag",
        unitary_synthesis_plugin_config={"method": method},
    )
    counts = count_resources(lowered)
    lowered.save_unitary()
    simulated = AerSimulator(method="unitary").run(lowered).result().get_unitary()
    error = np.abs(np.asarray(simulated) - unitary.data).max()
    print(f"{'flag, ' + method:18}{counts.cx:5}{counts.rotations:11}{error:9.0e}")
    if error > 1e-11:
        raise SystemExit("The circuit does not match the unitary.")
