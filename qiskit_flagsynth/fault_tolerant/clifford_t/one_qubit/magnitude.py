"""A Clifford+T point of the Bloch sphere at a given latitude, in about log₂(1/ε) T gates.

Only the height is chosen, from a one-dimensional grid, and the longitude is whatever a norm
equation gives. This is the magnitude approximation of Kliuchnikov et al., arXiv:2203.10064.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.norms import (
    BITS,
    ONE,
    ROOT_TWO,
    Number,
    easy_factors,
    real_number,
    root_of,
    times,
)
from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.rings import RootTwo


def point_at(tilt: float, tolerance: float) -> list[RootTwo]:
    """Return a vector whose angle from +Z is within ``tolerance`` of a ``tilt`` of at most π/2."""
    # As one minus the cosine, the interval keeps its digits near the pole.
    low, high = (
        2 * Fraction(math.sin(max(tilt + side * tolerance, 0) / 2)) ** 2 for side in (-1, 1)
    )
    count = max(int(-math.log2(high - low)) - 3, 0)
    while True:
        length = real_number(*((0, 1 << count // 2) if count % 2 else (1 << count // 2, 0)))
        for drop in _grid(low, high, length):
            rest = tuple(2 * whole - part for whole, part in zip(length, drop, strict=True))
            if not any(drop):
                return [(0, 0), (0, 0), (1, 0)]
            primes = [easy_factors(abs(x[0] ** 2 - 2 * x[1] ** 2)) for x in (drop, rest)]
            if primes[0] is None or primes[1] is None:
                continue
            if (t := root_of(times(drop, rest), primes[0] + primes[1])) is not None:
                a, b = length[0] - drop[0], length[1] - drop[1]
                return [(t[1] - t[3], t[0]), (t[1] + t[3], t[2]), (2 * b, a)]
        count += 1


def _value(x: Number, sign: int = 1) -> Fraction:
    """Return a number of Z[√2], or with ``sign`` -1 its conjugate."""
    return Fraction((x[0] << BITS) + sign * x[1] * ROOT_TWO, 1 << BITS)


def _grid(low: Fraction, high: Fraction, length: Number) -> Iterator[Number]:
    """Yield each x with ``x / length`` in an interval, and its conjugate between 0 and 2."""
    # Multiplying by 1 + √2 stretches one interval and shrinks the other, until they are alike.
    stretch, shrink = ONE, ONE
    for _ in range(round(math.log(2 / (high - low)) / (2 * math.log(1 + math.sqrt(2))))):
        stretch, shrink = times(stretch, real_number(1, 1)), times(shrink, real_number(-1, 1))
    scaled = times(length, stretch)
    x0, x1 = (int(end * _value(scaled) * (1 << BITS)) for end in (low, high))
    y0, y1 = sorted([0, int(2 * _value(scaled, -1) * (1 << BITS))])
    for b in range(-((y1 - x0) // (2 * ROOT_TWO)), (x1 - y0) // (2 * ROOT_TWO) + 1):
        first, last = (
            max(x0 - b * ROOT_TWO, y0 + b * ROOT_TWO),
            min(x1 - b * ROOT_TWO, y1 + b * ROOT_TWO),
        )
        for a in range(-(-first >> BITS), (last >> BITS) + 1):
            yield times(real_number(a, b), shrink)
