"""Finding a preparation's inverse, a reflection about ``|0…0⟩``, and the preparation again.

Grover's operator is of this form. It does not depend on how the preparation acts on other inputs,
so both ends may be replaced although neither acts on ``|0…0⟩``. A candidate is checked by
simulating it on random vectors.
"""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Barrier, CircuitInstruction, ControlledGate, Reset
from qiskit.circuit.library import Initialize, Isometry, StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qiskit_flagsynth.library.base import FlagGate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import SAME_ACTION
from qiskit_flagsynth.runtime.options import Options
from qiskit_flagsynth.transpiler.matching.recognition import recognise

# The most qubits, and the most instructions between the two ends, that the check simulates.
_MAX_QUBITS, _MAX_BETWEEN = 16, 500
# The most operations before a preparation that are tried as its inverse.
_MAX_CANDIDATES = 3


def find_reflections(circuit: QuantumCircuit, options: Options) -> dict[int, tuple[int, FlagGate]]:
    """Map the index of each reflection's last gate to the index of its first, and to that gate."""
    items, found, start = list(circuit.data), {}, 0
    for end, item in enumerate(items):
        gate = None if item.is_standard_gate() else _preparation(item.operation, options)
        if gate is None:
            continue
        candidates = [
            index
            for index in range(end - 1, max(start, end - _MAX_BETWEEN) - 1, -1)
            if items[index].qubits == item.qubits and _may_be_inverse(items[index], options)
        ]
        for index in candidates[:_MAX_CANDIDATES]:
            if _is_reflection(items[index : end + 1], gate):
                found[end], start = (index, gate), end + 1
                break
    return found


def _preparation(operation: Any, options: Options) -> FlagGate | None:
    """Return the gate for a state preparation or an isometry that has no controls."""
    if not isinstance(operation, StatePreparation | Isometry | FlagGate):
        return None
    gate = None if isinstance(operation, ControlledGate) else recognise(operation, options)
    return gate if gate is not None and gate._domain.zero_qubits else None


def _may_be_inverse(item: CircuitInstruction, options: Options) -> bool:
    if item.is_standard_gate() or item.is_directive() or item.is_control_flow():
        return False
    if isinstance(item.operation, AnnotatedOperation):
        return _preparation(item.operation.base_op, options) is not None
    gate = recognise(item.operation, options)
    return not item.params if gate is None else not gate._domain.is_known


def _is_reflection(items: list[CircuitInstruction], gate: FlagGate) -> bool:
    """Tell whether the ends undo each other, and the middle treats all other inputs alike."""
    opening, closing = items[0].operation, items[-1].operation
    # The middle is whatever may depend on the first gate's output.
    between, qubits = [], list(items[0].qubits)
    for item in items[1:-1]:
        if not isinstance(item.operation, Barrier) and not set(item.qubits).isdisjoint(qubits):
            between.append(item)
            qubits += [qubit for qubit in item.qubits if qubit not in qubits]
    if len(qubits) > _MAX_QUBITS or any(_is_random(item) for item in between):
        return False
    middle, rng = QuantumCircuit(qubits), np.random.default_rng(0)
    try:
        for item in between:
            middle.append(item.operation, item.qubits, copy=False)
        if not _ignores_other_inputs(middle, gate, rng):
            return False
        if isinstance(opening, FlagGate) and isinstance(closing, FlagGate):
            return bool(opening == closing.inverse())
        probe = _random_vector(1 << gate.num_qubits, rng)
        return bool(np.linalg.norm(_evolved(probe, closing, opening) - probe) <= SAME_ACTION)
    except (QiskitError, TypeError):  # An operation is opaque, or has unbound parameters.
        return False


def _is_random(item: CircuitInstruction) -> bool:
    return bool(item.clbits) or isinstance(item.operation, Reset | Initialize)


def _ignores_other_inputs(middle: QuantumCircuit, gate: FlagGate, rng: np.random.Generator) -> bool:
    """Tell whether the middle commutes with every unitary on the inputs that are not specified.

    Reflections generate all those unitaries, so it is enough to try one random reflection.
    """
    size, specified = 1 << gate.num_qubits, 1 << gate._domain.zero_qubits[0]
    normal = _random_vector(size, rng, leading_zeros=specified)
    probe = _random_vector(1 << middle.num_qubits, rng)

    def reflected(vector: Array) -> Array:
        rows = vector.reshape(-1, size)
        return (rows - 2 * np.outer(rows @ normal.conj(), normal)).ravel()

    commutator = reflected(_evolved(probe, middle)) - _evolved(reflected(probe), middle)
    return bool(np.linalg.norm(commutator) <= SAME_ACTION)


def _random_vector(length: int, rng: np.random.Generator, leading_zeros: int = 0) -> Array:
    vector = rng.standard_normal(2 * length).view(complex) * (np.arange(length) >= leading_zeros)
    return vector / np.linalg.norm(vector)


def _evolved(vector: Array, *operations: Any) -> Array:
    state = Statevector(vector)
    for operation in operations:
        state = state.evolve(operation)
    return np.asarray(state.data)
