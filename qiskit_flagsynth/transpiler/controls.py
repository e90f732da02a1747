"""Controlling a circuit that holds our gates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, ControlModifier, Gate
from qiskit.circuit.library import GlobalPhaseGate, MCXGate

from qiskit_flagsynth.decompositions.multiplexers.multi_controlled import MANY_CONTROLS
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import adjoint
from qiskit_flagsynth.linalg.tolerances import vanishes
from qiskit_flagsynth.transpiler.recognition import Recognised

_HADAMARD = np.array([[1, -1], [1, 1]]) / np.sqrt(2)


def alone(gate: Gate) -> QuantumCircuit:
    """Return a circuit of one gate."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits, copy=False)
    return circuit


def controlled(
    circuit: QuantumCircuit,
    modifier: ControlModifier,
    merged: Callable[[QuantumCircuit], QuantumCircuit],
    idle: bool,
) -> QuantumCircuit:
    """Control our gates our way, and leave the others for Qiskit to control.

    Gates at the start that those at the end undo need no control. ``merged`` may shorten the rest.
    """
    count, state, items = modifier.num_ctrl_qubits, modifier.ctrl_state, list(circuit.data)
    outer = 0
    while 2 * outer + 2 <= len(items) and _undo(items[outer], items[-1 - outer]):
        outer += 1
    middle, result = circuit.copy_empty_like(), QuantumCircuit(count + circuit.num_qubits)
    for item in items[outer : len(items) - outer]:
        middle.append(item)
    middle = merged(middle)

    def places(owner: QuantumCircuit, item: CircuitInstruction) -> list[int]:
        return [count + owner.find_bit(qubit).index for qubit in item.qubits]

    for item in items[:outer]:
        result.append(item.operation, places(circuit, item), copy=False)
    if middle.global_phase != 0:
        result.append(
            AnnotatedOperation(GlobalPhaseGate(middle.global_phase), modifier), range(count)
        )
    for item in middle.data:
        operation, qubits = item.operation, places(middle, item)
        if item.name == "barrier":
            result.barrier(qubits)
        elif not isinstance(operation, FlagGate):
            result.append(
                AnnotatedOperation(operation, ControlModifier(count, state)),
                [*range(count), *qubits],
            )
        elif idle and count >= MANY_CONTROLS and (frame := _frame_of_x(operation)) is not None:
            result.append(frame.inverse(), qubits)
            result.append(MCXGate(count, ctrl_state=state), [*range(count), *qubits])
            result.append(frame, qubits)
        else:
            result.append(
                operation.control(count, ctrl_state=state), [*range(count), *qubits], copy=False
            )
    for item in items[len(items) - outer :]:
        result.append(item.operation, places(circuit, item), copy=False)
    return result


def _undo(first: CircuitInstruction, last: CircuitInstruction) -> bool:
    if first.qubits != last.qubits or first.clbits or last.clbits or first.name == "barrier":
        return False
    a, b = first.operation, last.operation
    if isinstance(a, FlagGate) and isinstance(b, FlagGate):
        if a._fresh != [] or b._fresh != []:
            return bool(a.inverse() == b and a._options.pinned == b._options.pinned)
        if isinstance(a, Recognised) and isinstance(b, Recognised):
            return vanishes(adjoint(a.to_matrix()) - b.to_matrix())
        return bool(a.inverse() == b)
    if not (first.is_standard_gate() and last.is_standard_gate()):
        return False
    # Qiskit compares angles loosely.
    return bool(a.inverse() == b and a.inverse().params == b.params)


def _frame_of_x(gate: Any) -> FlagGate | None:
    """Return the gate that turns X into this one, if this is a half turn of one qubit."""
    if gate.num_qubits > 1 or gate.is_parameterized() or gate._multiplexed() is None:
        return None
    matrix = gate.to_matrix()
    if not vanishes(np.vstack([matrix - adjoint(matrix), [np.trace(matrix), 0]])):
        return None
    return Recognised(np.linalg.eigh(matrix)[1] @ _HADAMARD)
