"""Transpile a random 4-qubit unitary for a line, beside plain Qiskit, and check it on Aer."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

from qiskit_flagsynth import generate_flag_pass_manager

unitary = random_unitary(16, seed=1)
circuit = QuantumCircuit(4)
circuit.unitary(unitary, circuit.qubits)
device = {"basis_gates": ["cz", "rz", "sx", "x"], "coupling_map": CouplingMap.from_line(4)}

plain = transpile(circuit, **device, seed_transpiler=0)
result = generate_flag_pass_manager(**device).run(circuit)
print(
    f"CZ gates on a line: {result.count_ops()['cz']}, and {plain.count_ops()['cz']} in plain Qiskit"
)

# No qubit moves, so the result is the unitary on the qubits that the layout chose.
expected = Operator(np.eye(16)).compose(unitary, qargs=result.layout.initial_index_layout())
result.save_unitary()
simulated = AerSimulator(method="unitary").run(result).result().get_unitary()
error = np.abs(np.asarray(simulated) - expected.data).max()
print(f"Error on Aer, global phase included: {error:.0e}")
if error > 1e-11:
    raise SystemExit("The circuit does not match the unitary.")
