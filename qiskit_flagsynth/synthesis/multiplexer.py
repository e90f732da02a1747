"""Multiplexers, multiplexed rotations and diagonals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qiskit_flagsynth.decompositions.gates import RY, RZ, Gates
from qiskit_flagsynth.decompositions.peephole import simplify_if_degenerate
from qiskit_flagsynth.decompositions.rotation import multiplexed_rotation
from qiskit_flagsynth.decompositions.structure.factors import others
from qiskit_flagsynth.decompositions.structure.search import multiplexer_gates
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.jit import expect_work
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis import inputs
from qiskit_flagsynth.synthesis.arguments import choice
from qiskit_flagsynth.synthesis.circuits import to_circuit
from qiskit_flagsynth.synthesis.job import run
from qiskit_flagsynth.synthesis.options import Options


def synth_multiplexed_rotation(
    angles: Any, axis: str, *, max_qubits: int = inputs.MAX_VECTOR_QUBITS
) -> QuantumCircuit:
    """Return a circuit for ``⊕ᵢ R(angles[i])``, which rotates qubit 0 as the others select.

    It equals Qiskit's ``UCRXGate``, ``UCRYGate`` or ``UCRZGate``. With k controls it has at most
    2ᵏ CX gates and 2ᵏ rotations, and two more rotations for the X axis.

    Args:
        angles: 2ᵏ real numbers or ``ParameterExpression`` objects.
        axis: ``"x"``, ``"y"`` or ``"z"``.
        max_qubits: A larger gate is refused at once.
    """
    axis = rotation_axis(axis)
    return rotation_circuit([(axis, inputs.rotation_angles(angles, "angles", max_qubits))], 0)


def synth_multiplexer(
    blocks: Any,
    *,
    method: str = "sdm",
    atol: float = DEFAULT_ATOL,
    max_entries: int = inputs.MAX_ENTRIES,
    seed: int = 0,
    block_qubits: int | None = None,
    progress: bool = False,
) -> QuantumCircuit:
    """Return a circuit for ``block_diag(*blocks)``, with the targets on the low qubits.

    Args:
        blocks: 2ᵏ unitaries of one size 2ᵐ.
        method: As in `synth_unitary`, and so are ``atol``, ``seed``, ``block_qubits`` and
            ``progress``.
        max_entries: Blocks with more entries in all are refused at once.
    """
    options = Options(method, seed, block_qubits, progress)
    stack = inputs.multiplexer_blocks(blocks, atol, max_entries)
    return to_circuit(decompose_multiplexer(stack, options), qubit_count(stack[..., 0].size))


def synth_diagonal(
    entries: Any, *, atol: float = DEFAULT_ATOL, max_qubits: int = inputs.MAX_VECTOR_QUBITS
) -> QuantumCircuit:
    """Return a circuit for ``diag(entries)``, in at most 2ⁿ - 2 CX gates.

    Args:
        entries: 2ⁿ numbers of modulus 1.
        atol: The accepted defect of a squared modulus.
        max_qubits: A larger diagonal is refused at once.
    """
    phases = inputs.diagonal_entries(entries, atol, max_qubits)
    gates = decompose_multiplexer(phases[:, None, None], Options())
    return to_circuit(gates, qubit_count(len(phases)))


def decompose_multiplexer(blocks: Array, options: Options) -> Gates:
    """Return the gates of checked blocks, which may be 1x1."""
    return run(multiplexer_gates, blocks, options, blocks.shape[1], blocks.size)


def rotation_axis(axis: Any) -> str:
    """Return a checked axis in lower case."""
    return choice(axis.lower() if isinstance(axis, str) else axis, "axis", ["x", "y", "z"])


def rotation_circuit(layers: Sequence[tuple[str, Array]], target: int) -> QuantumCircuit:
    """Return one or two rotations of ``target``, multiplexed by all the other qubits."""
    count = qubit_count(len(layers[0][1])) + 1
    tables = [_rotation_table(axis, angles) for axis, angles in layers]
    if len(tables) == 2 and count > 1:  # Mirrored, the second starts with the first's last CX.
        tables = [tables[0][:-1], tables[1][-2::-1]]
    table = np.vstack(tables)
    gates = Gates(table).on([*others([target], count), target])
    expect_work(len(table) // 32)
    return to_circuit(gates if table.dtype == object else simplify_if_degenerate(gates), count)


def _rotation_table(axis: str, angles: Array) -> Array:
    if angles.dtype != object and np.abs(angles).max() > 4 * np.pi:
        angles = 2 * np.angle(np.exp(0.5j * angles))  # Sums of large angles lose digits.
    table = multiplexed_rotation(angles, RZ if axis == "z" else RY)
    if axis != "x":
        return table
    top = table[0, 0]
    return np.vstack([[top, RZ, np.pi / 2], table, [top, RZ, -np.pi / 2]])
