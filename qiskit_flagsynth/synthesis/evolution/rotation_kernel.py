"""The kernel that applies Pauli rotations to state vectors."""

import math

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper


@helper
def _sign(bits: int) -> float:
    """Return -1 to the number of set bits, of which there may be 32."""
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits >> shift
    return 1.0 - 2.0 * (bits & 1)


@compiled_kernel
def rotate_states(masks: Array, phases: Array, angles: Array, states: Array) -> None:
    """Multiply the columns of ``states`` in place by exp(-i · angle · P), for each P in turn.

    Each P is its phase times the X gates on one mask, after the Z gates on the other.
    """
    for at in range(angles.shape[0]):
        x, z = masks[at, 0], masks[at, 1]
        cosine, sine = math.cos(angles[at]), -1j * math.sin(angles[at]) * phases[at]
        for row in range(states.shape[0]):
            other = row ^ x
            if other < row:
                continue
            down, up = sine * _sign(other & z), sine * _sign(row & z)
            for k in range(states.shape[1]):
                a, b = states[row, k], states[other, k]
                states[row, k], states[other, k] = cosine * a + down * b, cosine * b + up * a
