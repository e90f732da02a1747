"""Write one-qubit gates into a gate table as rotations, exactly or up to a diagonal.

The *flag* of a one-qubit gate is an RZ and an RY that equal the gate up to a diagonal after them.
That diagonal commutes with CZ gates, so the caller multiplies it into the qubit's next gate.
"""

import math

from qiskit_flagsynth.circuit.rows import ANGLE, RY, RZ, new_table, put_cx, put_gate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.euler import split_flag
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.small import argument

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

    The first RY is merged into that flag, and the last one into the target's next flag.
    """
    table[row - 1, ANGLE] += 0.5 * math.pi
    return put_cx(table, row, control, target)


@helper
def put_euler(table: Array, row: int, target: int, gate: Array) -> tuple[int, float]:
    """Write a gate as RZ, RY, RZ; return the next row and the global phase."""
    row, d0, d1 = put_flag(table, row, target, gate, after_cx=False)
    z = argument(d1 * d0.conjugate())
    return put_gate(table, row, RZ, target, z), argument(d0) + 0.5 * z


@kernel
def one_qubit_unitary(gate: Array) -> tuple[Array, float]:
    """Return the table and the global phase of a one-qubit gate."""
    table = new_table(3)
    return table, put_euler(table, 0, 0, gate)[1]


@helper
def absorb(gate: Array, d0: complex, d1: complex) -> None:
    """Multiply a one-qubit gate from the right by ``diag(d0, d1)``."""
    for i in range(2):
        gate[i, 0] *= d0
        gate[i, 1] *= d1
