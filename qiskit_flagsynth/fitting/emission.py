"""Convert a fitted template to RZ, RY and CX gates.

Each block becomes an RZ and an RY. Its third Euler angle is a diagonal, which commutes with the
following CZ and is multiplied into the next block on that qubit.
"""

import numpy as np

from qiskit_flagsynth.circuit.flags import absorb, put_entangler, put_flag
from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import RZ, new_table, put_gate
from qiskit_flagsynth.fitting.template import ACTION, APPLY_CZ, PARTNER, QUBIT, Template
from qiskit_flagsynth.linalg.arrays import Array, ry_blocks
from qiskit_flagsynth.linalg.jit import kernel
from qiskit_flagsynth.linalg.small import argument

#: The gates of one brick: two rotations on each of its qubits, and a CX.
BRICK_ROWS = 5


def template_gates(template: Template, exact_qubits: int) -> Gates:
    """Return the gates of a brick wall, up to a global phase and a final diagonal.

    The lowest ``exact_qubits`` qubits get a last RZ, so the diagonal acts only on the others. A
    qubit that ends on a CZ with no block after it is right only up to a one-qubit gate.
    """
    return Gates(_swept(template, exact_qubits)[0])


def remaining_gates(template: Template) -> dict[int, Array]:
    """Return the gate of determinant 1 that ``template_gates(template, 0)`` omits on each qubit."""
    _, diagonals, after_cx = _swept(template, 0)
    diagonals = diagonals / np.sqrt(diagonals.prod(axis=1, keepdims=True))
    return dict(enumerate(diagonals[:, :, None] * ry_blocks(-np.pi / 2 * after_cx)))


def _swept(template: Template, exact_qubits: int) -> tuple[Array, Array, Array]:
    """Return the table, and for each qubit its last diagonal and whether it ends on a CX."""
    qubits = int(template.steps[:, :ACTION].max()) + 1
    pending, after_cx = np.ones((qubits, 2), complex), np.zeros(qubits, bool)
    return _sweep(*template, pending, after_cx, exact_qubits), pending, after_cx


@kernel
def _sweep(
    steps: Array, blocks: Array, pending: Array, after_cx: Array, exact_qubits: int
) -> Array:
    """Push each block's diagonal through the CZ into the wire's next block."""
    table, row = new_table(2 * steps.shape[0] + len(pending)), 0
    for at in range(steps.shape[0]):
        qubit = steps[at, QUBIT]
        if steps[at, ACTION] == APPLY_CZ:  # The partner's block came last.
            row = put_entangler(table, row, qubit, steps[at, PARTNER])
            after_cx[steps[at, PARTNER]] = True
            continue
        block = blocks[at].copy()
        absorb(block, pending[qubit, 0], pending[qubit, 1])
        row, pending[qubit, 0], pending[qubit, 1] = put_flag(
            table, row, qubit, block, after_cx[qubit]
        )
        after_cx[qubit] = False
    for qubit in range(exact_qubits):
        row = put_gate(
            table, row, RZ, qubit, argument(pending[qubit, 1] * pending[qubit, 0].conjugate())
        )
    return table[:row]
