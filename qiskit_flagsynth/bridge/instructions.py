"""Small helpers for reading and building Qiskit's circuits."""

from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Operation
from qiskit.dagcircuit import DAGOpNode


def append_unchecked(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> None:
    """Append instructions whose bits are known to be in the circuit."""
    append = circuit._append  # Despite its underscore, this is Qiskit's documented fast path.
    for instruction in instructions:
        append(instruction)


def circuit_of(operation: Operation) -> QuantumCircuit:
    """Return a circuit that holds one operation."""
    circuit = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    circuit.append(operation, circuit.qubits, circuit.clbits, copy=False)
    return circuit


def has_blocks(item: CircuitInstruction | DAGOpNode) -> bool:
    """Tell whether an instruction holds circuits, which a ``break_loop`` does not."""
    if not item.is_control_flow():
        return False
    return isinstance(item.op if isinstance(item, DAGOpNode) else item.operation, ControlFlowOp)
