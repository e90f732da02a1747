"""A circuit as a gate table with a global phase. `rows` defines the table's format."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from qiskit_flagsynth.circuit.rows import (
    ANGLE,
    CONTROL,
    KIND,
    QUBITS,
    RY,
    RZ,
    TARGET,
    as_table,
    cx_row,
    entanglers,
    gate_row,
    inverted,
    new_table,
)
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.small import cis

_Extra = TypeVar("_Extra")


class Gates:
    """A growing table of gates, with a global phase."""

    def __init__(self, table: Array | None = None, phase: float = 0.0) -> None:
        self._chunks = [] if table is None else [table]
        self.phase = phase

    @property
    def table(self) -> Array:
        """All rows as one array."""
        if len(self._chunks) != 1:
            self._chunks = [np.concatenate(self._chunks) if self._chunks else new_table(0)]
        return self._chunks[0]

    @property
    def cost(self) -> tuple[int, int]:
        """The numbers of CX gates and of rotations, in the order that circuits are compared."""
        cx = int(np.count_nonzero(entanglers(self.table)))
        return cx, len(self.table) - cx

    def add(self, table: Array) -> None:
        """Append rows."""
        self._chunks.append(table)

    def rotate(self, kind: int, qubit: int, angle: float) -> None:
        """Append one rotation."""
        self.add(as_table(gate_row(kind, qubit, angle)))

    def cx(self, control: int, target: int) -> None:
        """Append one CX."""
        self.add(as_table(cx_row(control, target)))

    def swap(self, first: int, second: int) -> None:
        """Append a SWAP, as three CX gates."""
        self.add(as_table([cx_row(first, second), cx_row(second, first), cx_row(first, second)]))

    def extend(self, other: Gates, qubits: Sequence[int] | None = None) -> None:
        """Append a circuit, with its qubit ``i`` on ``qubits[i]`` if those are given."""
        self.phase = math.remainder(self.phase + other.phase, math.tau)
        if qubits is None:
            self._chunks += other._chunks
            return
        table = other.table.copy()
        table[:, QUBITS] = np.array(qubits)[table[:, QUBITS].astype(np.intp)]
        self.add(table)

    def on(self, qubits: Sequence[int]) -> Gates:
        """Return the circuit with its qubit ``i`` on ``qubits[i]``."""
        moved = Gates()
        moved.extend(self, qubits)
        return moved

    def inverse(self) -> Gates:
        """Return the inverse circuit."""
        return Gates(inverted(self.table), -self.phase)

    def apply(self, matrix: Array) -> Array:
        """Return the circuit's operator times ``matrix``."""
        result = np.array(matrix * np.exp(1j * self.phase), order="C")
        apply_table(self.table, result)
        return result


class Flag(NamedTuple):
    """A circuit that equals its target up to a diagonal, and the entries of that diagonal."""

    gates: Gates
    diagonal: Array


def in_sequence(*parts: Gates) -> Gates:
    """Return circuits one after another."""
    gates = Gates()
    for part in parts:
        gates.extend(part)
    return gates


def cheapest(candidates: Iterable[Gates]) -> Gates:
    """Return the circuit with the fewest CX gates, and then the fewest rotations."""
    return cheapest_pair((gates, None) for gates in candidates)[0]


def cheapest_pair(candidates: Iterable[tuple[Gates, _Extra]]) -> tuple[Gates, _Extra]:
    """Like `cheapest`, for pairs of a circuit and any value that belongs to it."""
    found = list(candidates)
    # Counting gates reads the whole table, so it is skipped for a single candidate.
    return min(found, key=lambda pair: pair[0].cost) if len(found) > 1 else found[0]


@helper
def apply_gate(table: Array, row: int, matrix: Array) -> None:
    """Multiply ``matrix`` from the left, in place, by one RZ, RY or CX."""
    bit, kind, turn = 1 << int(table[row, TARGET]), table[row, KIND], cis(0.5 * table[row, ANGLE])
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
        elif i >> int(table[row, CONTROL]) & 1:
            for k in range(matrix.shape[1]):
                matrix[i, k], matrix[i | bit, k] = matrix[i | bit, k], matrix[i, k]


@kernel
def apply_table(table: Array, matrix: Array) -> None:
    """Multiply ``matrix`` from the left, in place, by all the gates."""
    for row in range(table.shape[0]):
        apply_gate(table, row, matrix)
