"""Kernels that cut a window of a few qubits out of a circuit, and put another in its place.

A window is a set of bricks that can be moved together. A brick moves past another if they share no
qubit, or if both are diagonal and only diagonal gates lie between them on a qubit that they share.

The kernels hold a one-qubit gate of determinant 1 as its first column.
"""

import math
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.small import square
from qiskit_flagsynth.linalg.tolerances import EXACT

#: The kinds of two-qubit gate: a CZ, an RZZ of any angle, and a CZ with a swap.
FIXED_ANGLE, FREE_ANGLE, SWAPPING = range(3)
#: A window has at most this many qubits and bricks.
MAX_WIDTH, MAX_LENGTH = 4, 20
#: A window reaches at most this many bricks beyond its first.
MAX_SPAN = 1000

# Where a brick goes, relative to the window.
_BEFORE, _INSIDE, _AFTER = range(3)
# A qubit is untouched by the window so far; is in it; is in it, but a brick on it was passed over;
# or can take no more of the window's bricks.
_UNTOUCHED, _OPEN, _PASSED, _CLOSED = range(4)
# The chance that a neighbouring qubit joins a window that has room for it.
_JOINS = 0.75


class CircuitArrays(NamedTuple):
    """A `BrickCircuit` in arrays, without its phase. It is never changed once written."""

    pairs: Array
    #: For each brick, the gates on its two qubits, and the RZ that gives an RZZ its angle.
    gates: Array
    last: Array


class Window(NamedTuple):
    """Some bricks of a circuit, as a circuit of their own."""

    #: The qubits of the larger circuit, in the order of the window's own.
    qubits: Array
    pairs: Array
    gates: Array
    #: The index of the window's first brick, and the place of each brick from there to its last.
    start: int
    places: Array
    #: The index and side of each one-qubit gate that was taken from a brick that stays behind.
    borrowed: Array


@helper
def uniform(seed: Array) -> float:
    """Return a number between 0 and 1 from Lehmer's generator, whose state is ``seed[0]``."""
    seed[0] = seed[0] * 48271 % 2147483647
    return seed[0] / 2147483647


@helper
def multiply(gate: Array, a: complex, b: complex) -> None:
    """Apply the gate with the first column ``(a, b)`` after ``gate``, in place."""
    gate[0], gate[1] = a * gate[0] - b.conjugate() * gate[1], b * gate[0] + a.conjugate() * gate[1]


@helper
def cut_window(
    arrays: CircuitArrays, kind: int, start: int, width: int, length: int, seed: Array
) -> Window:
    """Return up to ``length`` bricks on up to ``width`` qubits, from the one at ``start`` on."""
    stop = min(len(arrays.pairs), start + MAX_SPAN)
    states, places = np.zeros(len(arrays.last), np.int8), np.empty(stop - start, np.int8)
    qubits, local = np.empty(width, np.int64), np.empty(len(arrays.last), np.int64)
    pairs, gates = np.empty((length, 2), np.int64), np.empty((length, 3, 2), np.complex128)
    # For each qubit, the first gate that was passed over. It moves in with the next brick taken.
    waiting, borrowed = np.full(width, -1), np.empty((width, 2), np.int64)
    joined = still_open = taken = lent = span = 0
    for index in range(start, stop):
        first, second = states[arrays.pairs[index, 0]], states[arrays.pairs[index, 1]]
        if index > start and first == _UNTOUCHED and second == _UNTOUCHED:
            places[index - start] = _BEFORE
            continue
        fits = True
        for side in range(2):
            qubit = arrays.pairs[index, side]
            is_diagonal = square(arrays.gates[index, side, 1]) <= EXACT * EXACT
            if states[qubit] == _PASSED and (kind == SWAPPING or not is_diagonal):
                states[qubit], still_open = _CLOSED, still_open - 1
            fits = fits and states[qubit] != _CLOSED
        if fits and index > start and (first == _UNTOUCHED or second == _UNTOUCHED):
            fits = joined < width and uniform(seed) < _JOINS
        places[index - start] = _INSIDE if fits else _AFTER
        for side in range(2):
            qubit = arrays.pairs[index, side]
            if not fits:
                if states[qubit] == _OPEN:
                    states[qubit], waiting[local[qubit]] = _PASSED, 2 * index + side
                elif states[qubit] == _UNTOUCHED:
                    states[qubit] = _CLOSED
                continue
            if states[qubit] == _UNTOUCHED:
                states[qubit], qubits[joined], local[qubit] = _OPEN, qubit, joined
                joined, still_open = joined + 1, still_open + 1
            pairs[taken, side], gate = local[qubit], gates[taken, side]
            gate[0], gate[1] = 1.0, 0.0
            if waiting[local[qubit]] >= 0:
                at, other = divmod(waiting[local[qubit]], 2)
                gate[0], gate[1] = arrays.gates[at, other, 0], arrays.gates[at, other, 1]
                borrowed[lent, 0], borrowed[lent, 1] = at, other
                waiting[local[qubit]], lent = -1, lent + 1
            multiply(gate, arrays.gates[index, side, 0], arrays.gates[index, side, 1])
        if fits:
            gates[taken, 2, 0], gates[taken, 2, 1] = arrays.gates[index, 2, 0], 0.0
            taken, span = taken + 1, index - start + 1
        if taken == length or still_open < (2 if joined == width else 1):
            break
    return Window(
        qubits[:joined], pairs[:taken], gates[:taken], start, places[:span], borrowed[:lent]
    )


