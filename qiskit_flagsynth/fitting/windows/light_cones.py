"""A quick proof that a list of two-qubit gates cannot implement a matrix.

An operator on one qubit spreads only along the gates that follow. One Pauli axis also commutes with
the qubit's first gate, if that is diagonal, and so spreads only along the others. If the matrix
carries the qubit's operators further, no choice of one-qubit gates can help. The same holds
backwards in time. The test takes a tenth of the time of a failed fit.
"""

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper
from qiskit_flagsynth.linalg.tolerances import SUSPECTED


@helper
def may_implement(inverse: Array, qubits: int, pairs: Array, diagonal: bool, loss: float) -> bool:
    """Tell whether gates on these pairs may come within an infidelity of ``inverse†``.

    Args:
        inverse: The inverse of the matrix to implement.
        qubits: Its number of qubits.
        pairs: The two qubits of each gate, in time order.
        diagonal: The two-qubit gates are diagonal, which narrows their light cones.
        loss: The infidelity allowed.
    """
    everything, least = (1 << qubits) - 1, 1 - SUSPECTED - 4 * loss
    for backward in range(2):
        for qubit in range(qubits):
            cone, narrow, has_started = 1 << qubit, 1 << qubit, not diagonal
            for step in range(len(pairs)):
                at = len(pairs) - 1 - step if backward else step
                mask = 1 << pairs[at, 0] | 1 << pairs[at, 1]
                narrow |= mask if has_started and narrow & mask else 0
                if cone & mask:
                    cone, has_started = cone | mask, True
            if cone != everything:
                kept = _kept_weight(inverse, backward, qubit, cone)
                if kept[0, 0] + kept[1, 1] + kept[2, 2] < 3 * least:
                    return False
            if narrow != cone and _is_below(_kept_weight(inverse, backward, qubit, narrow), least):
                return False
    return True


@helper
def _kept_weight(inverse: Array, backward: int, qubit: int, cone: int) -> Array:
    """Return the Gram matrix of the parts of a qubit's evolved X, Y and Z that lie in a cone."""
    size, bit, outside = len(inverse), 1 << qubit, 0
    gram, parts = np.zeros((3, 3)), np.empty(3, np.complex128)
    for other in range(size):
        outside += not other & cone
    for row in range(size):
        for column in range(size):
            if (row | column) & ~cone:
                continue
            parts[0] = parts[1] = parts[2] = 0j
            for other in range(size):
                for low in range(0 if other & cone else size):
                    if low & bit:
                        continue
                    i, k, high = row | other, column | other, low | bit
                    if backward:
                        a, b = inverse[i, low], inverse[i, high]
                        c, d = inverse[k, low].conjugate(), inverse[k, high].conjugate()
                    else:
                        a, b = inverse[low, i].conjugate(), inverse[high, i].conjugate()
                        c, d = inverse[low, k], inverse[high, k]
                    parts[0] += a * d + b * c
                    parts[1] += 1j * (b * c - a * d)
                    parts[2] += a * c - b * d
            for i in range(3):
                for k in range(3):
                    gram[i, k] += (parts[i] * parts[k].conjugate()).real / (size * outside)
    return gram


@helper
def _is_below(gram: Array, bound: float) -> bool:
    """Tell whether every eigenvalue of a symmetric 3×3 matrix is below a bound, overwriting it."""
    for i in range(3):
        pivot = bound - gram[i, i]
        if pivot <= 0:
            return False
        for j in range(i + 1, 3):
            for k in range(i + 1, 3):
                gram[j, k] += gram[j, i] * gram[i, k] / pivot
    return True
