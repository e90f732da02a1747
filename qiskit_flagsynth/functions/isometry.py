"""Isometries."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime import arrays
from qiskit_flagsynth.runtime.limits import checked_tradeoff
from qiskit_flagsynth.runtime.options import BlockKeywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_isometry
from qiskit_flagsynth.synthesis.matrices.tradeoff import approximate_matrix


@takes_options()
def synth_isometry(
    matrix: Any,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_entries: int = arrays.MAX_ENTRIES,
    **options: Unpack[BlockKeywords],
) -> QuantumCircuit:
    """Return a circuit with ``Operator(circuit)[:, :k] = matrix``, for a matrix of k columns.

    The input is on the low qubits and the others start in ``|0⟩``. From m to n qubits it takes
    2ⁿ⁺ᵐ⁺¹ - 4ᵐ - 1 rotations. Other numbers of columns cost what the next power of two does.

    Args:
        matrix: Orthonormal columns of length 2ⁿ, or a channel as a ``Kraus`` or ``Stinespring``
            object. A channel with r Kraus operators stands for its dilation ``Σₖ Kₖ ⊗ |k⟩``. As in
            ``Stinespring.data``, the environment ends on the lowest ⌈log₂ r⌉ qubits and the
            channel's output on the qubits above them.
        fidelity: As in `synth_unitary`, and so is ``max_cx``.
        max_entries: A matrix with more entries is refused at once.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import synth_isometry
        >>> columns = random_unitary(8, seed=0).data[:, :2]
        >>> synth_isometry(columns).count_ops()["cx"]
        8
    """
    settings = Options(**options)
    tradeoff = checked_tradeoff(fidelity, max_cx, settings)
    isometry = arrays.isometry_matrix(matrix, settings, max_entries)
    if tradeoff is not None:
        gates, reached = approximate_matrix(isometry, tradeoff, settings)
        return to_circuit(gates, qubit_count(len(isometry)), {"fidelity": reached})
    return to_circuit(decompose_isometry(isometry, settings), qubit_count(len(isometry)))
