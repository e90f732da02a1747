"""Kernels that apply a template ``C`` to a matrix, and give the residual and its Jacobian.

The Jacobian takes one backward sweep over the circuit, as in the adjoint method. `template` defines
the steps and the goals.

A matrix is stored flat, row by row: the real parts and then the imaginary ones, each padded to a
multiple of the SIMD width ``LANES``. A Hermitian residual is stored as the sum of its real and
imaginary parts, which keeps inner products.
"""

import numpy as np

from qiskit_flagsynth.fitting.template import (
    ABOUT_X,
    ABOUT_XY,
    ABOUT_Y,
    ABOUT_Z,
    ACTION,
    APPLY_CX,
    APPLY_CZ,
    CLEARED,
    COLUMNS,
    DIAGONAL,
    PARTNER,
    QUBIT,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import compiled_kernel, helper
from qiskit_flagsynth.linalg.native import LANES, broadcast, load, store
from qiskit_flagsynth.linalg.small import direction, square


@helper
def padded(count: int) -> int:
    """Round up to a multiple of the SIMD width."""
    return (count + LANES - 1) // LANES * LANES


@helper
def _first_row(goal: int, size: int) -> int:
    """Return the first row of the product that the goal constrains."""
    return 0 if goal < CLEARED else size >> (1 + goal - CLEARED)


@helper
def residual_size(goal: int, size: int, columns: int) -> int:
    """Return the length of a residual, padding included."""
    if goal <= DIAGONAL:
        return size * padded(size)
    return 2 * columns * padded(size - _first_row(goal, size))


@helper
def apply_step(steps: Array, blocks: Array, at: int, work: Array, size: int, inverse: bool) -> None:
    """Multiply a stored matrix from the left by one step, or by its inverse."""
    width, bit, action = work.shape[0] // (2 * size), 1 << steps[at, QUBIT], steps[at, ACTION]
    if action >= APPLY_CZ:
        for row in range(size):
            if row & bit and row >> steps[at, PARTNER] & 1:
                i, j = 2 * width * row, 2 * width * (row - bit)
                for k in range(0, 2 * width, LANES):
                    x = load(work, i + k)
                    if action == APPLY_CX:
                        store(work, i + k, load(work, j + k))
                        store(work, j + k, x)
                    else:
                        store(work, i + k, broadcast(0.0) - x)
        return
    # A block is [[a, -b*], [b, a*]].
    a, b = blocks[at, 0, 0], blocks[at, 1, 0]
    if inverse:
        a, b = a.conjugate(), -b
    ar, ai, br, bi = broadcast(a.real), broadcast(a.imag), broadcast(b.real), broadcast(b.imag)
    for pair in range(size // 2):
        low = 2 * width * (2 * pair - (pair & (bit - 1)))
        for i in range(low, low + width, LANES):
            j = i + 2 * width * bit
            w, x, y, z = load(work, i), load(work, i + width), load(work, j), load(work, j + width)
            store(work, i, ar * w - ai * x - br * y - bi * z)
            store(work, i + width, ar * x + ai * w - br * z + bi * y)
            store(work, j, br * w - bi * x + ar * y + ai * z)
            store(work, j + width, br * x + bi * w + ar * z - ai * y)


@compiled_kernel
def evaluate(
    steps: Array, blocks: Array, start: Array, goal: int, work: Array, residual: Array
) -> float:
    """Store ``C · start`` in ``work``, fill in the residual, and return the squared distance."""
    size, columns = start.shape
    width = padded(columns)
    for i in range(size):
        for k in range(columns):
            work[2 * width * i + k] = start[i, k].real
            work[2 * width * i + width + k] = start[i, k].imag
    for at in range(steps.shape[0]):
        apply_step(steps, blocks, at, work, size, inverse=False)
    trace, cost = 0.0j, 0.0
    for k in range(columns if goal < CLEARED else 0):
        trace += complex(work[2 * width * k + k], work[2 * width * k + width + k])
    first = _first_row(goal, size)
    height, phase = padded(size - first), direction(trace)
    for i in range(residual.shape[0]):
        residual[i] = 0.0
    for k in range(columns):
        if goal == DIAGONAL:
            phase = direction(complex(work[2 * width * k + k], work[2 * width * k + width + k]))
        for i in range(first, size):
            error = complex(work[2 * width * i + k], work[2 * width * i + width + k])
            if i == k and goal < CLEARED:
                error -= phase
            cost += square(error)
            if goal <= DIAGONAL:  # The Hermitian K for which (1 - iK) · C does best.
                error *= phase.conjugate()
                residual[k * height + i] += 0.5 * (error.imag - error.real)
                residual[i * height + k] += 0.5 * (error.imag + error.real)
            else:
                residual[2 * k * height + i - first] = -error.real
                residual[(2 * k + 1) * height + i - first] = -error.imag
    return cost


@helper
def _products(
    bra: Array,
    ket: Array,
    size: int,
    columns: int,
    bit: int,
    axes: int,
    goal: int,
    out: Array,
    row: int,
) -> None:
    """Write the derivatives for rotations about X and Y, or about Z, from ``bra† · σ · ket``."""
    height, width = bra.shape[0] // (2 * size), ket.shape[0] // (2 * size)
    across, length = (
        (0 if axes == ABOUT_Z else bit),
        height * columns * (1 if goal <= DIAGONAL else 2),
    )
    zero = broadcast(0.0)
    for k in range(columns):
        for lane in range(0, height, LANES):
            p, q, r, s, t, u, v, w = zero, zero, zero, zero, zero, zero, zero, zero
            for pair in range(size // 2):
                i = 2 * pair - (pair & (bit - 1))
                at, other = 2 * height * i + lane, 2 * width * (i + across) + k
                x, y = load(bra, at), load(bra, at + height)
                real, imag = broadcast(ket[other]), broadcast(ket[other + width])
                p, q, r, s = p + x * real, q + y * imag, r + x * imag, s + y * real
                at, other = at + 2 * height * bit, 2 * width * (i + bit - across) + k
                x, y = load(bra, at), load(bra, at + height)
                real, imag = broadcast(ket[other]), broadcast(ket[other + width])
                t, u, v, w = t + x * real, u + y * imag, v + x * imag, w + y * real
            p, r, t, v = p + q, r - s, t + u, v - w  # The two halves of the sum: p + ir and t + iv.
            at = row * length
            for axis in (ABOUT_X, ABOUT_Y, ABOUT_Z):
                if not axes & axis:
                    continue
                if axis == ABOUT_X:
                    x, y = p + t, r + v
                elif axis == ABOUT_Y:
                    x, y = r - v, t - p
                else:
                    x, y = p - t, r - v
                if goal <= DIAGONAL:
                    store(out, at + k * height + lane, x + y)
                else:
                    store(out, at + 2 * k * height + lane, y)
                    store(out, at + (2 * k + 1) * height + lane, zero - x)
                at += length


@compiled_kernel
def differentiate(
    steps: Array, blocks: Array, size: int, columns: int, goal: int, work: Array, out: Array
) -> None:
    """Write one row of the Jacobian for each free axis to ``out``.

    ``work`` is the product that `evaluate` stored, and is overwritten. Rotating a block by
    ``exp(-iδσ)`` moves ``C`` along ``-iS·σ·S†·C``, for the product ``S`` of the later steps.
    `COLUMNS` has a last row for the free phase.
    """
    first = _first_row(goal, size)
    height, width, length = (
        padded(size - first),
        padded(columns),
        residual_size(goal, size, columns),
    )
    bra, row = np.zeros(2 * height * size), out.shape[0] // length
    for i in range(first, size):
        bra[2 * height * i + i - first] = 1.0
    if goal == COLUMNS:
        row -= 1
        for k in range(columns):
            for i in range(size):
                out[row * length + 2 * k * height + i] = work[2 * width * i + width + k]
                out[row * length + (2 * k + 1) * height + i] = -work[2 * width * i + k]
    ket = bra if goal <= DIAGONAL else work
    for at in range(steps.shape[0] - 1, -1, -1):
        for axes in (steps[at, ACTION] & ABOUT_Z, steps[at, ACTION] & ABOUT_XY):
            if axes:
                row -= 2 if axes == ABOUT_XY else 1
                _products(bra, ket, size, columns, 1 << steps[at, QUBIT], axes, goal, out, row)
        apply_step(steps, blocks, at, bra, size, inverse=True)
        if goal > DIAGONAL:
            apply_step(steps, blocks, at, work, size, inverse=True)
    if goal == DIAGONAL:
        for row in range(out.shape[0] // length):
            for k in range(size):
                out[row * length + k * height + k] = 0.0


@helper
def unknown_count(steps: Array, goal: int) -> int:
    """Return the number of rows that `differentiate` writes."""
    count = int(goal == COLUMNS)
    for at in range(steps.shape[0]):
        action = steps[at, ACTION]
        count += (action & 1) + (action >> 1 & 1) + (action >> 2 & 1)
    return count
