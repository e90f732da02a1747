"""Other tools' unitary synthesis. Each gives what to time, and how to read its result."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, CZGate, UnitaryGate


def _from_matrices(gates, qubits):
    """A circuit from (matrix, wires) pairs, in which wire 0 is the most significant."""
    circuit = QuantumCircuit(qubits)
    named = [(CXGate(), np.eye(4)[[0, 1, 3, 2]]), (CZGate(), np.diag([1, 1, 1, -1]))]
    for matrix, wires in gates:
        places = [qubits - 1 - wire for wire in wires]
        if not wires:
            circuit.global_phase += np.angle(matrix.flat[0])
            continue
        same = [g for g, known in named if len(wires) == 2 and np.abs(matrix - known).max() < 1e-15]
        if same:
            circuit.append(same[0], places)
        else:
            circuit.append(UnitaryGate(matrix, check_input=False), places[::-1])
    return circuit


def cirq_tool(matrix, qubits):
    import cirq

    def read(operations):
        gates = ((cirq.unitary(op), [qubit.x for qubit in op.qubits]) for op in operations)
        return _from_matrices(gates, qubits)

    wires = cirq.LineQubit.range(qubits)
    return lambda: list(cirq.quantum_shannon_decomposition(wires, matrix)), read


def pennylane_tool(matrix, qubits):
    import pennylane as qml

    def synthesize():
        tape = qml.tape.QuantumScript([qml.QubitUnitary(matrix, range(qubits))])
        gate_set = {"CNOT", "RX", "RY", "RZ", "GlobalPhase"}
        return qml.transforms.decompose(tape, gate_set=gate_set)[0][0].operations

    def read(operations):
        gates = ((op.matrix(), [] if op.name == "GlobalPhase" else op.wires) for op in operations)
        return _from_matrices(gates, qubits)

    return synthesize, read


def qclib_tool(matrix, qubits):
    from qclib.unitary import unitary

    return lambda: unitary(matrix, "qsd", apply_a2=True), lambda circuit: circuit


def bqskit_circuit(matrix):
    import bqskit

    result = bqskit.compile(matrix, max_synthesis_size=4, optimization_level=2, seed=0)
    gates = ((np.array(op.get_unitary()), list(op.location)) for op in result)
    return _from_matrices(gates, result.num_qudits)


TOOLS = {"cirq": cirq_tool, "pennylane": pennylane_tool, "qclib": qclib_tool}
