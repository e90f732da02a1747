"""Bring every gate that we can synthesise to the top level of its circuit or block."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ControlModifier,
    InverseModifier,
)
from qiskit.quantum_info import Operator

from qiskit_flagsynth.bridge.internals import append_unchecked, has_blocks
from qiskit_flagsynth.inputs.options import Options
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.transpiler.controls import alone, controlled
from qiskit_flagsynth.transpiler.recognition import Recognised, recognise
from qiskit_flagsynth.transpiler.reflections import closing_preparation

_KEEPS_ZERO = {"barrier", "delay", "id", "measure"}


@dataclass
class Exposer:
    """Rewrites circuits so that whatever we can synthesise is one of our gates, not nested.

    Our circuit for a preparation differs from Qiskit's on inputs that it does not promise. So one
    is replaced only where its fresh qubits are known to be ``|0⟩``, or around a reflection.
    """

    options: Options
    #: Isometries and state preparations are wanted too.
    preparations: bool = True
    #: A ``UnitaryGate`` that is not nested is wanted too.
    bare: bool = True
    #: The names of operations to leave alone.
    kept: Collection[str] = ()
    #: The circuit's qubits, if Qiskit's multi-controlled X may borrow idle ones.
    width: int = 0
    #: Tells, from an operation and our gate for it, whether Qiskit's own circuit is as cheap.
    ties: Callable[[Any, FlagGate], bool] | None = None
    #: Qiskit will replace the swaps that it sees by relabelling qubits.
    hides_swaps: bool = False
    #: A power on one or two qubits becomes one matrix, which saves CX gates but may cost T gates.
    merges_powers: bool = False

    def circuit(
        self, circuit: QuantumCircuit, zero: Collection[int] = (), nested: bool = False
    ) -> QuantumCircuit | None:
        """Return the circuit rewritten, or None if it holds nothing of ours.

        ``zero`` lists the qubits that start in ``|0⟩``.
        """
        result, changed = circuit.copy_empty_like(), False
        zeros, paired = {circuit.qubits[qubit] for qubit in zero}, dict[int, QuantumCircuit]()
        for index, item in enumerate(circuit.data):
            new: Any = None
            if not item.is_standard_gate():
                known = {place for place, qubit in enumerate(item.qubits) if qubit in zeros}
                if has_blocks(item):
                    new = self._control_flow(item, known, nested)
                elif nested or self.bare or item.name != "unitary":
                    if index not in paired:
                        paired |= self._reflection(circuit, index)
                    new = (
                        paired[index] if index in paired else self._operation(item.operation, known)
                    )
            if isinstance(new, QuantumCircuit):
                result.compose(new, item.qubits, item.clbits, inplace=True, copy=False)
            else:
                append_unchecked(result, [item if new is None else new])
            changed |= new is not None
            if item.name == "reset":
                zeros.update(item.qubits)
            elif zeros and item.name not in _KEEPS_ZERO:
                zeros.difference_update(item.qubits)
        return result if changed else None

    def _control_flow(
        self, item: CircuitInstruction, zero: set[int], nested: bool
    ) -> CircuitInstruction | None:
        old = item.operation.blocks
        blocks = [
            self.circuit(block, () if item.name.endswith("loop") else zero, nested) for block in old
        ]
        if all(block is None for block in blocks):
            return None
        merged = [
            before if after is None else after for before, after in zip(old, blocks, strict=True)
        ]
        return item.replace(operation=item.operation.replace_blocks(merged))

    def _reflection(self, circuit: QuantumCircuit, start: int) -> dict[int, QuantumCircuit]:
        """Return our gates for both ends of a reflection that opens here, by their indices."""
        if not self.preparations or circuit[start].name in self.kept:
            return {}
        end = closing_preparation(circuit, start)
        gate = (
            None
            if end is None or circuit[end].name in self.kept
            else self._recognised(circuit[end].operation)
        )
        return (
            {} if end is None or gate is None else {start: alone(gate.inverse()), end: alone(gate)}
        )

    def _recognised(self, operation: Any) -> FlagGate | None:
        return recognise(operation, self.options.atol, self.options.max_qubits)

    def _operation(self, operation: Any, zero: Collection[int]) -> QuantumCircuit | None:
        if operation.name in self.kept:
            return None
        if (gate := self._recognised(operation)) is not None:
            return self._replaced(operation, gate, zero)
        if isinstance(operation, AnnotatedOperation):
            found = self._modified(operation.base_op, operation.modifiers, zero)
            return found if found is not None and _is_current(operation.base_op, found) else None
        if isinstance(operation, ControlledGate):
            count, base = operation.num_ctrl_qubits, operation.base_gate
            if base is not None and base.num_qubits + count == operation.num_qubits:
                found = self._modified(base, [ControlModifier(count, operation.ctrl_state)], zero)
                if found is None or _is_current(base, found):
                    return found
        try:
            definition = getattr(operation, "definition", None)
        except Exception:  # It may have none until it is bound; if it needs one, Qiskit will say.
            return None
        found = None if definition is None else self.circuit(definition, zero, nested=True)
        # It would not have looked into a gate this small, and so would have kept the qubits' order.
        hides = self.hides_swaps and found is not None and found.num_qubits == 2
        return _with_hidden_swaps(found) if hides else found

    def _replaced(
        self, operation: Any, gate: FlagGate, zero: Collection[int]
    ) -> QuantumCircuit | None:
        fresh = gate._fresh
        if self.ties is not None and self.ties(operation, gate):
            return None
        if not self.preparations:
            return (
                alone(gate)
                if fresh == [] and (gate.is_parameterized() or gate._multiplexed())
                else None
            )
        if fresh is not None and all(qubit in zero for qubit in fresh):
            return alone(gate)
        if gate is not operation:
            return None
        pinned = gate.copy()
        pinned._options = gate._options.pin()
        return alone(pinned)

    def _modified(
        self, base: Any, modifiers: Sequence[Any], zero: Collection[int]
    ) -> QuantumCircuit | None:
        controls = [m.num_ctrl_qubits for m in modifiers if isinstance(m, ControlModifier)]
        below = {qubit - sum(controls) for qubit in zero if qubit >= sum(controls)}
        circuit = replace(self, ties=None, hides_swaps=False)._operation(
            base, below if len(controls) == len(modifiers) else ()
        )
        for modifier in modifiers:
            if circuit is None:
                break
            if isinstance(modifier, InverseModifier):
                circuit = circuit.inverse()
            elif isinstance(modifier, ControlModifier):
                idle = self.width > circuit.num_qubits + modifier.num_ctrl_qubits
                circuit = controlled(circuit, modifier, self._merged, idle)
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
            return alone(Recognised(circuit, max_qubits=self.options.max_qubits))
        return circuit

    def _power(self, circuit: QuantumCircuit, power: float) -> QuantumCircuit | None:
        one_matrix = len(circuit) == 1 and isinstance(circuit[0].operation, FlagUnitaryGate)
        small = self.merges_powers and circuit.num_qubits <= 2 and not circuit.parameters
        if power == int(power) and not (one_matrix or small):
            result, factor = circuit.copy_empty_like(), circuit if power > 0 else circuit.inverse()
            result.global_phase = 0
            for _ in range(abs(int(power))):
                result.compose(factor, inplace=True)
            return result
        if circuit.parameters or circuit.num_qubits > self.options.max_qubits:
            return None
        matrix = Operator(circuit).power(int(power) if power == int(power) else power)
        return alone(Recognised(matrix, max_qubits=self.options.max_qubits))


def _with_hidden_swaps(circuit: QuantumCircuit) -> QuantumCircuit:
    for index, item in enumerate(circuit.data):
        if item.name == "swap":
            circuit.data[index] = item.replace(operation=alone(item.operation).to_gate())
    return circuit


def _is_current(base: Any, found: QuantumCircuit) -> bool:
    """Tell whether a circuit has the parameters that its base gate now has.

    Assigning to a controlled gate's parameters does not reach its base gate's definition.
    """
    own = isinstance(base, FlagGate | AnnotatedOperation)
    return own or not found.parameters or list(base.params) == list(found.parameters)
