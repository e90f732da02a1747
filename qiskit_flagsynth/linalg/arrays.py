"""Array helpers that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of a matrix, or of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def qubit_count(dimension: int) -> int:
    """Return the fewest qubits that hold ``dimension`` basis states."""
    return (dimension - 1).bit_length()


def unit(values: Array) -> Array:
    """Return the phase factor of each value, and 1 for a zero. Real values stay exactly real."""
    phases = np.exp(1j * np.angle(values))
    return phases if values.imag.any() else phases.real + 0j


def rescaled(values: Array) -> Array:
    """Bring the largest entry near 1 by a power of two, which rounds nothing."""
    parts = np.ascontiguousarray(values, complex).view(float)
    return np.ldexp(parts, -np.frexp(np.abs(parts).max())[1]).view(complex)


def block_diagonal(blocks: Array) -> Array:
    """Return the matrix with a stack of square blocks on its diagonal."""
    count, size, _ = blocks.shape
    matrix = np.zeros((count, size, count, size), complex)
    matrix[np.arange(count), :, np.arange(count)] = blocks
    return matrix.reshape(count * size, -1)


def ry_blocks(angles: Array) -> Array:
    """Return a stack with one RY matrix for each angle."""
    cosine, sine = np.cos(angles / 2), np.sin(angles / 2)
    return np.stack([cosine, -sine, sine, cosine], -1).reshape(-1, 2, 2)


def onto_zero(states: Array) -> Array:
    """Return a stack with the gate that takes each one-qubit state to ``|0⟩``."""
    return np.stack([states.conj(), states[:, ::-1] * [-1, 1]], axis=1)


def complete(isometry: Array, columns: int) -> Array:
    """Extend an isometry to ``columns`` orthonormal columns."""
    rows, known = isometry.shape
    if known == columns:
        return isometry
    padded = np.zeros((rows, columns), complex)
    padded[:, :known] = isometry
    # Householder QR gives orthonormal columns even where the input's are zero.
    return np.hstack([isometry, np.linalg.qr(padded)[0][:, known:]])


def gather_qubits(array: Array, qubits: list[int], axis: int = 0) -> Array:
    """Reorder one axis so that its new qubit ``i`` is the old qubit ``qubits[i]``."""
    count = len(qubits)
    index = np.arange(1 << count).reshape((2,) * count)
    index = index.transpose([count - 1 - qubit for qubit in reversed(qubits)])
    return array.take(index.ravel(), axis)


def apply_local(gate: Array, qubit: int, matrix: Array) -> Array:
    """Return ``gate``, acting on one qubit, times ``matrix``."""
    return (gate @ matrix.reshape(len(matrix) >> (qubit + 1), 2, -1)).reshape(matrix.shape)
