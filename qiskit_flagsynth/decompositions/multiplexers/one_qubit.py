"""One-qubit gates, alone and multiplexed."""

import math

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.euler import split_flag
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.small import argument, blank, direction, square
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE
from qiskit_flagsynth.tables.rows import (
    ANGLE,
    RY,
    RZ,
    new_table,
    put_cx,
    put_gate,
)

_ROOT_HALF = math.sqrt(0.5)


@helper
def put_flag(
    table: Array, row: int, target: int, gate: Array, after_cx: bool
) -> tuple[int, complex, complex]:
    """Write the RZ and RY of a gate's flag; return the next row and the diagonal left over.

    ``after_cx`` says that `put_entangler` was the last to touch the target.
    """
    g00, g01, g10, g11 = gate[0, 0], gate[0, 1], gate[1, 0], gate[1, 1]
    if after_cx:  # Multiply by RY(-π/2) from the right.
        g00, g01 = (g00 - g01) * _ROOT_HALF, (g00 + g01) * _ROOT_HALF
        g10, g11 = (g10 - g11) * _ROOT_HALF, (g10 + g11) * _ROOT_HALF
    z, y, d0, d1 = split_flag(g00, g01, g10, g11)
    put_gate(table, row, RZ, target, z)
    return put_gate(table, row + 1, RY, target, y), d0, d1


@helper
def put_entangler(table: Array, row: int, control: int, target: int) -> int:
    """Write ``CZ = RY(-π/2) · CX · RY(π/2)`` straight after a flag on the target.

    The flag's RY takes the first rotation, and the next flag takes the other.
    """
    table[row - 1, ANGLE] += 0.5 * math.pi
    return put_cx(table, row, control, target)


@helper
def put_euler(table: Array, row: int, target: int, gate: Array) -> tuple[int, float]:
    """Write a gate as RZ, RY, RZ; return the next row and the global phase."""
    row, d0, d1 = put_flag(table, row, target, gate, False)
    z = argument(d1 * d0.conjugate())
    return put_gate(table, row, RZ, target, z), argument(d0) + 0.5 * z


@kernel
def one_qubit_unitary(gate: Array) -> tuple[Array, float]:
    """Return the table and the global phase of a one-qubit gate."""
    table = new_table(3)
    return table, put_euler(table, 0, 0, gate)[1]


@helper
def put_multiplexed_flag(
    table: Array, row: int, target: int, lowest: int, blocks: Array, after_cx: bool
) -> tuple[int, Array]:
    """Write a multiplexed one-qubit gate up to a diagonal, in at most 2ᵏ - 1 CX gates.

    The controls are the qubits from ``lowest`` up, the target aside. ``blocks`` is used up.
    Returns the next row and the diagonal, as a pair of entries for each block.

    This is a walk over a binary tree. A node pairs its blocks across its top control as
    ``K₀ = R·u·v`` and ``K₁ = u·Z·v``; its first child has the v's and its second the u's.
    """
    count = blocks.shape[0]
    diagonal, outer = blank(count, 2), blank(count, 2)
    idle = 0  # Bit h: the current node with halves of size h does not need its control.
    start, size = 0, count
    while True:
        while size > 1:
            size //= 2
            idle &= ~size
            if not _pair_blocks(blocks, outer, start, size):
                idle |= size
        row, d0, d1 = put_flag(table, row, target, blocks[start], after_cx)
        diagonal[start, 0], diagonal[start, 1] = d0, d1
        level = 0  # Finish each node that this leaf ends: its other half gets R times the diagonal.
        while size < count and (start & size or idle & size):
            done, start = start, start & ~size
            for j in range(size):
                for side in range(2):
                    entry = diagonal[done + j, side]
                    diagonal[(done ^ size) + j, side] = entry * outer[size + j, side]
            size, level = 2 * size, level + 1
        if size == count:
            return row, diagonal
        control = lowest + level
        row = put_entangler(table, row, control + (lowest <= target <= control), target)
        after_cx = True
        for j in range(start, start + size):
            absorb(blocks[j + size], diagonal[j, 0], diagonal[j, 1])
        start += size


@helper
def absorb(gate: Array, d0: complex, d1: complex) -> None:
    """Multiply a one-qubit gate from the right by ``diag(d0, d1)``."""
    for i in range(2):
        gate[i, 0] *= d0
        gate[i, 1] *= d1


@helper
def _ratio(blocks: Array, low: int, high: int, i: int, j: int) -> complex:
    """Return an entry of ``K₁·K₀†``."""
    first = blocks[high, i, 0] * blocks[low, j, 0].conjugate()
    return first + blocks[high, i, 1] * blocks[low, j, 1].conjugate()


@helper
def _pair_blocks(blocks: Array, outer: Array, start: int, half: int) -> bool:
    """Replace the K₀'s by v's and the K₁'s by u's, and put the R's in ``outer[half:]``.

    If every ``K₁·K₀†`` is diagonal, store those instead and return False: the control is idle.
    """
    needed = False
    for low in range(start, start + half):
        if square(_ratio(blocks, low, low + half, 1, 0)) > NEGLIGIBLE * NEGLIGIBLE:
            needed = True
            break
    for j in range(half):
        low, high = start + j, start + half + j
        x00, x11 = _ratio(blocks, low, high, 0, 0), _ratio(blocks, low, high, 1, 1)
        if not needed:
            outer[half + j, 0], outer[half + j, 1] = direction(x00), direction(x11)
            continue
        x01, x10 = _ratio(blocks, low, high, 0, 1), _ratio(blocks, low, high, 1, 0)
        # This R makes K₁·K₀†·R Hermitian and traceless, so that it equals u·Z·u†.
        size = math.sqrt(square(x00))
        r0 = direction(x00).conjugate() if size > 0.1 * NEGLIGIBLE else 1.0 + 0.0j
        r1 = -direction(r0 * (x00 * x11 - x01 * x10)).conjugate()
        scale = 1.0 / math.sqrt((1.0 + size) * (1.0 + size) + square(x10))
        a, b = (1.0 + size) * scale, x10 * r0 * scale
        for k in range(2):
            x, y = r0.conjugate() * blocks[low, 0, k], r1.conjugate() * blocks[low, 1, k]
            blocks[low, 0, k], blocks[low, 1, k] = x * a + y * b.conjugate(), y * a - x * b
        blocks[high, 0, 0], blocks[high, 0, 1] = a, -b.conjugate()
        blocks[high, 1, 0], blocks[high, 1, 1] = b, a
        outer[half + j, 0], outer[half + j, 1] = r0, r1
    return needed
