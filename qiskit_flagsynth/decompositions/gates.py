"""Circuits as tables: one row ``(target, kind, angle)`` a gate, in time order.

``kind`` is `RZ`, `RY`, or the control qubit of a CX.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.small import cis

RZ = -1.0
RY = -2.0

_Rest = TypeVar("_Rest")


class Gates:
    """A growing table of gates, with a global phase."""

    def __init__(self, table: Array | None = None, phase: float = 0.0) -> None:
        self._chunks = [] if table is None else [table]
        self.phase = phase

    @property
    def table(self) -> Array:
        """All rows as one array."""
        if len(self._chunks) != 1:
            self._chunks = [np.concatenate(self._chunks) if self._chunks else np.empty((0, 3))]
        return self._chunks[0]

    @property
    def cost(self) -> tuple[int, int]:
        """The numbers of CX gates and of rotations, in the order that circuits are compared."""
        cx = int(np.count_nonzero(self.table[:, 1] >= 0))
        return cx, len(self.table) - cx

    def add(self, table: Array) -> None:
        """Append rows."""
        self._chunks.append(table)

    def rotate(self, kind: float, qubit: int, angle: float) -> None:
        """Append one rotation."""
        self.add(np.array([[qubit, kind, angle]], float))

    def cx(self, control: int, target: int) -> None:
        """Append one CX."""
        self.add(np.array([[target, control, 0]], float))

    def extend(self, other: Gates, qubits: Sequence[int] | None = None) -> None:
        """Append a circuit, with its qubit ``i`` on ``qubits[i]`` if those are given."""
        self.phase = math.remainder(self.phase + other.phase, math.tau)
        if qubits is None:
            self._chunks += other._chunks
            return
        table = other.table.copy()
        # The negative kinds index from the end, and so map to themselves.
        table[:, :2] = np.array([*qubits, RY, RZ])[table[:, :2].astype(np.intp)]
        self.add(table)

    def on(self, qubits: Sequence[int]) -> Gates:
        """Return the circuit with its qubit ``i`` on ``qubits[i]``."""
        moved = Gates()
        moved.extend(self, qubits)
        return moved

    def inverse(self) -> Gates:
        """Return the inverse circuit."""
        return Gates(self.table[::-1] * [1, 1, -1], -self.phase)

    def apply(self, matrix: Array) -> Array:
        """Return the circuit's operator times ``matrix``."""
        result = np.array(matrix * np.exp(1j * self.phase), order="C")
        apply_table(self.table, result)
        return result


def cheapest(candidates: Iterable[Gates]) -> Gates:
    """Return the circuit with the fewest CX gates, and then the fewest rotations."""
    return cheapest_pair((gates, None) for gates in candidates)[0]


def cheapest_pair(candidates: Iterable[tuple[Gates, _Rest]]) -> tuple[Gates, _Rest]:
    """Like `cheapest`, for circuits that each come with something left over."""
    found = list(candidates)
    # Counting reads the whole table, which a lone candidate is spared.
    return min(found, key=lambda pair: pair[0].cost) if len(found) > 1 else found[0]


@helper
def put(table: Array, row: int, target: float, kind: float, angle: float) -> int:
    """Write one gate, and return the next row."""
    table[row, 0], table[row, 1], table[row, 2] = target, kind, angle
    return row + 1


@helper
def apply_gate(table: Array, row: int, matrix: Array) -> None:
    """Multiply ``matrix`` from the left, in place, by one gate."""
    bit, kind, turn = 1 << int(table[row, 0]), table[row, 1], cis(0.5 * table[row, 2])
    for i in range(matrix.shape[0]):
        if i & bit:
            continue
        if kind == RZ:
            for k in range(matrix.shape[1]):
                matrix[i, k] *= turn.conjugate()
                matrix[i | bit, k] *= turn
        elif kind == RY:
            for k in range(matrix.shape[1]):
                x, y = matrix[i, k], matrix[i | bit, k]
                matrix[i, k] = x * turn.real - y * turn.imag
                matrix[i | bit, k] = y * turn.real + x * turn.imag
        elif i >> int(kind) & 1:
            for k in range(matrix.shape[1]):
                matrix[i, k], matrix[i | bit, k] = matrix[i | bit, k], matrix[i, k]


@kernel
def apply_table(table: Array, matrix: Array) -> None:
    """Multiply ``matrix`` from the left, in place, by all the gates."""
    for row in range(table.shape[0]):
        apply_gate(table, row, matrix)
