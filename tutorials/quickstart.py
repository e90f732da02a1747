"""Transpile a random 4-qubit unitary for a line, beside plain Qiskit, and check it on Aer."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

unitary = random_unitary(16, seed=1)
circuit = QuantumCircuit(4)
circuit.unitary(unitary, circuit.qubits)
device = {"basis_gates": ["cz", "rz", "sx", "x"], "coupling_map": CouplingMap.from_line(4)}

plain = transpile(circuit, **device, seed_transpiler=0)
ours = transpile(circuit, **device, unitary_synthesis_method="flag", init_method="flag")
print(
    f"CZ gates on a line: {ours.count_ops()['cz']}, and {plain.count_ops()['cz']} in plain Qiskit"
)

# No qubit moves, so the result is the unitary on the qubits that the layout chose.
expected = Operator(np.eye(16)).compose(unitary, qargs=ours.layout.initial_index_layout())
ours.save_unitary()
simulated = AerSimulator(method="unitary").run(ours).result().get_unitary()
error = np.abs(np.asarray(simulated) - expected.data).max()
print(f"Error on Aer, global phase included: {error:.0e}")
if error > 1e-11:
    raise SystemExit("The circuit does not match the unitary.")
