"""Removing the few rotations that whole bricks bring beyond the parameter count.

Those make the first descent easier, and leave a family of solutions. Along it, some angles can be
moved to a multiple of π. Such a rotation is a Pauli gate, which the later rotations absorb.
"""

from collections.abc import Iterator

import numpy as np

from qiskit_flagsynth.decompositions.brick_wall.problem import Problem
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.tolerances import SOLVED
from qiskit_flagsynth.tables.rows import (
    ANGLE,
    CX,
    KIND,
    RY,
    as_rows,
    entanglers,
)

_ATTEMPTS = 4
# Added to each distance, as an angle that hardly moves leaves an ill-conditioned problem.
_BIAS = 0.02


def prunings(problem: Problem, table: Array, angles: Array) -> Iterator[Array]:
    """Yield tables with no spare rotation, whose angles are near a solution."""
    rotations, spare = np.flatnonzero(table[:, KIND] != CX), len(angles) - problem.freedom
    last_brick = np.flatnonzero(entanglers(table))[-1]
    family = np.empty((len(angles), 0))
    if spare:
        rows = problem.jacobian(table, angles)
        family = np.linalg.eigh(rows @ rows.T)[1][:, :spare]
    allowed = rotations < last_brick
    for _ in range(_ATTEMPTS if spare else 1):
        moved = table.copy()
        moved[rotations, ANGLE], removed = _pin_angles(angles, family, allowed)
        allowed[removed] = False
        _push_paulis(moved, set(rotations[removed].tolist()), last_brick)
        yield np.delete(moved, rotations[removed], axis=0)


def _pin_angles(angles: Array, family: Array, allowed: Array) -> tuple[Array, list[int]]:
    """Move along the columns of ``family`` until as many angles are multiples of π."""
    removed: list[int] = []
    for _ in range(family.shape[1]):
        speeds = np.linalg.norm(family, axis=1) + SOLVED
        offsets = (angles + np.pi / 2) % np.pi - np.pi / 2
        distances = np.where(allowed, (np.abs(offsets) + _BIAS) / speeds, np.inf)
        distances[removed] = np.inf
        nearest = int(np.argmin(distances))
        heading = family[nearest] / speeds[nearest]
        angles = angles - family @ heading * (offsets[nearest] / speeds[nearest])
        family = family - np.outer(family @ heading, heading)
        removed.append(nearest)
    return angles, removed


def _push_paulis(table: Array, removed: set[int], last_brick: int) -> None:
    """Carry the half turns of the removed rows to the end of the wall, in place."""
    x = z = 0  # The Pauli gate on its way, with a bit for each qubit.
    for row, (kind, target, control, angle) in enumerate(as_rows(table)):
        bit, is_y = 1 << int(target), kind == RY
        if kind == CX:
            x ^= bit * (x >> control & 1)
            z ^= (1 << control) * bool(z & bit)
            continue
        if (x ^ z if is_y else x) & bit:
            table[row, ANGLE] = -angle
        absorbs = row > last_brick and (x & bit if is_y else z & bit and not x & bit)
        if absorbs or (row in removed and round(angle / np.pi) % 2):
            table[row, ANGLE] += np.pi
            x, z = x ^ bit * is_y, z ^ bit
