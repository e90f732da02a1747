"""A gate for any unitary."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from qiskit_flagsynth.inputs.arrays import unitary_matrix
from qiskit_flagsynth.inputs.options import (
    Keywords,
    Options,
    takes_options,
)
from qiskit_flagsynth.jobs.sturdy import sturdy_unitary
from qiskit_flagsynth.library.base import FlagGate, Multiplexed, frozen
from qiskit_flagsynth.linalg.arrays import Array, qubit_count
from qiskit_flagsynth.tables.gates import Gates


class FlagUnitaryGate(FlagGate):
    """``Operator(gate) = matrix``. It takes the place of ``UnitaryGate``.

    The arguments are those of `synth_unitary`, and a ``label`` for drawings.
    """

    @takes_options()
    def __init__(
        self, matrix: Any, *, label: str | None = None, **options: Unpack[Keywords]
    ) -> None:
        settings = Options(**options)
        self._matrix = frozen(unitary_matrix(matrix, settings))
        super().__init__("flag_unitary", qubit_count(len(self._matrix)), label, settings)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._matrix, dtype)

    def _data(self) -> Sequence[Any]:
        return [self._matrix]

    def _multiplexed(self) -> Multiplexed:
        return Multiplexed(self._matrix[None], list(range(self.num_qubits)))

    def _decompose(self, options: Options) -> Gates:
        return sturdy_unitary(self._matrix.copy(), options)
