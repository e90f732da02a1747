"""Multiplexed one-qubit gates up to a diagonal, as in Qiskit's ``UCGate``.

Each control in turn is replaced by a CZ between two multiplexers without that control. See
Bergholm, Vartiainen, Möttönen and Salomaa, arXiv:quant-ph/0410066.
"""

import math

from qiskit_flagsynth.circuit.flags import absorb, put_entangler, put_flag
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper
from qiskit_flagsynth.linalg.small import blank, direction, square
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE


@helper
def put_multiplexed_flag(
    table: Array, row: int, target: int, lowest: int, blocks: Array, after_cx: bool
) -> tuple[int, Array]:
    """Write a multiplexed one-qubit gate up to a diagonal, in at most 2ᵏ - 1 CX gates.

    The controls are the qubits from ``lowest`` up, the target aside. ``blocks`` is overwritten.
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
