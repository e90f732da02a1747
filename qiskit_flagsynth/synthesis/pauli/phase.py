"""The global phase of a Clifford circuit, which a tableau does not hold.

The state that the circuit makes from ``|0…0⟩`` is followed by its stabilizers, together with the
phase of one amplitude that is not zero. Only a Hadamard gate mixes that amplitude with another, and
a stabilizer that flips just the gate's qubit gives their ratio. The stabilizers' X parts are kept
in reduced echelon form, where such a stabilizer is one of the rows if it exists.
"""

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper

#: The kinds of gate. Each gate is a row ``(kind, qubit, other)``, where ``other`` is the second
#: qubit of a CZ, and the power of an S.
H, S, CZ = range(3)


@compiled_kernel
def eighth_turns(gates: Array, size: int) -> int:
    """Return the phase, in units of π/4, of a circuit that takes ``|0…0⟩`` to a multiple of it."""
    # Row r is the stabilizer i^powers[r] · X^xs[r] · Z^zs[r].
    xs, zs = np.zeros((size, size), np.int64), np.zeros((size, size), np.int64)
    powers, bits, turns = np.zeros(size, np.int64), np.zeros(size, np.int64), 0
    # The column in which a row has the only X, or -1 for a row without any X.
    pivots = np.full(size, -1, np.int64)
    for row in range(size):
        zs[row, row] = 1
    for gate in gates:
        qubit, other = gate[1], gate[2]
        if gate[0] == S:
            turns += 2 * other * bits[qubit]
            for row in range(size):
                powers[row] += other * xs[row, qubit]
                zs[row, qubit] ^= other & xs[row, qubit]
        elif gate[0] == CZ:
            turns += 4 * bits[qubit] * bits[other]
            for row in range(size):
                powers[row] += 2 * xs[row, qubit] * xs[row, other]
                zs[row, qubit] ^= xs[row, other]
                zs[row, other] ^= xs[row, qubit]
        else:
            turns += _hadamard(xs, zs, powers, pivots, bits, qubit)
    return turns % 8


@helper
def _hadamard(xs: Array, zs: Array, powers: Array, pivots: Array, bits: Array, qubit: int) -> int:
    """Apply a Hadamard gate, and return the eighth turns that the followed amplitude gains."""
    size, owner = len(bits), -1
    for row in range(size):
        if pivots[row] == qubit:
            owner = row
    elsewhere = -1
    for column in range(size if owner >= 0 else 0):
        if xs[owner, column] and column != qubit:
            elsewhere = column
    turns = 0
    if owner >= 0 and elsewhere < 0:
        # The amplitude with this qubit flipped is i^ratio times the followed one.
        ratio = powers[owner]
        for column in range(size):
            ratio += 2 * zs[owner, column] * bits[column]
        ratio %= 4
        if ratio == 2:
            turns, bits[qubit] = 4 * bits[qubit], 1
        else:
            turns, bits[qubit] = (0 if ratio == 0 else 2 - ratio), 0
    else:
        bits[qubit] = 0
    for row in range(size):
        powers[row] += 2 * xs[row, qubit] * zs[row, qubit]
        xs[row, qubit], zs[row, qubit] = zs[row, qubit], xs[row, qubit]
    if owner >= 0:
        pivots[owner] = elsewhere
    if elsewhere >= 0:
        _eliminate(xs, zs, powers, owner, elsewhere)
    for row in range(size):
        if pivots[row] < 0 and xs[row, qubit]:
            pivots[row] = qubit
            _eliminate(xs, zs, powers, row, qubit)
    return turns


@helper
def _eliminate(xs: Array, zs: Array, powers: Array, pivot: int, column: int) -> None:
    """Multiply each other row that has an X in a column by the row ``pivot``."""
    for row in range(len(powers)):
        if row != pivot and xs[row, column]:
            power = powers[row] + powers[pivot]
            for qubit in range(len(powers)):
                power += 2 * zs[row, qubit] * xs[pivot, qubit]
                xs[row, qubit] ^= xs[pivot, qubit]
                zs[row, qubit] ^= zs[pivot, qubit]
            powers[row] = power % 4
