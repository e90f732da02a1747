"""Damped least squares by the normal equations: ``(J·Jᵀ + shift) · step = J · wanted``.

``rows`` is the Jacobian ``J``, stored flat with one row for each unknown. `cholesky` or
`householder` stores a triangular factor in ``factor_buffer``, which `solve` can use many times. All
three work in the precision of their arrays.

The functions here use SciPy's public Python interface. Compiled kernels run the faster versions in
`blas` instead, and only those read the table of ``addresses``.
"""

import math

import numpy as np
import scipy.linalg

from qiskit_flagsynth.fitting import blas
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_as


def _matrices(rows: Array, factor_buffer: Array, sizes: Array) -> tuple[Array, Array]:
    """Return views of the Jacobian and of the upper triangular factor."""
    count = int(sizes[0])
    return rows.reshape(count, -1), factor_buffer[: count * count].reshape(count, count)


@compiled_as(blas.cholesky)
def cholesky(
    addresses: Array, rows: Array, factor_buffer: Array, sizes: Array, shift: float
) -> bool:
    """Factor ``J·Jᵀ + shift``, and return whether it was positive definite after rounding."""
    jacobian, factor = _matrices(rows, factor_buffer, sizes)
    gram = jacobian @ jacobian.T
    gram.flat[:: len(gram) + 1] += shift
    try:
        factor[:] = scipy.linalg.cholesky(gram, check_finite=False)
    except np.linalg.LinAlgError:
        return False
    return True


@compiled_as(blas.householder)
def householder(
    addresses: Array, rows: Array, factor_buffer: Array, sizes: Array, shift: float
) -> bool:
    """Find the same factor by QR, for a shift that is below the rounding error of ``J·Jᵀ``."""
    jacobian, factor = _matrices(rows, factor_buffer, sizes)
    tall = np.vstack([jacobian.T, math.sqrt(shift) * np.eye(len(factor))])
    factor[:] = np.linalg.qr(tall, mode="r")
    return True


@compiled_as(blas.solve)
def solve(
    addresses: Array,
    rows: Array,
    factor_buffer: Array,
    sizes: Array,
    wanted: Array,
    step: Array,
    predict: bool,
) -> None:
    """Write the damped ``step``. With ``predict``, also subtract ``step · J`` from ``wanted``.

    Args:
        addresses: The BLAS routines, which only the compiled version in `blas` uses.
        rows: The flat Jacobian ``J``.
        factor_buffer: The factor that `cholesky` or `householder` wrote.
        sizes: The dimensions of the two.
        wanted: The change of the residual that the step should make.
    """
    jacobian, factor = _matrices(rows, factor_buffer, sizes)
    gradient = jacobian @ wanted.astype(rows.dtype)
    solution = scipy.linalg.cho_solve((factor.T, True), gradient, check_finite=False)
    step[:] = solution
    if predict:
        wanted -= solution @ jacobian
