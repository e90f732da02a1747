"""Gate tables as Qiskit circuits and DAGs."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit

from qiskit_flagsynth.circuit.flags import one_qubit_unitary
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.instructions import append_unchecked
from qiskit_flagsynth.circuit.peephole import simplify
from qiskit_flagsynth.circuit.rows import ANGLE, ANGLE_COUNTS, CONTROL, KIND, NAMES, TARGET
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiling

# Ctrl-C is noticed between calls.
_GATES_PER_CALL = 1 << 18

_STANDARD = get_standard_gate_name_mapping()


def to_circuit(gates: Gates, qubits: int, metadata: dict[str, Any] | None = None) -> QuantumCircuit:
    """Return a circuit for a table, whose angles may be symbolic."""
    circuit = QuantumCircuit(qubits, metadata=metadata)
    extend_circuit(circuit, gates)
    return circuit


def extend_circuit(circuit: QuantumCircuit, gates: Gates) -> None:
    """Append a table to a circuit."""
    append = _c_append() if compiling() and gates.table.dtype != object else None
    for start in range(0, len(gates.table), _GATES_PER_CALL):
        rows = gates.table[start : start + _GATES_PER_CALL]
        if append is None:
            append_unchecked(circuit, _instructions(rows, circuit.qubits))
        else:
            append(circuit, rows)
    circuit.global_phase += gates.phase


def to_dag(gates: Gates, qubits: int) -> DAGCircuit:
    """Return a DAG for a table."""
    return circuit_to_dag(to_circuit(gates, qubits), copy_operations=False)


def from_circuit(circuit: QuantumCircuit) -> Gates:
    """Return the table of a circuit of one-qubit gates and CX gates, merging the former."""
    gates = Gates(phase=float(circuit.global_phase))
    waiting: dict[int, Array] = {}
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}

    def flush(qubits: Iterable[int]) -> None:
        for qubit in qubits:
            if qubit in waiting:
                gates.extend(Gates(*one_qubit_unitary(waiting.pop(qubit))), [qubit])

    for instruction in circuit.data:
        qubits = [index[qubit] for qubit in instruction.qubits]
        if instruction.name == "cx":
            flush(qubits)
            gates.cx(*qubits)
        else:
            waiting[qubits[0]] = instruction.matrix @ waiting.get(qubits[0], np.eye(2))
    flush(list(waiting))
    return simplify(gates)


def _instructions(table: Array, qubits: Sequence[Qubit]) -> Iterator[CircuitInstruction]:
    make, singles = [instruction_maker(name) for name in NAMES], [(qubit,) for qubit in qubits]
    heads = table[:, :ANGLE].astype(int).tolist()
    for head, angles in zip(heads, table[:, ANGLE:].tolist(), strict=True):
        kind, target, control = head[KIND], head[TARGET], head[CONTROL]
        wires = singles[target] if control == target else (qubits[control], qubits[target])
        yield make[kind](wires, angles[: ANGLE_COUNTS.get(kind, 0)])


def instruction_maker(name: str) -> Callable[[Any, Any], CircuitInstruction]:
    """Return the function from qubits and angles to an instruction of a standard gate."""
    try:
        # This undocumented shortcut makes no gate objects, and is several times as fast.
        return functools.partial(CircuitInstruction.from_standard, _STANDARD[name]._standard_gate)
    except AttributeError:
        return functools.partial(_instruction, _STANDARD[name].base_class)


def _instruction(gate_class: Any, qubits: Any, angles: Any) -> CircuitInstruction:
    return CircuitInstruction(gate_class(*angles), qubits)


@functools.cache
def _c_append() -> Callable[[Any, Array], None] | None:
    """Return the function that appends through Qiskit's C interface, if that is as we know it."""
    try:
        from qiskit_flagsynth.circuit.c_api import address_of, append

        address_of(QuantumCircuit())
    except (ImportError, AttributeError, LookupError, TypeError, ValueError):
        return None
    return append
