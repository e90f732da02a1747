"""The format of a gate table: one row a gate, in time order.

A table is an array of floats, or of objects if an angle is symbolic. Other modules reach its
columns and kinds only by the names given here.
"""

from typing import Any

import numpy as np

from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper

#: The columns. A one-qubit gate repeats its target as its control, so relabelling needs no cases.
KIND, TARGET, CONTROL, ANGLE = range(4)
WIDTH = 4
QUBITS = slice(TARGET, CONTROL + 1)

#: Qiskit's name for each kind. A table with `U` gates has two more columns, for φ and λ.
NAMES = ("rz", "ry", "cx", "cz", "u", "sx", "sxdg", "h", "s", "sdg", "t", "tdg", "x", "y", "z")
RZ, RY, CX, CZ, U, SX, SXDG, H, S, SDG, T, TDG, X, Y, Z = range(len(NAMES))
ANGLE_COUNTS = {RZ: 1, RY: 1, U: 3}
_INVERSES = np.array([RZ, RY, CX, CZ, U, SXDG, SX, H, SDG, S, TDG, T, X, Y, Z])

Row = tuple[int, int, int, Any]


def gate_row(kind: int, qubit: int, angle: Any = 0.0) -> Row:
    """Return the row of a one-qubit gate."""
    return kind, qubit, qubit, angle


def cx_row(control: int, target: int, kind: int = CX) -> Row:
    """Return the row of a CX, or of a CZ."""
    return kind, target, control, 0.0


def as_table(rows: Any, dtype: Any = float) -> Array:
    """Return the table of a list of rows."""
    return np.array(rows, dtype).reshape(-1, WIDTH)


def as_rows(table: Array) -> list[Row]:
    """Return a table's rows, with integers for kinds and qubits."""
    return list(
        zip(*table[:, :ANGLE].T.astype(int).tolist(), table[:, ANGLE].tolist(), strict=True)
    )


def rotations(table: Array) -> Array:
    """Return a mask of the RZ and RY gates."""
    return table[:, KIND] <= RY


def entanglers(table: Array) -> Array:
    """Return a mask of the two-qubit gates."""
    return table[:, TARGET] != table[:, CONTROL]


def inverted(table: Array) -> Array:
    """Return the table of the inverse circuit."""
    result = table[::-1].copy()
    result[:, KIND] = _INVERSES[result[:, KIND].astype(np.intp)]
    result[:, ANGLE] *= -1
    return result


@helper
def new_table(rows: int) -> Array:
    """Return an uninitialised table with this many rows."""
    return np.empty((rows, WIDTH))


@helper
def put(table: Array, row: int, kind: float, target: float, control: float, angle: float) -> int:
    """Write any gate, and return the next row."""
    table[row, KIND], table[row, TARGET] = kind, target
    table[row, CONTROL], table[row, ANGLE] = control, angle
    return row + 1


@helper
def put_gate(table: Array, row: int, kind: float, qubit: float, angle: float) -> int:
    """Write a one-qubit gate, and return the next row."""
    return put(table, row, float(kind), float(qubit), float(qubit), angle)


@helper
def put_cx(table: Array, row: int, control: int, target: int) -> int:
    """Write a CX, and return the next row."""
    return put(table, row, float(CX), float(target), float(control), 0.0)


@helper
def put_copy(table: Array, row: int, source: Array, at: int) -> int:
    """Copy a row of ``source``, and return the next row."""
    return put(
        table, row, source[at, KIND], source[at, TARGET], source[at, CONTROL], source[at, ANGLE]
    )
