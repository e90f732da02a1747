"""Isometries and dense states."""

from typing import Any

from qiskit import QuantumCircuit

from qiskit_flagsynth.decompositions.gates import Gates
from qiskit_flagsynth.decompositions.isometry import isometry_gates
from qiskit_flagsynth.decompositions.state import state_gates
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis import inputs
from qiskit_flagsynth.synthesis.circuits import to_circuit
from qiskit_flagsynth.synthesis.job import run
from qiskit_flagsynth.synthesis.options import Options


def synth_isometry(
    matrix: Any,
    *,
    method: str = "sdm",
    atol: float = DEFAULT_ATOL,
    max_entries: int = inputs.MAX_ENTRIES,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> QuantumCircuit:
    """Return a circuit with ``Operator(circuit)[:, :k] = matrix``, for a matrix of k columns.

    The input is on the low qubits and the others start in ``|0⟩``. From m to n qubits it takes
    2ⁿ⁺ᵐ⁺¹ - 4ᵐ - 1 rotations. Other numbers of columns cost what the next power of two does.

    Args:
        matrix: Orthonormal columns of length 2ⁿ.
        method: As in `synth_unitary`, and so are ``atol``, ``seed``, ``block_qubits`` and
            ``progress``.
        max_entries: A matrix with more entries is refused at once.
    """
    options = Options(method, seed, block_qubits, progress)
    isometry = inputs.isometry_matrix(matrix, atol, max_entries)
    return to_circuit(decompose_isometry(isometry, options), qubit_count(len(isometry)))


def synth_state(
    vector: Any,
    *,
    method: str = "sdm",
    normalize: bool = False,
    atol: float = DEFAULT_ATOL,
    max_qubits: int = inputs.MAX_VECTOR_QUBITS,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> QuantumCircuit:
    """Return a circuit with ``Statevector(circuit) = vector``, global phase included.

    A generic state takes 2ⁿ⁺¹ - 2 rotations. Product states and states of low Schmidt rank take
    what their rank needs.

    Args:
        vector: 2ⁿ amplitudes, or a ``Statevector``.
        method: As in `synth_unitary`, and so are ``atol``, ``seed``, ``block_qubits`` and
            ``progress``.
        normalize: Accept any non-zero norm.
        max_qubits: A larger state is refused at once.
    """
    options = Options(method, seed, block_qubits, progress)
    state = inputs.state_vector(vector, atol, max_qubits, normalize)
    return to_circuit(decompose_isometry(state[:, None], options), qubit_count(len(state)))


def decompose_isometry(isometry: Array, options: Options) -> Gates:
    """Return the gates of a checked isometry, which may be one column."""
    rows, columns = isometry.shape
    if columns == 1:
        return run(state_gates, isometry[:, 0], options, 1 << qubit_count(rows) // 2, 2 * rows)
    return run(isometry_gates, isometry, options, columns, columns * (2 * rows - columns))
