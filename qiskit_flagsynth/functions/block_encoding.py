"""Block encodings of any matrix."""

from typing import Any, Unpack

from qiskit import QuantumCircuit

from qiskit_flagsynth.circuit.conversion import to_circuit
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime.arrays import scaled_matrix
from qiskit_flagsynth.runtime.options import MAX_QUBITS, EncodingKeywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_block_encoding


@takes_options(max_qubits=MAX_QUBITS - 1)
def synth_block_encoding(matrix: Any, **options: Unpack[EncodingKeywords]) -> QuantumCircuit:
    """Return a circuit whose top left block is ``matrix / scale``, padded with zeros.

    The one ancilla is the highest qubit. ``circuit.metadata["scale"]`` is the least possible, the
    matrix's spectral norm.

    Args:
        matrix: Any matrix but zero, rectangular too, given as to `synth_unitary`.

    Examples:
        >>> import numpy as np
        >>> from qiskit.quantum_info import Operator
        >>> from qiskit_flagsynth import synth_block_encoding
        >>> matrix = [[1, 2], [3, 4]]
        >>> circuit = synth_block_encoding(matrix)
        >>> np.allclose(Operator(circuit).data[:2, :2] * circuit.metadata["scale"], matrix)
        True
    """
    settings = Options(**options)
    scaled, scale = scaled_matrix(matrix, settings)
    gates = decompose_block_encoding(scaled, settings)
    return to_circuit(gates, qubit_count(len(scaled)) + 1, {"scale": scale})
