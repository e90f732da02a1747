"""Check a circuit that stands for the state it makes from ``|0…0⟩``, and list its gates."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ControlFlowOp, Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from qiskit_flagsynth.approximation.simulation import Block
from qiskit_flagsynth.bridge.services import lowering

_IDLE = {"barrier", "delay"}
_HINTS = {"measure": " Remove the measurements, as with remove_final_measurements()."}


class StateCircuit(NamedTuple):
    """A circuit as matrices in time order. Only a ``UnitaryGate`` has more than two qubits."""

    blocks: list[Block]
    qubits: int
    phase: float


def is_circuit(value: Any) -> TypeGuard[QuantumCircuit]:
    """Tell whether a state is given as a circuit."""
    return isinstance(value, QuantumCircuit)


def read_circuit(circuit: Any) -> StateCircuit:
    """Return the gates of a bound, unitary circuit. A composite gate stands for its definition."""
    if not is_circuit(circuit):
        raise TypeError(f"The circuit must be a QuantumCircuit, not a {type(circuit).__name__}.")
    if not circuit.num_qubits:
        raise ValueError("The circuit has no qubits.")
    if circuit.num_parameters:
        raise ValueError(
            f"The circuit has {circuit.num_parameters} unbound parameters, such as "
            f"{circuit.parameters[0].name!r}. Bind them with assign_parameters()."
        )
    blocks = list(_blocks(circuit, range(circuit.num_qubits), set()))
    if not all(np.isfinite(block.matrix).all() for block in blocks):
        raise ValueError("The circuit is not finite: an angle is NaN or infinite.")
    phase = sum(float(np.angle(block.matrix[0, 0])) for block in blocks if not block.qubits)
    return StateCircuit([block for block in blocks if block.qubits], circuit.num_qubits, phase)


def _blocks(circuit: QuantumCircuit, places: Sequence[int], used: set[int]) -> Iterator[Block]:
    """Yield the gates, with phases as blocks on no qubits. ``used`` gathers the qubits met."""
    place = dict(zip(circuit.qubits, places, strict=True))
    yield Block(np.exp([[1j * float(circuit.global_phase)]]), ())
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
            yield Block(operation.to_matrix(), qubits)
        elif name == "reset" or instruction.clbits or isinstance(operation, ControlFlowOp):
            raise ValueError(
                f"The circuit holds {name!r}, so it makes no single state.{_HINTS.get(name, '')}"
            )
        else:
            yield from _blocks(_definition(operation), qubits, used)


def _definition(operation: Any) -> QuantumCircuit:
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    holder = QuantumCircuit(operation.num_qubits)
    try:
        if isinstance(operation, Gate) and hasattr(operation, "__array__"):
            holder.unitary(operation.to_matrix(), holder.qubits)
            return holder
        holder.append(operation, holder.qubits)
        lowered = lowering().run(holder)
    except QiskitError as error:
        raise ValueError(
            f"The circuit holds {operation.name!r}, which has no definition."
        ) from error
    if operation.name in lowered.count_ops():
        raise ValueError(f"The circuit holds {operation.name!r}, which has no definition.")
    return lowered
