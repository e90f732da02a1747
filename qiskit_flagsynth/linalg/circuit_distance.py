"""Kernels that tell how far apart two circuits of one- and two-qubit gates are.

The distance between unitaries U and V of dimension d is the least ‖U - exp(iφ)·V‖/√d, in the
Frobenius norm. It obeys the triangle inequality, and does not change when qubits are added.

`bound` works at any width, on two circuits that differ by local rewriting. It simplifies the first
circuit times the inverse of the second. That product is kept as a stack of two-qubit blocks, which
starts as the second circuit with its first block on top. Each gate of the first circuit sinks
through the blocks that it commutes with, into a block on its own qubits. A block that has become
nearly a product of one-qubit gates is replaced by that product, and its distance from it is added
to the bound. Every step is exact or paid for, so the result is a bound whatever the circuits are.
It is only useless, and large, if they are not alike.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.tolerances import COMMUTES, SAME_ACTION

# A gate sinks through at most this many blocks, which keeps the time linear.
_MAX_SINKING = 200


class GateList(NamedTuple):
    """Gates in time order."""

    #: A row for each gate: its first qubit, its second one or -1, and where its matrix starts.
    rows: Array
    #: The entries of all the matrices, row by row. A gate's first qubit is the low bit.
    entries: Array


class _Stack(NamedTuple):
    blocks: Array
    #: The two qubits of each block, or -1 once it has been removed.
    pairs: Array
    #: For each block, the next block down and the next one up on each of its qubits, or -1.
    below: Array
    above: Array
    #: For each qubit its top block, and the one-qubit gates under and over all its blocks.
    top: Array
    under: Array
    over: Array


def bound(
    first: GateList, second: GateList, qubits: int, tolerance: float, is_eager: bool
) -> tuple[float, float]:
    """Return an upper bound on the distance between two circuits, and the phase φ for it.

    Args:
        first: A circuit.
        second: The same circuit after some rewriting.
        qubits: The number of qubits of both.
        tolerance: A block this close to a product of one-qubit gates is taken to be finished.
        is_eager: Remove a block as soon as it is such a product, and not only once it is in another
            gate's way. Either choice can send a later gate into the wrong block.
    """
    size = int((first.rows[:, 1] >= 0).sum() + (second.rows[:, 1] >= 0).sum())
    ones = np.tile(np.eye(2, dtype=complex), (qubits, 1, 1))
    pairs, below, above = np.full((3, size, 2), -1)
    stack = np.empty((size, 4, 4), complex), pairs, below, above, np.full(qubits, -1), ones
    distance = float(_simplify(*first, *second, *stack, ones.copy(), tolerance, is_eager))
    # All that is left of the product is one gate on each qubit.
    return distance, float(np.angle(np.trace(ones, axis1=1, axis2=2)).sum())


@compiled_kernel
def apply_gates(rows: Array, entries: Array, state: Array) -> None:
    """Apply gates to the columns of a matrix, in place."""
    for first, second, start in rows:
        if second < 0:
            _apply_one(state, entries[start : start + 4].reshape(2, 2), first)
        else:
            _apply_two(state, entries[start : start + 16].reshape(4, 4), first, second)


@compiled_kernel
def distance_from_product(gate: Array) -> float:
    """Return a two-qubit gate's distance from a product of one-qubit gates that is near it."""
    return _factor(gate, np.empty((2, 2, 2), np.complex128))


