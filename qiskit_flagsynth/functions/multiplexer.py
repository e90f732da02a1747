"""Multiplexers, multiplexed rotations and diagonals."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime import arrays
from qiskit_flagsynth.runtime.options import (
    BlockKeywords,
    DiagonalKeywords,
    Options,
    RotationKeywords,
    takes_options,
)
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_multiplexer
from qiskit_flagsynth.synthesis.matrices.rotations import rotation_axis, rotation_gates


@takes_options(max_qubits=arrays.MAX_VECTOR_QUBITS)
def synth_multiplexed_rotation(
    angles: Any, axis: str, **options: Unpack[RotationKeywords]
) -> QuantumCircuit:
    """Return a circuit for ``⊕ᵢ R(angles[i])``, which rotates qubit 0 as the others select.

    It equals Qiskit's ``UCRXGate``, ``UCRYGate`` or ``UCRZGate``. With k controls it has at most
    2ᵏ CX gates and 2ᵏ rotations, and two more rotations for the X axis.

    Args:
        angles: 2ᵏ real numbers or ``ParameterExpression`` objects.
        axis: ``"x"``, ``"y"`` or ``"z"``.

    Examples:
        >>> from qiskit_flagsynth import synth_multiplexed_rotation
        >>> synth_multiplexed_rotation([0.1, 0.5, 0.2, 0.9], "y").count_ops()["cx"]
        4
    """
    axis, settings = rotation_axis(axis), Options(**options)
    checked = arrays.rotation_angles(angles, "angles", settings.max_qubits)
    gates = rotation_gates([(axis, checked)], 0, line=settings.line)
    return to_circuit(gates, qubit_count(len(checked)) + 1)


@takes_options()
def synth_multiplexer(
    blocks: Any, *, max_entries: int = arrays.MAX_ENTRIES, **options: Unpack[BlockKeywords]
) -> QuantumCircuit:
    """Return a circuit for ``block_diag(*blocks)``, with the targets on the low qubits.

    Args:
        blocks: 2ᵏ unitaries of one size 2ᵐ.
        max_entries: Blocks with more entries in all are refused at once.

    Examples:
        >>> import numpy as np
        >>> from qiskit.quantum_info import Operator
        >>> from qiskit_flagsynth import synth_multiplexer
        >>> circuit = synth_multiplexer([np.eye(2), [[0, 1], [1, 0]]])
        >>> np.allclose(Operator(circuit).data, np.eye(4)[[0, 1, 3, 2]])
        True
    """
    settings = Options(**options)
    stack = arrays.multiplexer_blocks(blocks, settings, max_entries)
    return to_circuit(decompose_multiplexer(stack, settings), qubit_count(stack[..., 0].size))


@takes_options(max_qubits=arrays.MAX_VECTOR_QUBITS)
def synth_diagonal(entries: Any, **options: Unpack[DiagonalKeywords]) -> QuantumCircuit:
    """Return a circuit for ``diag(entries)``, in at most 2ⁿ - 2 CX gates.

    Args:
        entries: 2ⁿ numbers of modulus 1.

    Examples:
        >>> from qiskit_flagsynth import synth_diagonal
        >>> synth_diagonal([1, 1, 1, 1, 1, 1, 1, -1]).count_ops()["cx"]
        6
    """
    settings = Options(**options)
    phases = arrays.diagonal_entries(entries, settings)
    gates = decompose_multiplexer(phases[:, None, None], settings)
    return to_circuit(gates, qubit_count(len(phases)))
