"""Euler angles of a one-qubit gate."""

import math

from qiskit_flagsynth.linalg.jit import helper
from qiskit_flagsynth.linalg.small import direction, square
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE


@helper
def split_flag(
    g00: complex, g01: complex, g10: complex, g11: complex
) -> tuple[float, float, complex, complex]:
    """Return ``(z, y, d0, d1)`` with ``g = diag(d0, d1) · RY(y) · RZ(z)``.

    ``z`` is within ±π/2 and ``y`` within ±π, so a real gate has no RZ.
    """
    cosine = math.sqrt(square(g00) + square(g11))
    sine = math.sqrt(square(g01) + square(g10))
    turn = g11 * g10.conjugate() - g01 * g00.conjugate()  # 2 cos(y/2) sin(y/2) exp(iz)
    if turn.real < 0.0:
        turn, sine = -turn, -sine
    turn = direction(turn) if square(turn) > 0.01 * NEGLIGIBLE * NEGLIGIBLE else 1.0 + 0.0j
    half = direction(turn + 1.0)
    return (
        2.0 * math.atan(half.imag / half.real),
        2.0 * math.atan2(sine, cosine),
        direction(g00 * half * cosine - g01 * half.conjugate() * sine),
        direction(g10 * half * sine + g11 * half.conjugate() * cosine),
    )
