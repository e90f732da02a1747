"""A gate for any unitary."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_flagsynth.decompositions.gates import Gates
from qiskit_flagsynth.library.base import FlagGate, Multiplexed, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis.inputs import MAX_QUBITS, unitary_matrix
from qiskit_flagsynth.synthesis.options import Options
from qiskit_flagsynth.synthesis.sturdy import sturdy_unitary


class FlagUnitaryGate(FlagGate):
    """``Operator(gate) = matrix``. It takes the place of ``UnitaryGate``.

    The arguments are those of `synth_unitary`, and a ``label`` for drawings.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        method: str = "sdm",
        label: str | None = None,
        atol: float = DEFAULT_ATOL,
        max_qubits: int = MAX_QUBITS,
        seed: int = 0,
        block_qubits: int | None = None,
    ) -> None:
        options = Options(method, seed, block_qubits)
        self._matrix = frozen(unitary_matrix(matrix, atol, max_qubits))
        super().__init__("flag_unitary", qubit_count(len(self._matrix)), label, options)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._matrix, dtype)

    def _data(self) -> Sequence[Any]:
        return [self._matrix]

    def _multiplexed(self) -> Multiplexed:
        return Multiplexed(self._matrix[None], list(range(self.num_qubits)))

    def _decompose(self, options: Options) -> Gates:
        return sturdy_unitary(self._matrix.copy(), options)
