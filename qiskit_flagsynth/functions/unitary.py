"""Unitaries and their flags."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.runtime.arrays import unitary_matrix
from qiskit_flagsynth.runtime.limits import checked_tradeoff
from qiskit_flagsynth.runtime.options import Keywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_flag, decompose_unitary
from qiskit_flagsynth.synthesis.matrices.tradeoff import approximate_matrix


@takes_options()
def synth_unitary(
    matrix: Any,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    **options: Unpack[Keywords],
) -> QuantumCircuit:
    """Return a circuit with ``Operator(circuit) = matrix``, global phase included.

    Every method first looks for structure: tensor factors, controls, Cliffords and permutations.
    ``"auto"`` also searches for the shortest circuit, and is the default if you give
    ``fidelity`` or ``max_cx``.

    Args:
        matrix: A unitary: an array-like, ``Operator``, gate, circuit or SciPy sparse matrix.
        fidelity: Return the shortest circuit found whose process fidelity ``|tr(U†V)|² / d²``, over
            the d columns given, is at least this. ``metadata["fidelity"]`` has the measured value.
        max_cx: Return the circuit of the highest fidelity found with at most this many CX gates.

    Returns:
        A circuit of ``cx``, ``ry`` and ``rz`` gates.

    Raises:
        ValueError: If the matrix is not a unitary on qubits, or an option is not valid.
        TypeError: If the matrix does not hold numbers.
        SynthesisError: If a numerical step cannot reach the accuracy.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.

    Examples:
        >>> from qiskit.quantum_info import random_unitary
        >>> from qiskit_flagsynth import synth_unitary
        >>> matrix = random_unitary(8, seed=0)
        >>> synth_unitary(matrix).count_ops()["cx"]
        19
        >>> synth_unitary(matrix, method="auto").count_ops()["cx"]
        14
    """
    settings = Options(**options)
    tradeoff = checked_tradeoff(fidelity, max_cx, settings)
    unitary = unitary_matrix(matrix, settings)
    if tradeoff is not None:
        gates, reached = approximate_matrix(unitary, tradeoff, settings)
        return to_circuit(gates, qubit_count(len(unitary)), {"fidelity": reached})
    return to_circuit(decompose_unitary(unitary, settings), qubit_count(len(unitary)))


@takes_options()
def synth_flag(matrix: Any, **options: Unpack[Keywords]) -> tuple[QuantumCircuit, Array]:
    """Return ``(circuit, diagonal)`` with ``matrix = diag(diagonal) @ Operator(circuit)``.

    Such a circuit is a *flag* of the matrix. It takes fewer gates than the whole matrix, and can
    stand for it before a measurement, or wherever a later gate can absorb the diagonal. The errors
    and the options are those of `synth_unitary`.

    Args:
        matrix: A unitary, given as to `synth_unitary`.

    Examples:
        >>> import numpy as np
        >>> from qiskit.quantum_info import Operator, random_unitary
        >>> from qiskit_flagsynth import synth_flag
        >>> matrix = random_unitary(4, seed=0).data
        >>> circuit, diagonal = synth_flag(matrix)
        >>> circuit.count_ops()["cx"]
        2
        >>> np.allclose(np.diag(diagonal) @ Operator(circuit).data, matrix)
        True
    """
    settings = Options(**options)
    unitary = unitary_matrix(matrix, settings)
    gates, diagonal = decompose_flag(unitary, settings)
    return to_circuit(gates, qubit_count(len(unitary))), diagonal
