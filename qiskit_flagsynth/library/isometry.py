"""Gates for isometries and states. On other inputs they act as their circuits happen to."""

from collections.abc import Sequence
from typing import Any

from qiskit_flagsynth.decompositions.gates import Gates
from qiskit_flagsynth.library.base import FlagGate, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.linalg.tolerances import DEFAULT_ATOL
from qiskit_flagsynth.synthesis import inputs
from qiskit_flagsynth.synthesis.isometry import decompose_isometry
from qiskit_flagsynth.synthesis.options import Options


class _ColumnsGate(FlagGate):
    def __init__(self, name: str, columns: Array, label: str | None, options: Options) -> None:
        self._columns = frozen(columns)
        super().__init__(name, qubit_count(len(columns)), label, options)

    def _data(self) -> Sequence[Any]:
        return [self._columns]

    def _decompose(self, options: Options) -> Gates:
        return decompose_isometry(self._columns.copy(), options)


class FlagIsometryGate(_ColumnsGate):
    """``Operator(gate)[:, :k] = matrix``. It takes the place of ``Isometry``.

    The arguments are those of `synth_isometry`, and a ``label`` for drawings.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        method: str = "sdm",
        label: str | None = None,
        atol: float = DEFAULT_ATOL,
        max_entries: int = inputs.MAX_ENTRIES,
        seed: int = 0,
        block_qubits: int | None = None,
    ) -> None:
        options = Options(method, seed, block_qubits)
        columns = inputs.isometry_matrix(matrix, atol, max_entries)
        super().__init__("flag_isometry", columns, label, options)


class FlagStatePreparation(_ColumnsGate):
    """``gate |0…0⟩ = vector``. It takes the place of ``StatePreparation``.

    The arguments are those of `synth_state`, and a ``label`` for drawings.
    """

    def __init__(
        self,
        vector: Any,
        *,
        method: str = "sdm",
        normalize: bool = False,
        label: str | None = None,
        atol: float = DEFAULT_ATOL,
        max_qubits: int = inputs.MAX_VECTOR_QUBITS,
        seed: int = 0,
        block_qubits: int | None = None,
    ) -> None:
        options = Options(method, seed, block_qubits)
        state = inputs.state_vector(vector, atol, max_qubits, normalize)
        super().__init__("flag_state", state[:, None], label, options)
