"""Euler angles of a one-qubit gate."""

from __future__ import annotations

import cmath
import math

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper
from qiskit_flagsynth.linalg.small import direction, square
from qiskit_flagsynth.linalg.tolerances import EXACT, NEGLIGIBLE


def euler_angles(gate: Array, tolerance: float = EXACT) -> tuple[float, float, float]:
    """Return the angles about Z, Y and Z of a gate of determinant 1, in time order.

    Args:
        gate: The 2x2 matrix.
        tolerance: An entry this small counts as zero, and the two angles about Z then merge.
    """
    a, b = complex(gate[0, 0]), complex(gate[1, 0])
    if abs(b) <= tolerance:
        return 0.0, 0.0, -2 * cmath.phase(a)
    if abs(a) <= tolerance:
        return 0.0, math.pi, 2 * cmath.phase(b)
    tilt = 2 * math.atan2(abs(b), abs(a))
    return -cmath.phase(a) - cmath.phase(b), tilt, cmath.phase(b) - cmath.phase(a)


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