@compiled_kernel
def _simplify(
    rows: Array,
    entries: Array,
    other_rows: Array,
    other_entries: Array,
    blocks: Array,
    pairs: Array,
    below: Array,
    above: Array,
    top: Array,
    under: Array,
    over: Array,
    tolerance: float,
    is_eager: bool,
) -> float:
    stack = _Stack(blocks, pairs, below, above, top, under, over)
    # A block is open once it holds a gate of the first circuit. Only then may it be finished.
    is_open, count, total = np.zeros(len(blocks), np.bool_), 0, 0.0
    for step in range(-len(other_rows), len(rows)):
        first, second, start = rows[step] if step >= 0 else other_rows[-1 - step - len(other_rows)]
        size = 2 if second < 0 else 4
        values = (entries if step >= 0 else other_entries)[start : start + size * size]
        gate = values.reshape(size, size) if step >= 0 else _adjoint(values.reshape(size, size))
        if second < 0:
            _apply_one(over[first], gate, 0)
            continue
        # The one-qubit gates stay on top, so the gate goes under them.
        gate = gate.copy()
        for _ in range(2):
            _apply_one(gate, _adjoint(over[first]), 0)
            _apply_one(gate, _adjoint(over[second]), 1)
            gate = _adjoint(gate)
        index, error = _sink(stack, is_open, gate, first, second, tolerance, step >= 0)
        if index < 0:
            index, count = count, count + 1
            _push(stack, index, gate, first, second)
        is_open[index] = step >= 0
        total += error
        if is_eager or step < 0:
            total += max(_remove(stack, index, SAME_ACTION), 0.0)
    for index in range(count):
        if pairs[index, 0] >= 0:
            total += _remove(stack, index, math.inf)
    for qubit in range(len(top)):
        _apply_one(under[qubit], over[qubit], 0)
        total += _distance(under[qubit], _identity(2))
    return total


@helper
def _sink(
    stack: _Stack,
    is_open: Array,
    gate: Array,
    first: int,
    second: int,
    tolerance: float,
    may_pass: bool,
) -> tuple[int, float]:
    """Multiply a gate into a block on its qubits. Return that block or -1, and the error made."""
    on_first, on_second, spent, owed = stack.top[first], stack.top[second], 0.0, 0.0
    for _ in range(_MAX_SINKING):
        index = max(on_first, on_second)
        if index < 0:
            break
        if on_first == on_second:
            low = int(stack.pairs[index, 0] != first)
            _apply_two(stack.blocks[index], gate, low, 1 - low)
            return index, spent + owed
        if not may_pass:
            break
        is_second = on_second > on_first
        side = int(stack.pairs[index, 0] != (second if is_second else first))
        following = stack.below[index, side]
        error = _remove(stack, index, tolerance) if is_open[index] else -1.0
        if error >= 0:
            spent += error
        else:
            gate, error = _passed(gate, int(is_second), stack.blocks[index], side)
            if error > COMMUTES:
                break
            owed += error
        on_first, on_second = (on_first, following) if is_second else (following, on_second)
    return -1, spent


@helper
def _passed(gate: Array, shared: int, block: Array, side: int) -> tuple[Array, float]:
    """Return block†·gate·block on the gate's own qubits, and how far it is from being only there.

    Qubit ``shared`` of the gate is qubit ``side`` of the block.
    """
    low, high = (2, shared) if side else (shared, 2)
    product = _identity(8)
    _apply_two(product, block, low, high)
    _apply_two(product, gate, 0, 1)
    _apply_two(product, _adjoint(block), low, high)
    result, padded = np.empty((4, 4), np.complex128), np.zeros((8, 8), np.complex128)
    for row in range(4):
        for column in range(4):
            mean = (product[row, column] + product[row + 4, column + 4]) / 2
            result[row, column] = padded[row, column] = padded[row + 4, column + 4] = mean
    return result, _distance(product, padded)


@helper
def _push(stack: _Stack, index: int, gate: Array, first: int, second: int) -> None:
    for row in range(4):
        for column in range(4):
            stack.blocks[index, row, column] = gate[row, column]
    for side, qubit in enumerate((first, second)):
        lower = stack.top[qubit]
        stack.pairs[index, side], stack.below[index, side], stack.top[qubit] = qubit, lower, index
        if lower >= 0:
            stack.above[lower, int(stack.pairs[lower, 0] != qubit)] = index


@helper
def _remove(stack: _Stack, index: int, tolerance: float) -> float:
    """Replace a block by one-qubit gates and return the error, or -1 if that is above tolerance."""
    factors = np.empty((2, 2, 2), np.complex128)
    error = _factor(stack.blocks[index], factors)
    if error > tolerance:
        return -1.0
    for side in range(2):
        qubit = stack.pairs[index, side]
        lower, upper = stack.below[index, side], stack.above[index, side]
        if lower < 0:
            _apply_one(stack.under[qubit], factors[side], 0)
        else:
            place = int(stack.pairs[lower, 0] != qubit)
            _apply_one(stack.blocks[lower], factors[side], place)
            stack.above[lower, place] = upper
        if upper < 0:
            stack.top[qubit] = lower
        else:
            stack.below[upper, int(stack.pairs[upper, 0] != qubit)] = lower
        stack.pairs[index, side] = -1
    return error


