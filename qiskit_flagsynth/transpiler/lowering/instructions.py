"""What the fault-tolerant lowerings need to know of instructions that are not gates."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, CircuitInstruction, ForLoopOp

from qiskit_flagsynth.bridge.instructions import has_blocks

#: The instructions that stay where they are.
NON_GATES = {
    *("barrier", "delay", "measure", "reset", "store", "break_loop", "continue_loop"),
    *CONTROL_FLOW_OP_NAMES,
}


def repetitions(item: CircuitInstruction) -> int:
    """Return how often a body of control flow counts in an error bound: a ``while`` loop once."""
    return max(len(item.operation.params[0]), 1) if isinstance(item.operation, ForLoopOp) else 1


def loop_parameters(circuit: QuantumCircuit) -> set[Any]:
    """Return the parameters that ``for`` loops assign."""
    found = set()
    for item in circuit.data:
        if has_blocks(item):
            found |= {item.params[1]} - {None} if item.name == "for_loop" else set()
            found = found.union(*map(loop_parameters, item.operation.blocks))
    return found
