"""The sources that the fault-tolerant functions take: arrays, states, gates and circuits."""

import numbers
from collections.abc import Mapping
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Operation
from qiskit.quantum_info import Operator, Statevector

from qiskit_flagsynth.circuit.instructions import circuit_of
from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.library.isometry import FlagIsometryGate, FlagStatePreparation
from qiskit_flagsynth.library.unitary import FlagUnitaryGate
from qiskit_flagsynth.runtime.arrays import shape_of
from qiskit_flagsynth.runtime.circuits import check_finite_angles
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.synthesis.states.inputs.forms import MAX_SPARSE_ENTRIES
from qiskit_flagsynth.transpiler.matching.recognition import recognise


def is_operation(source: Any) -> bool:
    """Tell whether a source is a circuit or something to append to one, and not just data."""
    return isinstance(source, QuantumCircuit | Operation) and not isinstance(source, Operator)


def matrix_shape(source: Any) -> tuple[int, ...] | None:
    """Return the shape of a unitary or an isometry that is given as data, or else None."""
    if is_operation(source) or isinstance(source, Mapping | str | Statevector):
        return None
    shape = shape_of(source)
    return shape if len(shape) == 2 else None


def source_gate(
    source: Any, options: Options, max_sparse_entries: int = MAX_SPARSE_ENTRIES
) -> FlagGate | None:
    """Return the gate for a source, unless that is a circuit or a gate that is not recognised.

    A dense state may have twice ``max_qubits``, and an isometry as many entries as a unitary.
    """
    if isinstance(source, QuantumCircuit):
        check_finite_angles(source)
        return None
    if is_operation(source):
        check_finite_angles(circuit_of(source))
        return recognise(source, options)
    if isinstance(source, numbers.Number):
        raise TypeError(
            f"The source must be a matrix, a state, a gate or a circuit, not {source!r}."
        )
    atol, qubits, shape = options.atol, options.max_qubits, matrix_shape(source)
    if shape is None:
        return FlagStatePreparation(
            source, atol=atol, max_qubits=2 * qubits, max_entries=max_sparse_entries
        )
    if shape[0] == shape[1]:
        return FlagUnitaryGate(source, atol=atol, max_qubits=qubits)
    return FlagIsometryGate(source, atol=atol, max_entries=4**qubits)
