"""Gates for isometries and states. On other inputs they act as their circuits happen to."""

from collections.abc import Sequence
from typing import Any, Unpack

from qiskit_flagsynth.inputs import arrays
from qiskit_flagsynth.inputs.options import (
    BlockKeywords,
    Keywords,
    Options,
    takes_options,
)
from qiskit_flagsynth.jobs.decompose import decompose_isometry
from qiskit_flagsynth.library.base import FlagGate, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.tables.gates import Gates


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

    @takes_options()
    def __init__(
        self,
        matrix: Any,
        *,
        label: str | None = None,
        max_entries: int = arrays.MAX_ENTRIES,
        **options: Unpack[BlockKeywords],
    ) -> None:
        settings = Options(**options)
        columns = arrays.isometry_matrix(matrix, settings, max_entries)
        super().__init__("flag_isometry", columns, label, settings)


class FlagStatePreparation(_ColumnsGate):
    """``gate |0…0⟩ = vector``. It takes the place of ``StatePreparation``.

    The arguments are those of `synth_state`, and a ``label`` for drawings.
    """

    @takes_options(max_qubits=arrays.MAX_VECTOR_QUBITS)
    def __init__(
        self,
        vector: Any,
        *,
        normalize: bool = False,
        label: str | None = None,
        **options: Unpack[Keywords],
    ) -> None:
        settings = Options(**options)
        state = arrays.state_vector(vector, settings, normalize)
        super().__init__("flag_state", state[:, None], label, settings)
