"""Bring every gate that we can synthesise to the top level of its circuit or block."""

from collections.abc import Callable, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    Gate,
    InverseModifier,
)
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Operator

from qiskit_flagsynth.bridge.internals import append_unchecked
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.transpiler.recognition import recognise

Replacement = Callable[[CircuitInstruction], QuantumCircuit | None]


def substituted(circuit: QuantumCircuit, replacement: Replacement) -> QuantumCircuit | None:
    """Return the circuit with instructions replaced, inside control flow too, or None if none is.

    Standard gates are never offered for replacement.
    """
    result, changed = circuit.copy_empty_like(), False
    for instruction in circuit.data:
        kept, new = instruction, None
        if instruction.is_control_flow():
            old = instruction.operation.blocks
            blocks = [substituted(block, replacement) for block in old]
            if any(block is not None for block in blocks):
                pairs = zip(old, blocks, strict=True)
                merged = [before if after is None else after for before, after in pairs]
                kept = instruction.replace(operation=instruction.operation.replace_blocks(merged))
        elif not instruction.is_standard_gate():
            new = replacement(instruction)
        if new is None:
            append_unchecked(result, [kept])
        else:
            result.compose(new, instruction.qubits, instruction.clbits, inplace=True, copy=False)
        changed |= new is not None or kept is not instruction
    return result if changed else None


class Exposer:
    """Rewrites circuits so that whatever we can synthesise is one of our gates, not nested.

    Without ``preparations``, isometries and state preparations are left as they are.
    """

    def __init__(self, atol: float, max_qubits: int, preparations: bool = True) -> None:
        self._atol, self._max_qubits, self._preparations = atol, max_qubits, preparations

    def circuit(self, circuit: QuantumCircuit) -> QuantumCircuit | None:
        """Return the rewritten circuit, or None if it holds nothing of ours."""
        return substituted(circuit, lambda instruction: self._operation(instruction.operation))

    def _operation(self, operation: Any) -> QuantumCircuit | None:
        if (gate := recognise(operation, self._atol, self._max_qubits)) is not None:
            wanted = self._preparations or gate.is_parameterized() or gate._multiplexed()
            return _alone(gate, operation.num_qubits) if wanted else None
        if isinstance(operation, AnnotatedOperation):
            found = self._modified(operation.base_op, operation.modifiers)
            return found if found is not None and _is_current(operation.base_op, found) else None
        if isinstance(operation, ControlledGate):
            count, base = operation.num_ctrl_qubits, operation.base_gate
            if base.num_qubits + count == operation.num_qubits:
                modifier = ControlModifier(count, operation.ctrl_state)
                found = self._modified(base, [modifier])
                if found is None or _is_current(base, found):
                    return found
        try:
            definition = getattr(operation, "definition", None)
        except TypeError:
            if not operation.is_parameterized():
                raise
            return None  # Like a HamiltonianGate, it has no definition until it is bound.
        return None if definition is None else self.circuit(definition)

    def _modified(self, base: Any, modifiers: Sequence[Any]) -> QuantumCircuit | None:
        circuit = self._operation(base)
        for modifier in modifiers:
            if circuit is None:
                break
            if isinstance(modifier, InverseModifier):
                circuit = circuit.inverse()
            elif isinstance(modifier, ControlModifier):
                circuit = _controlled(self._merged(circuit), modifier)
            else:
                circuit = self._power(self._merged(circuit), modifier.power)
        return circuit

    def _merged(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Make one unitary of a circuit that has a unitary on all its qubits anyway."""
        whole = any(
            isinstance(item.operation, FlagUnitaryGate) and len(item.qubits) == circuit.num_qubits
            for item in circuit.data
        )
        if whole and not circuit.parameters and (len(circuit) > 1 or circuit.global_phase):
            return _alone(FlagUnitaryGate(circuit, max_qubits=self._max_qubits), circuit.num_qubits)
        return circuit

    def _power(self, circuit: QuantumCircuit, power: float) -> QuantumCircuit | None:
        one_matrix = len(circuit) == 1 and isinstance(circuit[0].operation, FlagUnitaryGate)
        if power == int(power) and not one_matrix:
            result, factor = circuit.copy_empty_like(), circuit if power > 0 else circuit.inverse()
            result.global_phase = 0
            for _ in range(abs(int(power))):
                result.compose(factor, inplace=True)
            return result
        if circuit.parameters or circuit.num_qubits > self._max_qubits:
            return None
        matrix = Operator(circuit).power(int(power) if power == int(power) else power)
        return _alone(FlagUnitaryGate(matrix, max_qubits=self._max_qubits), circuit.num_qubits)


def _is_current(base: Any, found: QuantumCircuit) -> bool:
    """Tell whether a circuit has the parameters that its base gate now has.

    Assigning to a controlled gate's parameters does not reach its base gate's definition.
    """
    own = isinstance(base, FlagGate | AnnotatedOperation)
    return own or not found.parameters or list(base.params) == list(found.parameters)


def _alone(gate: Gate, qubits: int) -> QuantumCircuit:
    circuit = QuantumCircuit(qubits)
    circuit.append(gate, range(gate.num_qubits), copy=False)
    return circuit


def _controlled(circuit: QuantumCircuit, modifier: ControlModifier) -> QuantumCircuit:
    """Control our gates as multiplexers, and leave the others for Qiskit to control."""
    count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
    result = QuantumCircuit(count + circuit.num_qubits)
    operations: list[tuple[Any, list[int]]] = []
    if circuit.global_phase != 0:
        operations.append((GlobalPhaseGate(circuit.global_phase), []))
    for item in circuit.data:
        operations.append(
            (item.operation, [count + circuit.find_bit(q).index for q in item.qubits])
        )
    for operation, qubits in operations:
        if getattr(operation, "name", "") == "barrier":
            result.barrier(qubits)
            continue
        if isinstance(operation, FlagGate):
            operation = operation.control(count, ctrl_state=state)
        else:
            operation = AnnotatedOperation(operation, ControlModifier(count, state))
        result.append(operation, [*range(count), *qubits], copy=False)
    return result
