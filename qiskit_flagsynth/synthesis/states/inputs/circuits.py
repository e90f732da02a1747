"""Check a circuit that stands for the state it makes from ``|0…0⟩``, and list its gates."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, ForLoopOp, Gate, Parameter
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_flagsynth.circuit.instructions import (
    circuit_of,
    definition_of,
    has_blocks,
    loop_parameters,
)
from qiskit_flagsynth.runtime.arguments import length
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.options import MAX_QUBITS
from qiskit_flagsynth.synthesis.states.inputs.simulation import LocalGate

# Simulating this many gates takes about a minute.
_MAX_UNROLLED = 1_000_000
_IDLE = {"barrier", "delay"}
_NOT_UNITARY = {"reset", "break_loop", "continue_loop"}
_HINTS = {"measure": " Remove the measurements, as with remove_final_measurements()."}


class StateCircuit(NamedTuple):
    """A circuit as matrices in time order. Only a ``UnitaryGate`` has more than two qubits."""

    blocks: list[LocalGate]
    qubits: int
    phase: float


def is_circuit(value: Any) -> TypeGuard[QuantumCircuit]:
    """Tell whether a state is given as a circuit."""
    return isinstance(value, QuantumCircuit)


def read_circuit(circuit: Any) -> StateCircuit:
    """Return the gates of a bound, unitary circuit. Composite gates, boxes and loops are opened."""
    if not is_circuit(circuit):
        raise TypeError(f"The circuit must be a QuantumCircuit, not a {type(circuit).__name__}.")
    if not circuit.num_qubits:
        raise ValueError("The circuit has no qubits.")
    looped = loop_parameters(circuit) if circuit.num_parameters else ()
    if unbound := [parameter for parameter in circuit.parameters if parameter not in looped]:
        raise ValueError(
            f"The circuit has {len(unbound)} unbound parameters, such as "
            f"{unbound[0].name!r}. Bind them with assign_parameters()."
        )
    check_finite_angles(circuit)
    blocks = list(_blocks(circuit, range(circuit.num_qubits), set()))
    if not all(np.isfinite(block.matrix).all() for block in blocks):
        raise ValueError("The circuit is not finite: an angle is NaN or infinite.")
    phase = sum(float(np.angle(block.matrix[0, 0])) for block in blocks if not block.qubits)
    return StateCircuit([block for block in blocks if block.qubits], circuit.num_qubits, phase)


def _blocks(circuit: QuantumCircuit, places: Sequence[int], used: set[int]) -> Iterator[LocalGate]:
    """Yield the gates, with phases as blocks on no qubits. ``used`` gathers the qubits met."""
    if _unrolled_length(circuit) - len(circuit) > _MAX_UNROLLED:
        raise ValueError(f"The circuit's loops make more than {_MAX_UNROLLED} instructions.")
    place = dict(zip(circuit.qubits, places, strict=True))
    yield LocalGate(np.exp([[1j * float(circuit.global_phase)]]), ())
    for instruction in circuit.data:
        name, qubits = instruction.name, tuple(place[qubit] for qubit in instruction.qubits)
        # A qubit that is still in |0⟩ may be reset, as `initialize` does.
        if name in _IDLE or (name == "reset" and used.isdisjoint(qubits)):
            continue
        operation = instruction.operation
        if (instruction.is_standard_gate() and len(qubits) <= 2) or isinstance(
            operation, UnitaryGate
        ):
            used.update(qubits)
            yield LocalGate(operation.to_matrix(), qubits)
        elif isinstance(operation, BoxOp | ForLoopOp):
            for body in operation.blocks if isinstance(operation, BoxOp) else _turns(operation):
                yield from _blocks(body, qubits, used)
        elif name in _NOT_UNITARY or instruction.clbits or has_blocks(instruction):
            raise ValueError(
                f"The circuit holds {name!r}, so it makes no single state.{_HINTS.get(name, '')}"
            )
        else:
            yield from _blocks(_definition(operation), qubits, used)


def _turns(loop: ForLoopOp) -> Iterator[QuantumCircuit]:
    """Yield the body of a loop once for each turn, with the loop's parameter bound."""
    values, parameter, body = loop.params
    is_used = isinstance(parameter, Parameter) and parameter in body.parameters
    for value in values:
        yield body.assign_parameters({parameter: value}) if is_used else body


def _unrolled_length(circuit: QuantumCircuit) -> int:
    """Return the number of instructions, with loops and boxes written out."""
    total = len(circuit)
    for operation in (item.operation for item in circuit.data if has_blocks(item)):
        turns = length(operation.params[0]) if isinstance(operation, ForLoopOp) else 1
        total += turns * sum(1 + _unrolled_length(block) for block in operation.blocks)
    return total


def _definition(operation: Any) -> QuantumCircuit:
    message = f"The circuit holds {operation.name!r}, which has no definition."
    try:
        definition = definition_of(operation)
    except QiskitError as error:
        raise ValueError(message) from error
    if definition is not None:
        return definition
    if not (isinstance(operation, Gate) and hasattr(operation, "__array__")):
        raise ValueError(message)
    if operation.num_qubits > MAX_QUBITS:
        raise ValueError(f"{message} Its matrix would have more than {MAX_QUBITS} qubits.")
    return circuit_of(UnitaryGate(operation.to_matrix()))
