"""Finding a preparation's inverse, a reflection about ``|0…0⟩``, and the preparation again.

Grover's operator is of this form. It does not depend on how the preparation acts on other inputs,
so both may be replaced although neither meets ``|0⟩``.
"""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, InverseModifier
from qiskit.circuit.library import Isometry, StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import SAME_ACTION

# The most qubits and instructions that the check simulates.
_MOST_QUBITS, _MOST_BETWEEN = 16, 500


def _columns(operation: Any) -> int:
    """Return how many inputs a preparation promises, or 0 for any other operation."""
    if isinstance(operation, StatePreparation):
        return int(not operation.name.endswith("_dg"))
    if isinstance(operation, Isometry):
        return int(operation.iso_data.shape[1])
    if isinstance(operation, FlagGate) and operation._fresh and not hasattr(operation, "base_gate"):
        return 1 << operation._fresh[0]
    return 0


def _may_undo(operation: Any) -> bool:
    if isinstance(operation, AnnotatedOperation):
        return operation.modifiers == [InverseModifier()] and bool(_columns(operation.base_op))
    return operation.name.endswith("_dg")


def closing_preparation(circuit: QuantumCircuit, start: int) -> int | None:
    """Return the index of the preparation that closes a reflection, if one opens at ``start``."""
    opening = circuit[start]
    if not _may_undo(opening.operation):
        return None
    between: list[Any] = []
    qubits = list(opening.qubits)
    for index in range(start + 1, min(len(circuit), start + _MOST_BETWEEN)):
        item = circuit[index]
        if (
            item.qubits == opening.qubits
            and not item.is_standard_gate()
            and _columns(item.operation)
        ):
            middle = QuantumCircuit(qubits)
            try:
                for other in between:
                    middle.append(other.operation, other.qubits, other.clbits)
                return index if _is_reflection(opening.operation, middle, item.operation) else None
            except (QiskitError, TypeError):  # It has a measurement, or unbound parameters.
                return None
        if item.name != "barrier" and not set(item.qubits).isdisjoint(qubits):
            between.append(item)
            qubits += [qubit for qubit in item.qubits if qubit not in qubits]
    return None


def _is_reflection(opening: Any, middle: QuantumCircuit, closing: Any) -> bool:
    """Tell whether the ends undo each other and the middle treats all other inputs alike.

    Reflections generate every unitary on those inputs, so one generic reflection is enough.
    """
    if middle.num_qubits > _MOST_QUBITS:
        return False
    rng, size = np.random.default_rng(0), 1 << closing.num_qubits

    def generic(length: int, unused: int = 0) -> Array:
        vector = rng.standard_normal(2 * length).view(complex) * (np.arange(length) >= unused)
        return vector / np.linalg.norm(vector)

    def through(vector: Array, *operations: Any) -> Array:
        state = Statevector(vector)
        for operation in operations:
            state = state.evolve(operation)
        return np.asarray(state.data)

    if _columns(closing) == size:
        return False
    normal, small, probe = (
        generic(size, _columns(closing)),
        generic(size),
        generic(1 << middle.num_qubits),
    )

    def reflected(vector: Array) -> Array:
        rows = vector.reshape(-1, size)
        return (rows - 2 * np.outer(rows @ normal.conj(), normal)).ravel()

    if (
        np.linalg.norm(reflected(through(probe, middle)) - through(reflected(probe), middle))
        > SAME_ACTION
    ):
        return False
    if isinstance(closing, FlagGate) and isinstance(opening, FlagGate):
        return bool(opening == closing.inverse())
    return bool(np.linalg.norm(through(small, closing, opening) - small) <= SAME_ACTION)