def replace_window(
    arrays: CircuitArrays, kind: int, window: Window, new: CircuitArrays
) -> tuple[CircuitArrays, float]:
    """Return the circuit with ``new`` in the place of a window, and the phase that this adds."""
    count = len(arrays.pairs) - len(window.pairs) + len(new.pairs)
    pairs, gates = np.empty((count, 2), np.int64), np.empty((count, 3, 2), np.complex128)
    result = CircuitArrays(pairs, gates, np.zeros(arrays.last.shape, np.complex128))
    return result, _write_replaced(arrays, kind, window, new, result)


@compiled_kernel
def _write_replaced(
    arrays: CircuitArrays, kind: int, window: Window, new: CircuitArrays, result: CircuitArrays
) -> float:
    old = arrays.gates.copy()
    for qubit in range(len(arrays.last)):
        result.last[qubit, 0] = 1.0
    for at, side in window.borrowed:
        old[at, side, 0], old[at, side, 1] = 1.0, 0.0
    done, phase, start = 0, 0.0, window.start
    for index in range(start + len(window.places)):
        if index < start or window.places[index - start] == _BEFORE:
            first, second = arrays.pairs[index, 0], arrays.pairs[index, 1]
            done, phase = done + 1, phase + _write(result, kind, done, first, second, old[index])
    for index in range(len(new.pairs)):
        first, second = window.qubits[new.pairs[index, 0]], window.qubits[new.pairs[index, 1]]
        done, phase = done + 1, phase + _write(result, kind, done, first, second, new.gates[index])
    for place in range(len(window.qubits)):
        multiply(result.last[window.qubits[place]], new.last[place, 0], new.last[place, 1])
    for index in range(start, len(arrays.pairs)):
        if index >= start + len(window.places) or window.places[index - start] == _AFTER:
            first, second = arrays.pairs[index, 0], arrays.pairs[index, 1]
            done, phase = done + 1, phase + _write(result, kind, done, first, second, old[index])
    for qubit in range(len(arrays.last)):
        multiply(result.last[qubit], arrays.last[qubit, 0], arrays.last[qubit, 1])
    return phase


@helper
def _write(
    arrays: CircuitArrays, kind: int, at: int, first: int, second: int, gates: Array
) -> float:
    """Write a brick after the gates in ``arrays.last``, and return the phase that this adds.

    An X before the brick is moved behind it, since a window can only pass over diagonal gates.
    """
    arrays.pairs[at, 0], arrays.pairs[at, 1], phase = first, second, 0.0
    arrays.gates[at, 2, 0], arrays.gates[at, 2, 1] = gates[2, 0], 0.0
    for side in range(2):
        pending, gate = arrays.last[arrays.pairs[at, side]], arrays.gates[at, side]
        gate[0], gate[1], pending[0], pending[1] = pending[0], pending[1], 1.0, 0.0
        multiply(gate, gates[side, 0], gates[side, 1])
    for side in range(2):
        if kind == SWAPPING or square(arrays.gates[at, side, 0]) > EXACT * EXACT:
            continue
        multiply(arrays.gates[at, side], 0j, -1j)
        _multiply_before(arrays.last[arrays.pairs[at, side]], 0j, 1j)
        if kind == FREE_ANGLE:  # RZZ(θ) · X = X · RZZ(-θ).
            arrays.gates[at, 2, 0] = arrays.gates[at, 2, 0].conjugate()
        else:  # CZ · X = X · Z · CZ, with the Z on the other qubit.
            _multiply_before(arrays.last[arrays.pairs[at, 1 - side]], 1j, 0j)
            phase -= math.pi / 2
    return phase


@helper
def _multiply_before(gate: Array, a: complex, b: complex) -> None:
    gate[0], gate[1] = gate[0] * a - gate[1].conjugate() * b, gate[1] * a + gate[0].conjugate() * b


@compiled_kernel
def depth_of(arrays: CircuitArrays) -> int:
    """Return the number of layers of two-qubit gates."""
    layers, depth = np.zeros(len(arrays.last), np.int64), 0
    for index in range(len(arrays.pairs)):
        first, second = arrays.pairs[index, 0], arrays.pairs[index, 1]
        layers[first] = layers[second] = max(layers[first], layers[second]) + 1
        depth = max(depth, layers[first])
    return depth
