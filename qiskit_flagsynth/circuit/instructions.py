"""Small helpers for reading and building Qiskit's circuits."""

from collections.abc import Iterable

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CONTROL_FLOW_OP_NAMES,
    CircuitInstruction,
    ControlFlowOp,
    ForLoopOp,
    Operation,
    Parameter,
)
from qiskit.dagcircuit import DAGOpNode
from qiskit.transpiler.passes import HighLevelSynthesis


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


def definition_of(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's definition, or else Qiskit's synthesis of it, or None if it is opaque.

    Annotated operations, Cliffords and permutations have only the latter.

    Raises:
        QiskitError: If an annotated operation holds an opaque gate.
    """
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    given = circuit_of(operation)
    found = HighLevelSynthesis(qubits_initially_zero=False)(given)
    is_unchanged = len(found) == 1 and found.data[0].name == operation.name
    return None if is_unchanged else found


def has_blocks(item: CircuitInstruction | DAGOpNode) -> bool:
    """Tell whether an instruction holds circuits, which a ``break_loop`` does not."""
    if not item.is_control_flow():
        return False
    return isinstance(item.op if isinstance(item, DAGOpNode) else item.operation, ControlFlowOp)


def loop_parameters(circuit: QuantumCircuit) -> set[Parameter]:
    """Return the parameters that ``for`` loops assign, which Qiskit lists among the circuit's."""
    found: set[Parameter] = set()
    for operation in (item.operation for item in circuit.data if has_blocks(item)):
        found.update(*map(loop_parameters, operation.blocks))
        if isinstance(operation, ForLoopOp) and isinstance(operation.params[1], Parameter):
            found.add(operation.params[1])
    return found


def gate_names(circuit: QuantumCircuit) -> set[str]:
    """Return the names of a circuit's instructions, also of those in control flow."""
    names = set(circuit.count_ops())
    if not names.isdisjoint(CONTROL_FLOW_OP_NAMES):
        bodies = (b for item in circuit.data if has_blocks(item) for b in item.operation.blocks)
        names.update(*map(gate_names, bodies))
    return names
