"""Brick walls: CX gates between neighbours, each after an RZ and an RY on both of its qubits."""

import functools
import itertools

import numpy as np

from qiskit_flagsynth.decompositions.brick_wall.problem import Gauge, Problem
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import SUSPECTED
from qiskit_flagsynth.tables.rows import (
    RY,
    RZ,
    as_table,
    cx_row,
    gate_row,
    rotations,
)


def wall(shape: tuple[int, int], gauge: Gauge, bricks: int, offset: int) -> Array:
    """Return the table of a wall whose angles are all zero. ``offset`` shifts its pattern."""
    qubits = qubit_count(shape[0])
    pattern = [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]
    if gauge is Gauge.REGISTER:  # A staircase, so that no last brick is mere gauge.
        pattern.sort()
    fresh, rows = set(range(qubit_count(shape[1]), qubits)), []
    for brick in range(offset, offset + bricks):
        low = pattern[brick % len(pattern)]
        for qubit in (low, low + 1):
            rows += [gate_row(kind, qubit) for kind in ([RY] if qubit in fresh else [RZ, RY])]
            fresh.discard(qubit)
        rows.append(cx_row(low + 1, low))
    for qubit in range(qubits - 1 if gauge is Gauge.REGISTER else 0, qubits):
        rows += [
            gate_row(kind, qubit)
            for kind in ((RZ, RY) if gauge is Gauge.DIAGONAL else (RZ, RY, RZ))
        ]
    return as_table(rows)


@functools.cache
def least_wall(shape: tuple[int, int], gauge: Gauge) -> tuple[int, list[int]]:
    """Return the fewest bricks whose Jacobian has full rank, and the offsets for which it does."""
    problem = Problem(np.eye(*shape) + 0j, gauge)
    qubits, rng = qubit_count(shape[0]), np.random.default_rng(0)

    def has_full_rank(table: Array) -> bool:
        count = np.count_nonzero(rotations(table))
        if count < problem.freedom:
            return False
        rows = problem.jacobian(table, rng.uniform(-np.pi, np.pi, count))
        return bool(np.linalg.svd(rows, compute_uv=False)[problem.freedom - 1] > SUSPECTED)

    walls = (
        (bricks, [k for k in range(qubits - 1) if has_full_rank(wall(shape, gauge, bricks, k))])
        for bricks in itertools.count(max((problem.freedom - 3 * qubits) // 4, qubits - 1))
    )
    return next(found for found in walls if found[1])
