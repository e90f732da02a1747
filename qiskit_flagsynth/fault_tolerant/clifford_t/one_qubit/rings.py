"""Recognising numbers of the ring Z[1/√2], and exact synthesis of Bloch vectors over that ring.

Clifford+T gates take +Z to exactly those vectors. Each T gate of the shortest word lowers the power
of √2 in the denominator by one.
"""

import functools
import math

import numpy as np

from qiskit_flagsynth.fault_tolerant.clifford_t.one_qubit.words import (
    CYCLES,
    ROTATIONS,
    T_LETTER,
    Word,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import EXACT

#: A recognised number is ``(a + b√2) / 2^SCALE``. A double tells no more than that apart.
SCALE = 16

#: The integers of ``a + b√2``.
RootTwo = tuple[int, int]


@functools.cache
def _fractions() -> tuple[Array, Array]:
    """Return the fractional parts of ``b√2`` in order, from 0 to 1, and each ``b``."""
    most = int(2**SCALE / math.sqrt(2)) + 1
    b = np.arange(-most, most + 1)
    parts = b * math.sqrt(2) % 1
    order = np.argsort(parts)
    return np.append(parts[order], 1.0), np.append(b[order], 0)


def recognised(values: Array) -> tuple[Array, Array] | None:
    """Return ``a`` and ``b`` for real values within ±1, if every one is such a number."""
    parts, choices = _fractions()
    scaled = values * 2**SCALE
    above = np.clip(np.searchsorted(parts, scaled % 1), 1, len(parts) - 1)
    b = choices[above - (scaled % 1 - parts[above - 1] < parts[above] - scaled % 1)]
    rest = scaled - b * math.sqrt(2)
    a = np.rint(rest)
    return (a.astype(np.int64), b) if np.abs(rest - a).max() <= EXACT * 2**SCALE else None


def depths(a: Array, b: Array) -> Array:
    """Return the power of √2 in each number's denominator, plus 1; or 0 for a zero."""
    twos = [np.bitwise_count((x & -x) - 1).astype(np.int64) + 64 * (x == 0) for x in (a, b)]
    return np.maximum(2 * SCALE + 1 - np.minimum(2 * twos[0], 2 * twos[1] + 1), 0)


def word_onto_z(vector: list[RootTwo]) -> Word:
    """Return the shortest word that takes a vector whose squared length is a power of 2 to +Z.

    Two of its coordinates are odd, and a T gate about the third axis divides all three by √2.
    """
    word: Word = []
    while True:
        while not any(a % 2 for a, _ in vector):
            vector = [(b, a // 2) for a, b in vector]
        if sum(a % 2 for a, _ in vector) == 1:
            axis = np.array([a for a, _ in vector])
            return [*word, int(np.argmax(ROTATIONS[:T_LETTER, 2] @ axis))]
        shift = ([a % 2 for a, _ in vector].index(0) + 1) % 3
        x, y, z = vector[shift:] + vector[:shift]
        vector = [(x[0] - y[0], x[1] - y[1]), (x[0] + y[0], x[1] + y[1]), (2 * z[1], z[0])]
        word += [CYCLES[shift], T_LETTER]


def exact_word(point: Array) -> Word | None:
    """Return the word that takes a point of the Bloch sphere to +Z exactly, if there is one."""
    if (found := recognised(point)) is None:
        return None
    vector = list(zip(*(part.tolist() for part in found), strict=True))
    length = sum(a * a + 2 * b * b for a, b in vector), sum(a * b for a, b in vector)
    return word_onto_z(vector) if length == (4**SCALE, 0) else None
