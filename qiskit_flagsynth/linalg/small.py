"""Scalar and small-matrix arithmetic for kernels."""

import math

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.tolerances import FAILED_RESIDUAL, UNDERFLOW


@helper
def square(value: complex) -> float:
    """Return the squared modulus."""
    return value.real * value.real + value.imag * value.imag


@helper
def direction(value: complex) -> complex:
    """Return the phase factor, and 1 for a zero."""
    size = square(value)
    return value * (1.0 / math.sqrt(size)) if size > UNDERFLOW else 1.0 + 0.0j


@helper
def argument(value: complex) -> float:
    """Return the phase angle."""
    return math.atan2(value.imag, value.real)


@helper
def cis(angle: float) -> complex:
    """Return ``exp(i angle)``."""
    return complex(math.cos(angle), math.sin(angle))


@helper
def check_residual(squared: float) -> None:
    """Raise ``LinAlgError`` if a squared residual is too large, or is NaN."""
    if not squared <= FAILED_RESIDUAL * FAILED_RESIDUAL:
        raise np.linalg.LinAlgError("a small factorisation did not reach its accuracy")


@helper
def blank(rows: int, columns: int) -> Array:
    """Return a complex matrix of zeros."""
    return np.zeros((rows, columns), np.complex128)


@helper
def identity(size: int) -> Array:
    """Return a complex identity matrix."""
    result = blank(size, size)
    for i in range(size):
        result[i, i] = 1.0
    return result


@helper
def dagger(matrix: Array) -> Array:
    """Return the conjugate transpose as a new matrix."""
    result = blank(matrix.shape[1], matrix.shape[0])
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = matrix[i, j].conjugate()
    return result


@helper
def product(left: Array, right: Array) -> Array:
    """Return the matrix product."""
    result = np.empty((left.shape[0], right.shape[1]), np.complex128)
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            total = 0.0j
            for k in range(left.shape[1]):
                total += left[i, k] * right[k, j]
            result[i, j] = total
    return result


@kernel
def defect(matrix: Array) -> float:
    """Return ``max|A†A - 1|``, or NaN if an entry is not finite."""
    gram, worst = product(dagger(matrix), matrix), 0.0
    for i in range(gram.shape[0]):
        gram[i, i] -= 1.0
        for j in range(i + 1):
            size = square(gram[i, j])
            if size != size:
                return size
            worst = max(worst, size)
    return math.sqrt(worst)


@helper
def givens(x: complex, y: complex) -> tuple[complex, complex]:
    """Return the ``(a, b)`` with which `mix_rows` takes ``(x, y)`` to ``(r, 0)``."""
    size = square(x) + square(y)
    if size < UNDERFLOW:
        return 1.0 + 0.0j, 0.0j
    scale = 1.0 / math.sqrt(size)
    return x * scale, y * scale


@helper
def mix_rows(matrix: Array, p: int, q: int, a: complex, b: complex) -> None:
    """Multiply rows ``p`` and ``q`` from the left by ``G†``, for ``G = [[a, -b*], [b, a*]]``."""
    for k in range(matrix.shape[1]):
        x, y = matrix[p, k], matrix[q, k]
        matrix[p, k] = a.conjugate() * x + b.conjugate() * y
        matrix[q, k] = a * y - b * x


@helper
def mix_columns(matrix: Array, p: int, q: int, a: complex, b: complex) -> None:
    """Multiply columns ``p`` and ``q`` from the right by the ``G`` of `mix_rows`."""
    for k in range(matrix.shape[0]):
        x, y = matrix[k, p], matrix[k, q]
        matrix[k, p] = a * x + b * y
        matrix[k, q] = a.conjugate() * y - b.conjugate() * x
