"""A singular value decomposition that stays accurate on clustered singular values."""

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array, adjoint
from qiskit_flagsynth.linalg.tolerances import FAST_RESIDUAL

# LAPACK divides and conquers only above 25 singular values.
_SAFE_SIZE = 25


def svd(matrices: Array) -> tuple[Array, Array, Array]:
    """Return the reduced SVD of a matrix, or of each matrix in a stack.

    Divide and conquer now and then fails, or gives vectors that are orthogonal only to 1e-11. The
    slower QR iteration does neither.
    """
    try:
        left, values, right = np.linalg.svd(matrices, full_matrices=False)
        if values.shape[-1] <= _SAFE_SIZE or (_orthonormal(left) and _orthonormal(adjoint(right))):
            return left, values, right
    except np.linalg.LinAlgError:
        pass
    return _by_qr_iteration(matrices)


def nearest_isometry(matrices: Array) -> Array:
    """Return the polar factor of a matrix, or of each matrix in a stack."""
    left, _, right = svd(matrices)
    return left @ right


def _orthonormal(columns: Array) -> bool:
    """Check that the columns are orthonormal, by their action on one fixed vector."""
    count = columns.shape[-1]
    probe = np.exp(1j * np.arange(count)[:, None] ** 2)
    returned = adjoint(adjoint(columns @ probe) @ columns)
    return bool(np.abs(returned - probe).max() <= FAST_RESIDUAL * count / 16)


def _by_qr_iteration(matrices: Array) -> tuple[Array, Array, Array]:
    import scipy.linalg

    if matrices.ndim == 2:
        return scipy.linalg.svd(matrices, full_matrices=False, lapack_driver="gesvd")
    left, values, right = zip(*map(svd, matrices), strict=True)
    return np.array(left), np.array(values), np.array(right)
