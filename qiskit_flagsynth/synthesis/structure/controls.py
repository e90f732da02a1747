"""Control qubits: those on which a unitary is block diagonal, in some local basis.

A qubit is a control if ``σ · U = U · σ'`` for a Pauli operator along some axis on one output qubit
and another on one input qubit. The probe suggests such pairs, and the blocks off the diagonal are
then checked to be zero.
"""

from typing import NamedTuple

import numpy as np

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.circuit.rows import RY, RZ
from qiskit_flagsynth.linalg.arrays import Array, adjoint, apply_local, gather_qubits, qubit_count
from qiskit_flagsynth.linalg.tolerances import (
    NEGLIGIBLE,
    SUSPECTED,
    structure_tolerance,
    vanishes,
)
from qiskit_flagsynth.synthesis.structure.factors import Factor, aligned, others, reorder
from qiskit_flagsynth.synthesis.structure.probe import Probe


class Control(NamedTuple):
    """An input qubit whose value, along one axis, leaves on an output qubit along another.

    ``enter`` and ``leave`` are one-qubit circuits that take Z to those axes.
    """

    input: int
    output: int
    enter: Gates
    leave: Gates


def find_controls(matrix: Array, probed: Probe) -> list[Control]:
    """Return every control of a unitary."""
    real = probed.overlaps.real
    suspects = (real * real).sum(axis=(2, 3)) > 1 - SUSPECTED
    if not suspects.any():
        return []
    suspects[suspects] = np.linalg.svd(real[suspects], compute_uv=False)[:, 0] > 1 - SUSPECTED
    controls: list[Control] = []
    for output, source in np.argwhere(suspects).tolist():
        if any(source == known.input or output == known.output for known in controls):
            continue
        enter, leave = _axes(probed.before[:, source], probed.after[:, output])
        control = Control(source, output, _from_z(enter), _from_z(leave))
        shaped = _in_control_basis(matrix, [control]).matrix.reshape(2, -1, 2, len(matrix) // 2)
        if vanishes(shaped[0, :, 1]) and vanishes(shaped[1, :, 0]):
            controls.append(control)
    return controls


def control_blocks(matrix: Array, controls: list[Control]) -> Factor:
    """Return the stack of blocks, with the targets listed first and then the controls."""
    ordered, count = _in_control_basis(matrix, controls), 1 << len(controls)
    shaped = ordered.matrix.reshape(count, len(matrix) // count, count, -1)
    return ordered._replace(matrix=shaped[np.arange(count), :, np.arange(count)])


def in_local_bases(gates: Gates, controls: list[Control]) -> Gates:
    """Return ``gates`` between the changes of basis, which act on the controls' input wires."""
    result = Gates()
    for control in controls:
        result.extend(control.enter.inverse(), [control.input])
    result.extend(gates)
    for control in controls:
        result.extend(control.leave, [control.input])
    return result


class ReducedMultiplexer(NamedTuple):
    """The blocks of a multiplexer without idle controls, and the qubits that remain."""

    blocks: Array
    qubits: list[int]


def needed_controls(blocks: Array) -> ReducedMultiplexer:
    """Return a multiplexer without its idle controls, and which qubits it then acts on.

    Controls that enable the whole gate are moved to the top, where they can be removed together.
    """
    size, targets = blocks.shape[1], qubit_count(blocks.shape[1])
    controls: list[int] = []
    enabling: list[bool] = []
    for control in reversed(range(qubit_count(len(blocks)))):
        low, high = blocks.reshape(-1, 2, 1 << control, size, size).swapaxes(0, 1)
        if vanishes(low - high):
            blocks = low.reshape(-1, size, size)
            continue
        controls.insert(0, targets + control)
        enabling.insert(0, size > 1 and any(vanishes(half - half[0, 0]) for half in (low, high)))
    order = np.argsort(enabling, kind="stable").tolist()
    qubits = [*range(targets), *(controls[i] for i in order)]
    return ReducedMultiplexer(gather_qubits(blocks, order), qubits)


def _in_control_basis(matrix: Array, controls: list[Control]) -> Factor:
    count, one = qubit_count(len(matrix)), np.eye(2)
    for control in controls:
        if len(control.leave.table):
            matrix = apply_local(adjoint(control.leave.apply(one)), control.output, matrix)
        if len(control.enter.table):
            matrix = apply_local(control.enter.apply(one).T, control.input, matrix.T).T
    inputs, outputs = [c.input for c in controls], [c.output for c in controls]
    targets = others(inputs, count)
    inputs, outputs = targets + inputs, aligned(targets, others(outputs, count)) + outputs
    return Factor(reorder(matrix, inputs, outputs), inputs, outputs)


def _axes(before: Array, after: Array) -> tuple[Array, Array]:
    """Return unit vectors with ``before @ first = after @ second``."""
    tolerance = structure_tolerance(len(before))
    axes = np.eye(3)
    # A weak control fixes its axis poorly, so try the coordinate axes first.
    for sign, i, j in ((sign, i, j) for sign in (1, -1) for i in (2, 0, 1) for j in (2, 0, 1)):
        if np.linalg.norm(before[:, i] - sign * after[:, j]) <= tolerance:
            return axes[i], sign * axes[j]
    joint = np.hstack([before, -after])
    null = np.linalg.svd(np.vstack([joint.real, joint.imag]), full_matrices=False)[2][-1]
    null = np.where(np.abs(null) > NEGLIGIBLE / 10, null * np.copysign(1, null[2]), 0)
    return null[:3], null[3:]


def _from_z(axis: Array) -> Gates:
    x, y, z = axis
    sign = -1 if x < 0 else 1
    gates = Gates()
    if x or y or z < 0:
        gates.rotate(RY, 0, np.arctan2(sign * np.hypot(x, y), z))
    if y:
        gates.rotate(RZ, 0, np.arctan2(sign * y, abs(x)))
    return gates