@helper
def _factor(gate: Array, factors: Array) -> float:
    """Write the low and the high factor of a nearly separable gate, and return its distance."""
    row, column = 0, 0
    for index in range(16):
        if abs(gate[index // 4, index % 4]) > abs(gate[row, column]):
            row, column = index // 4, index % 4
    for i in range(2):
        for j in range(2):
            factors[0, i, j] = gate[row & 2 | i, column & 2 | j]
    # Each factor is the partial trace of the gate times the inverse of the other one.
    for side in (1, 0):
        rest = gate.copy()
        _apply_one(rest, _adjoint(factors[1 - side]), 1 - side)
        own, other = 1 << side, 2 >> side
        for i in range(2):
            for j in range(2):
                factors[side, i, j] = (
                    rest[i * own, j * own] + rest[i * own + other, j * own + other]
                )
        _make_unitary(factors[side])
    product = _identity(4)
    for side in range(2):
        _apply_one(product, factors[side], side)
    turn = _turn(gate, product)
    for index in range(4):
        factors[0, index // 2, index % 2] *= turn
    return _distance(gate, product)


@helper
def _make_unitary(gate: Array) -> None:
    """Replace a 2x2 matrix by the unitary factor of its polar decomposition."""
    turn = cmath.exp(1j * cmath.phase(gate[0, 0] * gate[1, 1] - gate[0, 1] * gate[1, 0]))
    a, b = gate[0, 0] + turn * gate[1, 1].conjugate(), gate[1, 0] - turn * gate[0, 1].conjugate()
    norm = math.hypot(abs(a), abs(b))
    a, b = (a / norm, b / norm) if norm else (1 + 0j, 0j)
    gate[0, 0], gate[0, 1] = a, -turn * b.conjugate()
    gate[1, 0], gate[1, 1] = b, turn * a.conjugate()


@helper
def _turn(first: Array, second: Array) -> complex:
    """Return the phase factor that brings the second matrix closest to the first."""
    overlap = 0j
    for index in range(first.size):
        overlap += second.flat[index].conjugate() * first.flat[index]
    return cmath.exp(1j * cmath.phase(overlap))


@helper
def _distance(first: Array, second: Array) -> float:
    size, turn, total = len(first), _turn(first, second), 0.0
    for index in range(size * size):
        difference = first.flat[index] - turn * second.flat[index]
        total += difference.real**2 + difference.imag**2
    return math.sqrt(total / size)


@helper
def _apply_one(state: Array, gate: Array, qubit: int) -> None:
    bit = 1 << qubit
    for row in range(len(state)):
        for column in range(0 if row & bit else state.shape[1]):
            a, b = state[row, column], state[row | bit, column]
            state[row, column] = gate[0, 0] * a + gate[0, 1] * b
            state[row | bit, column] = gate[1, 0] * a + gate[1, 1] * b


@helper
def _apply_two(state: Array, gate: Array, first: int, second: int) -> None:
    low, high = 1 << first, 1 << second
    for row in range(len(state)):
        rows = row, row | low, row | high, row | low | high
        for column in range(0 if row & (low | high) else state.shape[1]):
            a, b = state[rows[0], column], state[rows[1], column]
            c, d = state[rows[2], column], state[rows[3], column]
            for i in range(4):
                value = gate[i, 0] * a + gate[i, 1] * b + gate[i, 2] * c + gate[i, 3] * d
                state[rows[i], column] = value


@helper
def _adjoint(gate: Array) -> Array:
    result = np.empty(gate.shape, np.complex128)
    for row in range(len(gate)):
        for column in range(len(gate)):
            result[row, column] = gate[column, row].conjugate()
    return result


@helper
def _identity(size: int) -> Array:
    result = np.zeros((size, size), np.complex128)
    for index in range(size):
        result[index, index] = 1
    return result
