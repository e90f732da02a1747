"""Unitaries and their flags."""

from typing import Any

from qiskit import QuantumCircuit

from qiskit_flagsynth.decompositions.gates import Gates, cheapest_pair
from qiskit_flagsynth.decompositions.structure.search import flag_gates, unitary_gates
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis.circuits import to_circuit
from qiskit_flagsynth.synthesis.inputs import MAX_QUBITS, unitary_matrix
from qiskit_flagsynth.synthesis.job import job, run
from qiskit_flagsynth.synthesis.options import Options


def synth_unitary(
    matrix: Any,
    *,
    method: str = "sdm",
    atol: float = DEFAULT_ATOL,
    max_qubits: int = MAX_QUBITS,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> QuantumCircuit:
    """Return a circuit with ``Operator(circuit) = matrix``, global phase included.

    Every method first looks for structure: tensor factors, controls, Cliffords and permutations.

    Args:
        matrix: A unitary: an array-like, ``Operator``, gate, circuit or SciPy sparse matrix.
        method: ``"sdm"``, ``"recursive_flag"``, ``"recursive_csd"``, ``"block_zxz"`` or
            ``"brick_wall"``.
        atol: The accepted defect ``max|A†A - 1|``. Within it, the nearest unitary is synthesised.
        max_qubits: A larger matrix is refused at once.
        seed: Seeds the starting points of ``"brick_wall"``.
        block_qubits: The size of the blocks that ``"brick_wall"`` solves: 3, 4 or 5. By default it
            is 4 up to six qubits and 3 above.
        progress: Show a progress bar.

    Returns:
        A circuit of ``cx``, ``ry`` and ``rz`` gates.

    Raises:
        ValueError: If the matrix is not a unitary on qubits, or an option is not valid.
        TypeError: If the matrix does not hold numbers.
        SynthesisError: If a numerical step cannot reach the accuracy.

    References:
        Kottmann, Wierichs, Alonso-Linaje and Killoran, arXiv:2603.20376.
    """
    options = Options(method, seed, block_qubits, progress)
    unitary = unitary_matrix(matrix, atol, max_qubits)
    return to_circuit(decompose_unitary(unitary, options), qubit_count(len(unitary)))


def synth_flag(
    matrix: Any,
    *,
    method: str = "sdm",
    atol: float = DEFAULT_ATOL,
    max_qubits: int = MAX_QUBITS,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> tuple[QuantumCircuit, Array]:
    """Return ``(circuit, diagonal)`` with ``matrix = diag(diagonal) @ Operator(circuit)``.

    The diagonal is free before a measurement, and wherever a later gate can absorb it. The
    arguments and errors are those of `synth_unitary`.
    """
    options = Options(method, seed, block_qubits, progress)
    unitary = unitary_matrix(matrix, atol, max_qubits)
    with job(options, len(unitary), unitary.size) as recipe:
        gates, diagonal = cheapest_pair(flag_gates(unitary, way) for way in recipe.variants())
    return to_circuit(gates, qubit_count(len(unitary))), diagonal


def decompose_unitary(unitary: Array, options: Options) -> Gates:
    """Return the gates of a checked unitary."""
    return run(unitary_gates, unitary, options, len(unitary), unitary.size)
