"""A gate that holds any matrix in its top left block."""

from collections.abc import Sequence
from typing import Any, Unpack

from qiskit_flagsynth.circuit.gates import Gates
from qiskit_flagsynth.library.base import FlagGate, frozen
from qiskit_flagsynth.linalg.arrays import qubit_count
from qiskit_flagsynth.runtime.arrays import scaled_matrix
from qiskit_flagsynth.runtime.options import MAX_QUBITS, EncodingKeywords, Options, takes_options
from qiskit_flagsynth.synthesis.matrices.decompose import decompose_block_encoding


class BlockEncodingGate(FlagGate):
    """``Operator(gate)[:r, :c] = matrix / gate.scale``, with the ancilla as the last qubit.

    Args:
        matrix: Any matrix but zero. See `synth_block_encoding`, also for the options.
        label: A label for drawings.

    Examples:
        >>> from qiskit_flagsynth import BlockEncodingGate
        >>> gate = BlockEncodingGate([[3, 4]])
        >>> gate.num_qubits, round(gate.scale, 6)
        (2, 5.0)
    """

    @takes_options(max_qubits=MAX_QUBITS - 1)
    def __init__(
        self, matrix: Any, *, label: str | None = None, **options: Unpack[EncodingKeywords]
    ) -> None:
        settings = Options(**options)
        scaled, self._scale = scaled_matrix(matrix, settings)
        self._matrix = frozen(scaled)
        super().__init__("block_encoding", qubit_count(len(scaled)) + 1, label, settings)

    @property
    def scale(self) -> float:
        """The matrix's spectral norm."""
        return self._scale

    def _data(self) -> Sequence[Any]:
        return [self._matrix]

    def _decompose(self, options: Options) -> Gates:
        return decompose_block_encoding(self._matrix.copy(), options)

    def _metadata(self) -> dict[str, Any]:
        return {"scale": self._scale}
