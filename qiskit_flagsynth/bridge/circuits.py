"""Gate tables as Qiskit circuits and DAGs."""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit

from qiskit_flagsynth.bridge.internals import (
    append_instructions,
    append_unchecked,
    gate_code,
    standard,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiling
from qiskit_flagsynth.tables.flags import one_qubit_unitary
from qiskit_flagsynth.tables.gates import Gates
from qiskit_flagsynth.tables.peephole import simplify
from qiskit_flagsynth.tables.rows import (
    ANGLE,
    ANGLE_COUNTS,
    CONTROL,
    KIND,
    NAMES,
    TARGET,
)

# Ctrl-C is noticed between calls.
_GATES_PER_CALL = 1 << 18

_STANDARD = get_standard_gate_name_mapping()
_CODES = [gate_code(_STANDARD[name]) for name in NAMES]


def to_circuit(gates: Gates, qubits: int, metadata: dict[str, Any] | None = None) -> QuantumCircuit:
    """Return a circuit for a table, whose angles may be symbolic."""
    circuit = QuantumCircuit(qubits, metadata=metadata)
    extend_circuit(circuit, gates)
    return circuit


def extend_circuit(circuit: QuantumCircuit, gates: Gates) -> None:
    """Append a table to a circuit."""
    _extend(circuit, gates, append_unchecked)


def to_dag(gates: Gates, qubits: int) -> DAGCircuit:
    """Return a DAG for a table."""
    if not compiling() or _c_append() is None:
        return circuit_to_dag(to_circuit(gates, qubits), copy_operations=False)
    dag = _empty_dag(qubits).copy_empty_like()
    extend_dag(dag, gates)
    return dag


def extend_dag(dag: DAGCircuit, gates: Gates) -> None:
    """Append a table to a DAG."""
    _extend(dag, gates, append_instructions)


def _extend(
    goal: QuantumCircuit | DAGCircuit,
    gates: Gates,
    from_python: Callable[[Any, Iterable[CircuitInstruction]], None],
) -> None:
    append = _c_append() if compiling() and gates.table.dtype != object else None
    for start in range(0, len(gates.table), _GATES_PER_CALL):
        rows = gates.table[start : start + _GATES_PER_CALL]
        if append is None:
            from_python(goal, _instructions(rows, goal.qubits))
        else:
            append(goal, rows)
    goal.global_phase += gates.phase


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


@functools.cache
def _empty_dag(qubits: int) -> DAGCircuit:
    dag = DAGCircuit()
    dag.add_qreg(QuantumRegister(qubits, "q"))
    return dag


def _instructions(table: Array, qubits: Sequence[Qubit]) -> Iterator[CircuitInstruction]:
    singles = [(qubit,) for qubit in qubits]
    heads = table[:, :ANGLE].astype(int).tolist()
    for head, angles in zip(heads, table[:, ANGLE:].tolist(), strict=True):
        kind, target, control = head[KIND], head[TARGET], head[CONTROL]
        wires = singles[target] if control == target else (qubits[control], qubits[target])
        yield standard(_CODES[kind], wires, angles[: ANGLE_COUNTS.get(kind, 0)])


@functools.cache
def _c_append() -> Callable[[Any, Array], None] | None:
    try:
        from qiskit_flagsynth.bridge.c_api import append
    except ImportError:
        return None
    return append
