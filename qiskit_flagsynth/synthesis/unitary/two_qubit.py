"""Two-qubit gates: unitaries in the fewest CX gates, and multiplexed flags.

The Weyl coordinates (`linalg.weyl`) decide whether a unitary needs 0, 1, 2 or 3 CX gates; see Vatan
and Williams, arXiv:quant-ph/0308006. Up to a diagonal, two CZ gates always suffice. All blocks of a
multiplexer can share those two, so only the one-qubit gates are multiplexed.
"""

import math

import numpy as np

from qiskit_flagsynth.circuit.flags import absorb, put_entangler, put_euler, put_flag
from qiskit_flagsynth.circuit.gates import apply_gate
from qiskit_flagsynth.circuit.rows import RY, RZ, new_table, put_cx, put_gate
from qiskit_flagsynth.linalg.arrays import Array
from qiskit_flagsynth.linalg.jit import helper, kernel
from qiskit_flagsynth.linalg.small import blank, cis, dagger, direction, identity, product
from qiskit_flagsynth.linalg.tolerances import NEGLIGIBLE
from qiskit_flagsynth.linalg.weyl import first_local, split_local, to_magic, two_cx_form, weyl
from qiskit_flagsynth.synthesis.multiplexers.one_qubit import put_multiplexed_flag

_QUARTER_TURN = 0.5 * math.pi
_ROOT_HALF = math.sqrt(0.5)


@kernel
def two_qubit_unitary(gate: Array) -> tuple[Array, float]:
    """Return the table and global phase: 0 to 3 CX gates, and at most 15 rotations."""
    a, b, c, basis = weyl(to_magic(gate))
    table, factors = new_table(18), np.empty((2, 2, 2), np.complex128)
    split_local(first_local(basis), factors)
    row, low, high = 0, 0, 1
    if abs(c) <= NEGLIGIBLE and abs(abs(a) - 0.25 * math.pi) <= NEGLIGIBLE:
        # exp(iπ XX/4) is a CX after H on the control. An RZ commutes with the control and an RX
        # with the target, so two rotations on each wire are enough before it.
        _hadamard(factors[0])
        _hadamard(factors[1])
        row = put_flag(table, row, high, factors[1], after_cx=False)[0]
        row = put_flag(table, row, low, factors[0], after_cx=False)[0]
        row = put_entangler(table, row, high, low)
    elif abs(a) > NEGLIGIBLE:
        for k in range(2):  # An S on qubit 1 turns the core's X rotation into an RY.
            factors[1, 1, k] *= 1j
        row = put_euler(table, row, low, factors[0])[0]
        row = put_euler(table, row, high, factors[1])[0]
        row = put_cx(table, row, high, low)
        offset = _QUARTER_TURN if abs(b) > NEGLIGIBLE else 0.0
        row = put_gate(table, row, RZ, low, offset - 2.0 * c)
        row = put_gate(table, row, RY, high, offset - 2.0 * a)
        if offset:
            row = put_cx(table, row, low, high)
            row = put_gate(table, row, RY, high, 2.0 * b - offset)
        row = put_cx(table, row, high, low)
    # What remains is local, and finding it from the gates written checks them too.
    written = identity(4)
    for done in range(row):
        apply_gate(table, done, written)
    split_local(product(gate, dagger(written)), factors)
    row, first = put_euler(table, row, low, factors[0])
    row, second = put_euler(table, row, high, factors[1])
    return table[:row], first + second


@helper
def _hadamard(gate: Array) -> None:
    for k in range(2):
        x, y = gate[0, k], gate[1, k]
        gate[0, k], gate[1, k] = (x + y) * _ROOT_HALF, (x - y) * _ROOT_HALF


@helper
def _three_layers(gate: Array, layers: Array, index: int) -> tuple[float, bool]:
    """Write ``exp(iψ ZZ/2) · gate`` as local layers joined by two CZ gates.

    ``layers[layer, qubit, index]`` gets the one-qubit gates. Returns ψ, and whether the gate is
    entangling at all.
    """
    psi, a, c, basis = two_cx_form(gate)
    first, last = np.empty((2, 2, 2), np.complex128), np.empty((2, 2, 2), np.complex128)
    split_local(first_local(basis), first)
    _hadamard(first[0])
    # CZ · (exp(ia X) ⊗ exp(ic X)) · CZ is exp(i(a XX + c ZZ)) between Hadamards on qubit 0.
    turns = (cis(c), cis(a))
    written, twisted = blank(4, 4), blank(4, 4)
    for i in range(4):
        twist = cis(0.5 * psi if i == 0 or i == 3 else -0.5 * psi)
        for j in range(4):
            written[i, j] = first[1, i // 2, j // 2] * first[0, i % 2, j % 2]
            twisted[i, j] = gate[i, j] * twist
    for qubit in range(2):
        bit, other = 1 << qubit, 2 >> qubit
        for i in (0, other):
            sine = complex(0.0, -turns[qubit].imag if i else turns[qubit].imag)
            for j in range(4):
                x, y = written[i, j], written[i + bit, j]
                written[i, j] = x * turns[qubit].real + y * sine
                written[i + bit, j] = y * turns[qubit].real + x * sine
    split_local(product(twisted, dagger(written)), last)
    for qubit in range(2):
        for i in range(2):
            for j in range(2):
                middle = (
                    complex(turns[qubit].real, 0.0) if i == j else complex(0.0, turns[qubit].imag)
                )
                layers[0, qubit, index, i, j] = first[qubit, i, j]
                layers[1, qubit, index, i, j] = middle
                layers[2, qubit, index, i, j] = last[qubit, i, j]
    return psi, abs(a) > NEGLIGIBLE


@helper
def put_two_qubit_flag(table: Array, row: int, blocks: Array, diagonal: Array) -> int:
    """Write a flag on qubits 0 and 1, multiplexed by the rest, in at most 6·2ᵏ - 4 CX gates.

    ``diagonal`` comes before the blocks, and is replaced by the one left over after the flag.
    """
    count = blocks.shape[0]
    layers = np.empty((3, 2, count, 2, 2), np.complex128)
    gate, twists, entangling = blank(4, 4), np.empty(count), False
    for index in range(count):
        for i in range(4):
            for j in range(4):
                gate[i, j] = blocks[index, i, j] * diagonal[4 * index + j]
        twists[index], needed = _three_layers(gate, layers, index)
        entangling |= needed
    if not entangling:  # The middle layer is the identity, so the two CZ gates cancel.
        for qubit in range(2):
            for index in range(count):
                whole = product(layers[2, qubit, index], layers[0, qubit, index])
                for k in range(4):
                    layers[0, qubit, index, k // 2, k % 2] = whole[k // 2, k % 2]
    low = high = blank(count, 2)
    for layer in range(3 if entangling else 1):
        if layer:
            row = put_entangler(table, row, 1, 0)
            for index in range(count):
                absorb(layers[layer, 0, index], low[index, 0], low[index, 1])
                absorb(layers[layer, 1, index], high[index, 0], high[index, 1])
        row, high = put_multiplexed_flag(table, row, 1, 2, layers[layer, 1], after_cx=False)
        row, low = put_multiplexed_flag(table, row, 0, 2, layers[layer, 0], after_cx=layer > 0)
    for index in range(count):
        twist = cis(0.5 * twists[index])
        for i in range(4):
            entry = high[index, i // 2] * low[index, i % 2]
            entry *= twist.conjugate() if i == 0 or i == 3 else twist
            diagonal[4 * index + i] = direction(entry)
    return row
